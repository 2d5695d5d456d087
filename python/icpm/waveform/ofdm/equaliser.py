"""From a segment's spectra and its channel to equalised cells, each with its SNR."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from icpm.compiled import brief_kernel, stage, subroutine
from icpm.vector_math import f32
from icpm.waveform.ofdm import noise
from icpm.waveform.ofdm.combiner import combine
from icpm.waveform.ofdm.estimation import UNEVEN, Channel, symbol_noise
from icpm.waveform.ofdm.interleaver import Body, erase
from icpm.waveform.ofdm.synchronisation import Motion, Spectra
from icpm.waveform.ofdm.tables import Tables
from icpm.waveform.statistics import power_of


class Totals(NamedTuple):
    """A cell's powers in the samples' own units, summed over the antennas; segments can be added.

    Attributes:
        signal: The power of the signal.
        noise: That of the noise on most cells.
        error: That of noise, interference and the estimates' errors, over all cells.
        response: The signal's power on each carrier of the comb.
        delay_moments: The first three of the power-delay profile, with delays in FFT sizes.
    """

    signal: float
    noise: float
    error: float
    response: np.ndarray
    delay_moments: np.ndarray


@brief_kernel
def relative_db(powers: np.ndarray, reference: float) -> np.ndarray:
    levels = np.empty(len(powers))
    for index in range(len(powers)):
        levels[index] = 10 * math.log10(powers[index] / reference)
    return levels


@stage
def equalise(
    spectra: Spectra,
    motion: Motion,
    channel: Channel,
    tables: Tables,
    lost: np.ndarray,
    aliased: float,
    dc_errors: np.ndarray,
    body: Body,
    first_block: int,
) -> Totals:
    """Put the cells of a segment that begins at `first_block` into `body`, with their SNRs.

    Some noise does not show on the pilots, and is given. `lost` [antenna, column] is a share of the
    signal, `aliased` that of the paths which are too late for the pilots to place, and `dc_errors`
    is the power of what is left of each antenna's DC offset.
    """
    (antennas, symbols, width), columns = spectra.values.shape, lost.shape[1]
    size = 2 * tables.fft_size
    by_column, by_symbol = np.ones((antennas, width), np.float32), np.empty((antennas, symbols))
    response, moments = np.zeros(channel.carrier_ratios.shape[1]), np.zeros(3)
    signal = floor = error = 1e-60
    for rx in range(antennas):
        powers, unit = _column_powers(channel.gains[rx], columns), 1 / spectra.scales[rx] ** 2
        measured = _measured_noise(spectra, channel, tables.comb_spacing, rx, powers)
        dc_error, dc_column = (
            dc_errors[rx] * size * size / unit,
            tables.edge - spectra.frequency * size,
        )
        dc_leak = math.sin(np.pi * dc_column) ** 2 / np.pi**2
        # Fading within a word spoils its orthogonality.
        crosstalk = channel.powers[rx] * channel.rates[rx] * (tables.walsh.shape[1] ** 2 - 1) / 6
        for column in range(columns):
            level = measured[column] + channel.errors[rx, column] + crosstalk
            level += (lost[rx, column] + 2 * aliased) * powers[column]
            level += dc_error * min(1.0, (dc_leak + 1e-9) / ((column - dc_column) ** 2 + 1e-9))
            by_column[rx, column] = level
            signal += unit * powers[column] / columns
            error += unit * level / (columns - 1) if column != tables.edge else 0.0
        noises = symbol_noise(channel, rx, spectra.kept[rx])
        for symbol in range(symbols):
            by_symbol[rx, symbol] = noises[symbol]
            error += unit * channel.floors[rx] * (channel.symbol_ratios[rx, symbol] - 1) / symbols
        for tooth in range(len(response)):
            response[tooth] += unit * powers[tooth * tables.comb_spacing] + 1e-60
        for order in range(len(moments)):
            moments[order] += unit * channel.delay_moments[rx, order]
        floor += unit * channel.floors[rx]
    if first_block == 0:
        erase(body)
    combine(spectra, motion, channel, tables, by_column, by_symbol, body, first_block)
    return Totals(signal, floor, max(error, 0.0), response, moments)


@subroutine
def _column_powers(gains: np.ndarray, columns: int) -> np.ndarray:
    powers = np.zeros(columns, np.float32)
    for tx in range(len(gains)):
        for anchor in range(gains.shape[1]):
            for column in range(len(powers)):
                powers[column] += power_of(gains[tx, anchor, column]) / f32(gains.shape[1])
    return powers


@subroutine
def _measured_noise(
    spectra: Spectra, channel: Channel, spacing: int, rx: int, response: np.ndarray
) -> np.ndarray:
    """Each column's noise, from the pilots beside it and from its own power."""
    ratios, comb = channel.symbol_ratios[rx], np.empty(channel.carrier_ratios.shape[1])
    weights, total = np.empty(len(ratios)), 1e-30
    for symbol in range(len(ratios)):
        weights[symbol] = spectra.kept[rx, symbol] / max(ratios[symbol], 1.0) ** 2
        total += weights[symbol]
    powers = np.empty(len(response), np.float32)
    for column in range(len(powers)):
        powers[column] = spectra.powers[rx, column - len(powers) // 2]
    if noise.largest(ratios) > UNEVEN:  # the powers are measured again, without the bursts
        for symbol in range(len(ratios)):
            weights[symbol] /= total
        noise.weighted_powers(spectra.values[rx], weights, powers)
    for tooth in range(len(comb)):
        comb[tooth] = channel.floors[rx] * channel.carrier_ratios[rx, tooth]
    return noise.column_noise(comb, spacing, powers, response, max(total, 1.0))
