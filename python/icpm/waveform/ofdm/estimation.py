"""From a segment's pilots to the clock, the carrier's phase, the channel and the noise."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.fft

from icpm.compiled import summing_kernel
from icpm.vector_math import f32
from icpm.waveform.ofdm import noise, tracking, wiener
from icpm.waveform.ofdm.layout import Layout
from icpm.waveform.ofdm.noise import MIN_KEPT
from icpm.waveform.ofdm.statistics import power_of

# What the clock error is expected to be within, which decides when a short frame shows too little.
_USUAL_CLOCK_ERROR = 100e-6


@dataclass(frozen=True)
class Motion:
    """How a segment's symbols are turned.

    Attributes:
        phases: Each symbol's common phase, in turns.
        clock_error: The fraction by which symbols came faster than the windows were cut.
    """

    phases: np.ndarray
    clock_error: float


@dataclass
class Channel:
    """The channel to one receive antenna, in units where its carriers have about unit power.

    Attributes:
        gains: complex64 [transmit antenna, anchor, column], for a unit of power from each antenna.
        step: The symbols from one anchor to the next; between them the gains are linear.
        errors: For each column, the power that the gains' error adds to a cell.
        lag_errors: For each anchor, the power that is added by not quite following the fading.
        power: The mean power of a cell without noise.
        rate: The channel's correlation over a lag in symbols is exp(−rate·lag²).
        floor: The noise on most cells.
        carrier_ratios: The noise on each carrier of the comb, over `floor`.
        symbol_ratios: That in each symbol.
    """

    power: float
    floor: float
    rate: float
    carrier_ratios: np.ndarray
    symbol_ratios: np.ndarray
    gains: np.ndarray = NotImplemented
    step: int = 1
    errors: np.ndarray = NotImplemented
    lag_errors: np.ndarray = NotImplemented


def clock_slopes(layout: Layout, clock_error: float, symbols: int) -> np.ndarray:
    """The phase slope, in turns a carrier, that a clock error gives to each symbol."""
    return np.arange(symbols) * (clock_error * layout.pitch / layout.fft_size)


def follow(
    layout: Layout, pilots: np.ndarray, kept: np.ndarray, noise_ratios: np.ndarray
) -> Motion | None:
    """The clock and the phase, without knowing the channel; None if there are no pilots at all."""
    carriers, cycle, (antennas, symbols, count) = layout.pilot_carriers, layout.cycle, pilots.shape
    per_error, still = layout.pitch / layout.fft_size, np.zeros(symbols)
    pilots = tracking.limited(pilots)
    reach = tracking.MAX_CLOCK_ERROR * per_error
    rate, variance, coherence = tracking.slope_rate(pilots, carriers, cycle, reach)
    if coherence**2 * antennas * count * (symbols - cycle) < 12:
        return None
    clock_error = rate / per_error / (1 + variance / (_USUAL_CLOCK_ERROR * per_error) ** 2)
    tracking.turn_back(pilots, carriers, still, clock_slopes(layout, clock_error, symbols))
    phases = tracking.rough_phases(pilots, cycle)
    tracking.turn_back(pilots, carriers, phases, still)

    # Pilots far apart tell the clock much better, unless the channel has changed between them.
    if (lag := symbols // (2 * cycle) * cycle) > cycle:
        rate, variance, far = tracking.slope_rate(
            pilots, carriers, lag, 3 * math.sqrt(variance) if variance < 1 else 0.0
        )
        if far > 0.7 * coherence:
            clock_error += rate / per_error
            tracking.turn_back(
                pilots, carriers, still, clock_slopes(layout, rate / per_error, symbols)
            )

    fits = [noise.fading(pilots[rx], kept[rx], cycle, noise_ratios[rx]) for rx in range(antennas)]
    fading_rate = sum(power * rate for power, _, rate in fits) / sum(fit[0] for fit in fits)
    steady_cycles = int(0.35 / cycle / math.sqrt(fading_rate + 1e-9))
    if steady_cycles:
        expected = tracking.neighbour_means(pilots, cycle, steady_cycles)
        errors, variances = tracking.phase_errors(pilots, expected)
        phases = tracking.smooth_phases(phases + errors, variances)
    return Motion(phases, clock_error)


def estimate(
    layout: Layout, pilots: np.ndarray, kept: np.ndarray, noise_ratios: np.ndarray
) -> tuple[list[Channel], np.ndarray]:
    """Each antenna's channel, and what was left of each symbol's phase, from steadied pilots.

    A first estimate takes the noise to be even. If its errors say otherwise, a second follows.
    """
    symbols, comb = pilots.shape[1], layout.pilots * layout.stagger
    if kept.min() < 1:  # blanking took a share of the signal too
        pilots /= np.maximum(kept, MIN_KEPT).astype(np.float32)[..., None]
    expected, phases, channels = np.empty_like(pilots), np.zeros(symbols), []
    for heard, shares, ratio in zip(pilots, kept, noise_ratios, strict=True):
        fit = noise.fading(heard, shares, layout.cycle, ratio)
        channels.append(Channel(*fit, np.ones(comb), np.ones(symbols)))
    for _ in range(2):
        for rx, channel in enumerate(channels):
            _interpolate(layout, pilots[rx], kept[rx], channel)
            wiener.at_pilots(
                channel.gains, channel.step, layout.pilot_columns, layout.walsh, expected[rx]
            )
        left = tracking.smooth_phases(*tracking.phase_errors(pilots, expected))
        tracking.turn_back(pilots, layout.pilot_carriers, left, np.zeros(symbols))
        phases += left
        settled = (left @ left) / symbols * (2 * np.pi) ** 2 * channels[0].power < 0.05 * channels[
            0
        ].floor
        for rx, channel in enumerate(channels):
            floor, *ratios = noise.noise_map(
                pilots[rx], expected[rx], kept[rx], layout.pilot_teeth, layout.stagger
            )
            # The estimate leans towards the pilots that made it, by as much as its own error.
            floor += min(floor, float(channel.errors[layout.edge // 2]))
            floor = max(floor, 1e-8 * channel.power)
            settled &= (
                0.6 < floor / channel.floor < 1.6 and max(each.max() for each in ratios) < 2.5
            )
            channel.floor, (channel.carrier_ratios, channel.symbol_ratios) = floor, ratios
        if settled:
            break
    return channels, phases


def symbol_noise(channel: Channel, kept: np.ndarray) -> np.ndarray:
    """The noise in each symbol once the blanked share is made up for, on a quiet carrier."""
    return _symbol_noise(channel.floor, channel.symbol_ratios, channel.power, kept)


@summing_kernel
def _symbol_noise(floor: float, ratios: np.ndarray, power: float, kept: np.ndarray) -> np.ndarray:
    powers = np.empty(len(kept))
    for symbol in range(len(kept)):
        share = kept[symbol]
        leaked = power * (1 - share) / share if share >= MIN_KEPT else 1e6 * (power + floor)
        powers[symbol] = max(floor * ratios[symbol], leaked)
    return powers


def _interpolate(layout: Layout, pilots: np.ndarray, kept: np.ndarray, channel: Channel) -> None:
    """Set the channel's gains and their errors, for its present noise and rate of fading."""
    # Anchors are so close that a straight line between them adds 1% to the noise.
    span = len(pilots) - 1
    longest = math.sqrt(0.3 * math.sqrt(channel.floor / channel.power) / (channel.rate + 1e-12))
    channel.step = math.ceil(span / math.ceil(span / max(1, int(longest))))
    comb, comb_noise, distortion = wiener.filter_time(
        pilots,
        symbol_noise(channel, kept),
        channel.power,
        channel.rate,
        channel.step,
        layout.pilot_teeth,
        layout.walsh,
    )
    correlation = _frequency_correlation(layout, comb, comb_noise)
    firsts, weights, errors = wiener.design(
        correlation, layout.comb_spacing, comb_noise * channel.carrier_ratios, 0, 1, layout.columns
    )
    channel.gains = wiener.filter_frequency(comb, firsts, weights)
    channel.errors = errors * layout.ostbc.antennas
    channel.lag_errors = distortion


