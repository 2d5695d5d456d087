"""Measuring the noise on each carrier and in each OFDM symbol, and how fast the channel changes."""

from __future__ import annotations

import math

import numpy as np

from icpm.compiled import kernel, summing_kernel
from icpm.vector_math import f32
from icpm.waveform.ofdm.statistics import median, power_of

#: A symbol that kept less than this fraction of its samples is erased.
MIN_KEPT = 0.4
# A power is believed by itself if it is this many standard deviations above the others.
_OUTLIER = 5.5
_SMOOTHING_REACH = 3


@summing_kernel
def _half_squared_steps(pilots: np.ndarray, kept: np.ndarray, lag: int) -> tuple[float, int]:
    """The median over symbols of the mean of |late − early|² / 2, and how many pilots gave it."""
    means, count = np.empty(len(pilots)), 0
    for symbol in range(len(pilots) - lag):
        if min(kept[symbol], kept[symbol + lag]) >= MIN_KEPT:
            total = f32(0)
            for pilot in range(pilots.shape[1]):
                total += power_of(pilots[symbol + lag, pilot] - pilots[symbol, pilot])
            means[count], count = total / (2 * pilots.shape[1]), count + 1
    return median(means[:count]), count * pilots.shape[1]


@summing_kernel
def fading(
    pilots: np.ndarray, kept: np.ndarray, cycle: int, noise_ratio: float
) -> tuple[float, float, float]:
    """(channel power, noise, rate) for a correlation of exp(−rate·lag²) over a lag in symbols.

    Noise makes pilots differ alike at every lag, and fading more at longer lags. `pilots` is one
    antenna's [symbol, pilot], and `noise_ratio` is the share of noise that the preamble showed.
    """
    powers, count, mean = np.empty(len(pilots)), 0, 0.0
    for symbol in range(len(pilots)):
        if kept[symbol] >= MIN_KEPT:
            energy = f32(0)
            for pilot in range(pilots.shape[1]):
                energy += power_of(pilots[symbol, pilot])
            powers[count], count = energy / pilots.shape[1], count + 1
    ceiling = 4 * median(powers[:count])
    for index in range(count):
        mean += min(powers[index], ceiling) / count
    total = mean + 1e-12
    nearest, pairs = _half_squared_steps(pilots, kept, cycle)
    nearest = max(nearest, 1e-8 * total) if pairs else noise_ratio * total
    noise, power = nearest, max(total - nearest, 0.02 * total)

    rate, cycles, fast = 0.0, 2, len(pilots) <= 2 * cycle
    while cycles * cycle < len(pilots):
        farther, pairs = _half_squared_steps(pilots, kept, cycles * cycle)
        if pairs:
            loss = (farther - nearest * (1 + 1.5 / math.sqrt(pairs))) / power
            rate = max(rate, -math.log(1 - min(max(loss, 0.0), 0.9)) / (cycles * cycles - 1))
            fast |= cycles == 2 and farther > 1.3 * nearest
        cycles *= 2
    if fast:  # even neighbouring cycles differ by more than the noise
        noise = max(min(nearest, 1.3 * noise_ratio * total), 1e-8 * total)
        power = max(total - noise, 0.02 * total)
        rate = max(rate, -math.log(1 - min((nearest - noise) / power, 0.9)))
    return power, noise, rate / cycle**2


@kernel
def _shrink(ratios: np.ndarray, terms: float) -> None:
    """Pull means of `terms` exponentials towards 1, as far as chance explains their scatter.

    This is James and Stein's estimator, except that an outlier stays as it is.
    """
    limit, scatter = 1 + _OUTLIER / math.sqrt(terms), 1e-12
    for ratio in ratios:
        scatter += (min(ratio, limit) - 1) ** 2 / len(ratios)
    trust = max(0.0, 1 - (1.3 + 6 / math.sqrt(len(ratios))) / (terms * scatter))
    for index in range(len(ratios)):
        if ratios[index] <= limit:
            ratios[index] = 1 + trust * (ratios[index] - 1)


