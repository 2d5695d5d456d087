"""From a segment's spectra and its channel to equalised cells, each with its SNR."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from icpm.compiled import inline_uncounted, kernel, subroutine
from icpm.vector_math import Scalar, f32
from icpm.waveform.ofdm import noise
from icpm.waveform.ofdm.estimation import UNEVEN, Channel, symbol_noise
from icpm.waveform.ofdm.noise import MIN_KEPT
from icpm.waveform.ofdm.statistics import phasor, power_of, scaled
from icpm.waveform.ofdm.synchronisation import Motion, Windows
from icpm.waveform.ofdm.tables import Tables

# About this share of the time filter's error passes the frequency filter.
_LAG_ERROR_PASSED = 0.4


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


@kernel
def equalise(
    spectra: Windows,
    motion: Motion,
    channel: Channel,
    tables: Tables,
    lost: np.ndarray,
    dc_errors: np.ndarray,
    cells: np.ndarray,
    snrs: np.ndarray,
) -> Totals:
    """Fill `cells` and `snrs`, as flat [block, column, symbol of the word].

    Two kinds of noise do not show on the pilots, and are given: `lost` [antenna, column] is a share
    of the signal, and `dc_errors` is the power of what is left of each antenna's DC offset.
    """
    (antennas, symbols, size), columns = spectra.values.shape, lost.shape[1]
    by_column, by_symbol = np.empty((antennas, columns), np.float32), np.empty((antennas, symbols))
    response, moments = np.zeros(channel.carrier_ratios.shape[1]), np.zeros(3)
    signal = floor = error = 1e-60
    for rx in range(antennas):
        powers, unit = _column_powers(channel.gains[rx]), 1 / spectra.scales[rx] ** 2
        measured = _measured_noise(spectra, motion, channel, tables.comb_spacing, rx, powers)
        dc_error, dc_column = (
            dc_errors[rx] * size * size / unit,
            tables.edge - spectra.frequency * size,
        )
        dc_leak = math.sin(np.pi * dc_column) ** 2 / np.pi**2
        # Fading within a word spoils its orthogonality.
        crosstalk = channel.powers[rx] * channel.rates[rx] * (tables.walsh.shape[1] ** 2 - 1) / 6
        for column in range(columns):
            power = measured[column] + channel.errors[rx, column] + crosstalk
            power += lost[rx, column] * powers[column]
            power += dc_error * min(1.0, (dc_leak + 1e-9) / ((column - dc_column) ** 2 + 1e-9))
            by_column[rx, column] = power
            signal += unit * powers[column] / columns
            error += unit * power / (columns - 1) if column != tables.edge else 0.0
        noises = symbol_noise(channel, rx, spectra.kept[rx])
        for symbol in range(symbols):
            by_symbol[rx, symbol] = noises[symbol]
            error += unit * channel.floors[rx] * (channel.symbol_ratios[rx, symbol] - 1) / symbols
        for tooth in range(len(response)):
            response[tooth] += unit * powers[tooth * tables.comb_spacing] + 1e-60
        for order in range(len(moments)):
            moments[order] += unit * channel.delay_moments[rx, order]
        floor += unit * channel.floors[rx]
    _combine(spectra, motion, channel, tables, by_column, by_symbol, cells, snrs)
    return Totals(signal, floor, max(error, 0.0), response, moments)


@subroutine
def _column_powers(gains: np.ndarray) -> np.ndarray:
    powers = np.zeros(gains.shape[2], np.float32)
    for tx in range(len(gains)):
        for anchor in range(gains.shape[1]):
            for column in range(len(powers)):
                powers[column] += power_of(gains[tx, anchor, column]) / f32(gains.shape[1])
    return powers


@subroutine
def _measured_noise(
    spectra: Windows, motion: Motion, channel: Channel, spacing: int, rx: int, response: np.ndarray
) -> np.ndarray:
    """Each column's noise, from the pilots beside it and from its own power."""
    ratios, comb = channel.symbol_ratios[rx], np.empty(channel.carrier_ratios.shape[1])
    weights, total = np.empty(len(ratios)), 1e-30
    for symbol in range(len(ratios)):
        weights[symbol] = spectra.kept[rx, symbol] / max(ratios[symbol], 1.0) ** 2
        total += weights[symbol]
    if noise.largest(ratios) > UNEVEN:  # the powers are measured again, without the bursts
        for symbol in range(len(ratios)):
            weights[symbol] /= total
        noise.bin_powers(spectra.values[rx], weights, motion.powers[rx])
    for tooth in range(len(comb)):
        comb[tooth] = channel.floors[rx] * channel.carrier_ratios[rx, tooth]
    return noise.column_noise(comb, spacing, motion.powers[rx], response, max(total, 1.0))