@cache
def _delay_tables(carriers: int, spacing: int) -> tuple[np.ndarray, np.ndarray]:
    """A window of unit energy, and [delay, lag]: each delay's correlation over lags in carriers."""
    window = np.sin(np.pi * (np.arange(carriers) + 1) / (carriers + 1)) ** 2
    size = 1 << (3 * carriers // 2).bit_length()
    turns = np.outer(scipy.fft.fftfreq(size), np.arange(wiener.TAPS * spacing)) / spacing
    return (window / np.linalg.norm(window)).astype(np.float32), np.exp(-2j * np.pi * turns)


def _frequency_correlation(layout: Layout, comb: np.ndarray, comb_noise: float) -> np.ndarray:
    """The channel's correlation over lags in carriers, from its own power-delay profile."""
    window, by_delay = _delay_tables(comb.shape[2], layout.comb_spacing)
    rows = comb.reshape(-1, comb.shape[2])
    impulses = scipy.fft.ifft(rows * window, len(by_delay), norm="forward")
    guard_share = layout.guard * layout.comb_spacing / layout.fft_size
    return _correlate(rows, impulses, comb_noise, guard_share, by_delay)


@summing_kernel
def _correlate(
    rows: np.ndarray,
    impulses: np.ndarray,
    noise_power: float,
    guard_share: float,
    by_delay: np.ndarray,
) -> np.ndarray:
    size, total = len(by_delay), f32(0)
    profile = np.zeros(size)
    for row in range(len(rows)):
        for delay in range(size):
            profile[delay] += power_of(impulses[row, delay]) / len(rows)
        for carrier in range(rows.shape[1]):
            total += power_of(rows[row, carrier])
    correlation, found = np.zeros(by_delay.shape[1], np.complex128), 0.0
    for delay in range(size):
        if profile[delay] > 4 * noise_power:
            power = (profile[delay] - noise_power) / size
            found += power
            for lag in range(len(correlation)):
                correlation[lag] += complex(
                    power * by_delay[delay, lag].real, power * by_delay[delay, lag].imag
                )
    # Paths too weak to be seen, or hidden by the window, may lie anywhere within the guard.
    unseen = max(total / rows.size - noise_power - found, 0.0) * 0.02 + 0.02 * noise_power
    for lag in range(len(correlation)):
        angle = np.pi * guard_share * lag * wiener.TAPS / len(correlation) + 1e-9
        correlation[lag] += unseen * math.sin(angle) / angle
    return correlation
