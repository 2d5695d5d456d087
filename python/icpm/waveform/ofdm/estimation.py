"""From the steadied pilots of a segment to its channel and its noise."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from icpm.compiled import stage, subroutine
from icpm.vector_math import f32
from icpm.waveform.ofdm import noise, tracking, wiener
from icpm.waveform.ofdm.noise import MIN_KEPT
from icpm.waveform.ofdm.synchronisation import Motion
from icpm.waveform.ofdm.tables import Tables
from icpm.waveform.statistics import scaled

#: A carrier or a symbol with this much more noise than the rest changes the pilots' weights.
UNEVEN = 2.5
# A carrier with this much more is taken for a sign of a tone.
_NOISY_CARRIER = 6.0


class Channel(NamedTuple):
    """The channel, in units where each antenna's carriers have about unit power.

    The first axis of every array is the receive antenna.

    Attributes:
        gains: complex64 [.., transmit antenna, anchor, column], for unit power from each antenna.
        step: The symbols from one anchor to the next; between them the gains are linear.
        errors: [.., column], the power that the gains' noise adds to a cell.
        lag_errors: [.., anchor], the power that is added by not quite following the fading.
        powers: The mean power of a cell without noise.
        rates: The channel's correlation over a lag in symbols is exp(−rate·lag²).
        floors: The noise on most cells.
        carrier_ratios: [.., carrier of the comb], the noise over the floor.
        symbol_ratios: [.., symbol], likewise.
        delay_moments: [.., 3], those of the power-delay profile, with delays in FFT sizes.
    """

    gains: np.ndarray
    step: int
    errors: np.ndarray
    lag_errors: np.ndarray
    powers: np.ndarray
    rates: np.ndarray
    floors: np.ndarray
    carrier_ratios: np.ndarray
    symbol_ratios: np.ndarray
    delay_moments: np.ndarray


@stage
def estimate(
    motion: Motion, kept: np.ndarray, width: int, tables: Tables, noise_ratios: np.ndarray
) -> tuple[Channel, bool]:
    """Estimate the channel, and add to the motion's phases what that shows to be left of them.

    A first estimate takes the noise to be even. If its errors say otherwise, a second follows.
    Also returned is whether some carrier has far more noise than the rest. The gains are padded
    with zeros to `width` columns.
    """
    pilots, (antennas, symbols, count) = motion.pilots, motion.pilots.shape
    powers, floors, rates = np.empty(antennas), np.empty(antennas), np.empty(antennas)
    for rx in range(antennas):
        for symbol in range(symbols):
            if kept[rx, symbol] < 1:  # blanking took a share of the signal too
                boost = f32(1 / max(kept[rx, symbol], MIN_KEPT))
                for pilot in range(count):
                    pilots[rx, symbol, pilot] = scaled(pilots[rx, symbol, pilot], boost)
        fit = noise.fading(pilots[rx], kept[rx], len(tables.pilot_teeth), noise_ratios[rx])
        powers[rx], floors[rx], rates[rx] = fit
    step = _anchor_step(symbols, powers, floors, rates)
    anchors, columns = -((1 - symbols) // step) + 1, 2 * tables.edge + 1
    gains = np.zeros((antennas, len(tables.walsh), anchors, width), np.complex64)
    errors, lag_errors = np.empty((antennas, columns)), np.empty((antennas, anchors))
    by_carrier, by_symbol = (
        np.empty((antennas, count * tables.stagger)),
        np.empty((antennas, symbols)),
    )
    by_carrier[:], by_symbol[:], moments = 1, 1, np.empty((antennas, 3))
    channel = Channel(
        gains, step, errors, lag_errors, powers, rates, floors, by_carrier, by_symbol, moments
    )

    expected, worst_carrier = np.empty_like(pilots), 1.0
    for _ in range(2):
        for rx in range(antennas):
            _interpolate(pilots[rx], kept[rx], tables, channel, rx)
            wiener.at_pilots(gains[rx], step, tables.pilot_columns, tables.walsh, expected[rx])
        phase_errors, variances = tracking.phase_errors(pilots, expected)
        left = tracking.smooth_phases(phase_errors, variances)
        tracking.turn_evenly(pilots, left)
        tracking.add_to(motion.phases, left)
        jitter, settled, worst_carrier = 0.0, True, 1.0
        for turns in left:
            jitter += (2 * np.pi * turns) ** 2 / symbols
        for rx in range(antennas):
            floor = noise.noise_map(
                pilots[rx],
                expected[rx],
                kept[rx],
                tables.pilot_teeth,
                by_carrier[rx],
                by_symbol[rx],
            )
            # The estimate leans towards the pilots that made it, by as much as its own error.
            floor = max(floor + min(floor, errors[rx, tables.edge // 2]), 1e-8 * powers[rx])
            settled &= 0.6 < floor / floors[rx] < 1.6 and jitter * powers[rx] < 0.05 * floor
            floors[rx], worst_carrier = floor, max(worst_carrier, noise.largest(by_carrier[rx]))
            settled &= max(worst_carrier, noise.largest(by_symbol[rx])) < UNEVEN
        if settled:
            break
    return channel, worst_carrier > _NOISY_CARRIER


@subroutine
def _anchor_step(symbols: int, powers: np.ndarray, floors: np.ndarray, rates: np.ndarray) -> int:
    """Anchors are so close that a straight line between them adds 1% to the noise."""
    span = symbols - 1
    longest = float(span)
    for rx in range(len(powers)):
        longest = min(
            longest, math.sqrt(0.3 * math.sqrt(floors[rx] / powers[rx]) / (rates[rx] + 1e-12))
        )
    return math.ceil(span / math.ceil(span / max(1, int(longest))))


@subroutine
def symbol_noise(channel: Channel, rx: int, kept: np.ndarray) -> np.ndarray:
    """The noise in each symbol once the blanked share is made up for, on a quiet carrier."""
    noises, power, floor = np.empty(len(kept)), channel.powers[rx], channel.floors[rx]
    for symbol in range(len(kept)):
        share = kept[symbol]
        leaked = power * (1 - share) / share if share >= MIN_KEPT else 1e6 * (power + floor)
        noises[symbol] = max(floor * channel.symbol_ratios[rx, symbol], leaked)
    return noises


@stage
def _interpolate(
    pilots: np.ndarray, kept: np.ndarray, tables: Tables, channel: Channel, rx: int
) -> None:
    """Set one antenna's gains and their errors, for its present noise and rate of fading."""
    noises, spacing = symbol_noise(channel, rx, kept), tables.comb_spacing
    comb, comb_noise, lag_errors = wiener.filter_time(
        pilots,
        noises,
        channel.powers[rx],
        channel.rates[rx],
        channel.step,
        tables.pilot_teeth,
        tables.walsh,
    )
    correlation, moments = wiener.frequency_correlation(
        comb, comb_noise, spacing, tables.guard / tables.fft_size
    )
    by_tooth = np.empty(comb.shape[2])
    for tooth in range(len(by_tooth)):
        by_tooth[tooth] = comb_noise * channel.carrier_ratios[rx, tooth]
    firsts, weights, errors = wiener.design(
        correlation, spacing, by_tooth, 0, 1, 2 * tables.edge + 1, wiener.no_inverse()
    )
    wiener.filter_frequency(comb, firsts, weights, channel.gains[rx])
    for column in range(len(errors)):
        channel.errors[rx, column] = errors[column] * len(comb)
    for anchor in range(len(lag_errors)):
        channel.lag_errors[rx, anchor] = lag_errors[anchor]
    for order in range(len(moments)):
        channel.delay_moments[rx, order] = moments[order]