@summing_kernel
def noise_map(
    pilots: np.ndarray, expected: np.ndarray, kept: np.ndarray, teeth: np.ndarray, stagger: int
) -> tuple[float, np.ndarray, np.ndarray]:
    """The power of one antenna's pilot errors: its floor, and ratios to that by carrier and symbol.

    The carriers are the comb's. A ratio is exactly 1 unless there is evidence against that.
    """
    symbols, count = pilots.shape
    errors, by_symbol = np.empty((symbols, count), np.float32), np.empty(symbols)
    usable, good = np.empty(symbols), 0
    for symbol in range(symbols):
        total = f32(0)
        for pilot in range(count):
            errors[symbol, pilot] = power_of(pilots[symbol, pilot] - expected[symbol, pilot])
            total += errors[symbol, pilot]
        by_symbol[symbol] = total / count
        if kept[symbol] >= MIN_KEPT:
            usable[good], good = total / count, good + 1
    ceiling = 2.5 * median(usable[:good]) + 1e-20

    # Carriers first, from the symbols that no burst has hit.
    by_carrier, terms = np.zeros(count * stagger), np.zeros(count * stagger)
    for symbol in range(symbols):
        where = teeth[symbol % len(teeth)]
        weight = (kept[symbol] >= MIN_KEPT) * (
            ceiling / max(ceiling, by_symbol[symbol])
        ) ** 3 + 1e-30
        for pilot in range(count):
            by_carrier[where[pilot]] += weight * errors[symbol, pilot]
            terms[where[pilot]] += weight
    for carrier in range(len(by_carrier)):
        by_carrier[carrier] /= terms[carrier]
    each = max(good / stagger, 1.0)
    limit, floor, quiet = (1 + _OUTLIER / math.sqrt(each)) * median(by_carrier), 1e-20, 0
    for power in by_carrier:
        if power <= limit:
            floor, quiet = floor + power, quiet + 1
    floor /= max(quiet, 1)
    carriers, width = np.empty(len(by_carrier)), 2 * _SMOOTHING_REACH + 1
    for carrier in range(len(carriers)):
        first = max(0, min(carrier - _SMOOTHING_REACH, len(carriers) - width))
        total_near = 0.0
        for near in range(first, first + width):
            total_near += min(by_carrier[near], max(limit, 2 * by_carrier[carrier]))
        carriers[carrier] = total_near / width / floor
    _shrink(carriers, each * width)
    for carrier in range(len(carriers)):
        if by_carrier[carrier] > limit:
            carriers[carrier] = max(carriers[carrier], by_carrier[carrier] / floor)

    for symbol in range(symbols):
        where, excess, weights = teeth[symbol % len(teeth)], 0.0, 0.0
        for pilot in range(count):
            ratio = carriers[where[pilot]]
            excess += (errors[symbol, pilot] / floor - ratio) / ratio**2
            weights += 1 / ratio**2
        by_symbol[symbol] = max(1 + excess / weights, 0.1) if kept[symbol] >= MIN_KEPT else 1.0
    _shrink(by_symbol, float(count))
    return floor, carriers, by_symbol


@summing_kernel
def bin_powers(spectra: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each bin's power in `spectra` [symbol, bin], summed over the symbols with `weights`."""
    powers = np.zeros(spectra.shape[1], np.float32)
    for symbol in range(len(spectra)):
        weight = f32(weights[symbol])
        for index in range(len(powers)):
            powers[index] += weight * power_of(spectra[symbol, index])
    return powers


@summing_kernel
def column_noise(
    comb_noise: np.ndarray, spacing: int, powers: np.ndarray, gains: np.ndarray, symbols: float
) -> np.ndarray:
    """The noise of every column: that of the comb beside it, or more if its power is unexplained.

    A tone that falls exactly on a carrier without pilots leaks nowhere, and shows only so.
    `powers` is the mean of each bin over so many `symbols`.
    """
    columns = gains.shape[2]
    noise, explained = np.empty(columns), np.zeros(columns, np.float32)
    for antenna in range(len(gains)):
        for anchor in range(gains.shape[1]):
            for column in range(columns):
                explained[column] += power_of(gains[antenna, anchor, column])
    # The data's own mean power need not be 1, as when a file is all zeros.
    usual = 0.0
    for column in range(columns):
        below, above = comb_noise[column // spacing], comb_noise[(column + spacing - 1) // spacing]
        noise[column] = max(below, above)
        explained[column] = explained[column] / gains.shape[1] + noise[column]
        usual += min(powers[column - columns // 2] / explained[column], 4.0) / columns
    limit = max(usual, 1.0) * (1 + _OUTLIER / math.sqrt(symbols))
    for column in range(columns):
        if powers[column - columns // 2] > limit * explained[column]:
            noise[column] += powers[column - columns // 2] - usual * explained[column]
    return noise