@inline_uncounted
def _turn(
    bins: np.ndarray,
    phase: Scalar,
    slope: Scalar,
    boost: Scalar,
    parts: np.ndarray,
    first: int,
    count: int,
) -> None:
    """Take a phase ramp off `count` bins, and put their I and Q in `parts` from `first` on."""
    real, imaginary = parts[0, first:], parts[1, first:]
    for index in range(count):
        cell = bins[index] * scaled(phasor(-phase - slope * f32(np.int32(index))), boost)
        real[index], imaginary[index] = cell.real, cell.imag


@subroutine
def _combine(
    spectra: Windows,
    motion: Motion,
    channel: Channel,
    tables: Tables,
    by_column: np.ndarray,
    by_symbol: np.ndarray,
    cells: np.ndarray,
    snrs: np.ndarray,
) -> None:
    """Maximal-ratio combining as in `Ostbc.combine`, but with each cell's own noise."""
    (antennas, symbols, size), edge, columns = spectra.values.shape, tables.edge, by_column.shape[1]
    (per_word, transmitters), slots = tables.term_slots.shape, tables.walsh.shape[1]
    heard, matched = np.empty((slots, 2, columns), np.float32), np.empty((2, columns), np.float32)
    sums, power = np.empty((per_word, 2, columns), np.float32), np.empty(columns, np.float32)
    # The gains are for unit power from each antenna, and the code's factors hold its true share.
    root, energy = math.sqrt(transmitters), tables.term_factors[0, 0, 0] ** 2
    for first in range(0, symbols, slots):
        sums[:], power[:] = 0, 0
        middle = (first + (slots - 1) / 2) / channel.step
        anchor = min(int(middle), channel.gains.shape[2] - 2)
        early, late = f32((1 + anchor - middle) * root), f32((middle - anchor) * root)
        for rx in range(antennas):
            level = _LAG_ERROR_PASSED * channel.lag_errors[rx, int(middle + 0.5)]
            for symbol in range(first, first + slots):
                level += by_symbol[rx, symbol] / slots
                bins, slope = spectra.values[rx, symbol], motion.slopes[symbol]
                phase = motion.phases[symbol] - np.rint(motion.phases[symbol])
                boost, parts = (
                    f32(1 / max(spectra.kept[rx, symbol], MIN_KEPT)),
                    heard[symbol - first],
                )
                _turn(
                    bins[size - edge :],
                    f32(phase - slope * edge),
                    f32(slope),
                    boost,
                    parts,
                    0,
                    edge,
                )
                _turn(bins, f32(phase), f32(slope), boost, parts, edge, edge + 1)
            # A burst adds to every carrier, and a quiet spell scales them all.
            factor, excess = (
                f32(min(level / channel.floors[rx], 1.0)),
                f32(max(level - channel.floors[rx], 0.0)),
            )
            for tx in range(transmitters):
                before, after = channel.gains[rx, tx, anchor], channel.gains[rx, tx, anchor + 1]
                for column in range(columns):
                    gain = scaled(before[column], early) + scaled(after[column], late)
                    weight = f32(1) / (by_column[rx, column] * factor + excess)
                    matched[0, column], matched[1, column] = gain.real * weight, gain.imag * weight
                    power[column] += power_of(gain) * weight * energy
                for place in range(per_word):
                    slot, factors = tables.term_slots[place, tx], tables.term_factors
                    i_factor, q_factor = factors[place, tx, 0], factors[place, tx, 1]
                    for column in range(columns):
                        a, b = matched[0, column], matched[1, column]
                        x, y = heard[slot, 0, column], heard[slot, 1, column]
                        sums[place, 0, column] += i_factor * (a * x + b * y)
                        sums[place, 1, column] += q_factor * (a * y - b * x)
        start = first // slots * columns * per_word
        _store(sums, power, cells[start:], snrs[start:])


@inline_uncounted
def _store(sums: np.ndarray, power: np.ndarray, cells: np.ndarray, snrs: np.ndarray) -> None:
    per_word = len(sums)
    if per_word == 1:  # spelled out because a constant stride is what lets the loop vectorise
        for column in range(len(power)):
            scale = f32(1) / (power[column] + f32(1e-20))
            cells[column] = complex(sums[0, 0, column] * scale, sums[0, 1, column] * scale)
            snrs[column] = power[column]
        return
    for column in range(len(power)):
        scale = f32(1) / (power[column] + f32(1e-20))
        for place in range(per_word):
            index = np.uint64(column * per_word + place)
            cells[index] = complex(sums[place, 0, column] * scale, sums[place, 1, column] * scale)
            snrs[index] = power[column]
