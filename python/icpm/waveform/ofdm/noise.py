"""Measuring the noise on each carrier and in each OFDM symbol, and how fast the channel changes."""

from __future__ import annotations

import math

import numpy as np

from icpm.compiled import subroutine
from icpm.vector_math import f32
from icpm.waveform.statistics import energy_of, median, power_of, squared_distance

#: A symbol that kept less than this fraction of its samples is erased.
MIN_KEPT = 0.4
# A power is believed by itself if it is this many standard deviations above the others.
_OUTLIER = 5.5
_SMOOTHING_REACH = 3


@subroutine
def _half_squared_steps(pilots: np.ndarray, kept: np.ndarray, lag: int) -> tuple[float, int]:
    """The median over symbols of the mean of |late − early|² / 2, and how many pilots gave it."""
    means, count = np.empty(len(pilots)), 0
    for symbol in range(len(pilots) - lag):
        if min(kept[symbol], kept[symbol + lag]) >= MIN_KEPT:
            total = squared_distance(pilots[symbol + lag], pilots[symbol])
            means[count], count = total / (2 * pilots.shape[1]), count + 1
    return median(means[:count]), count * pilots.shape[1]


@subroutine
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
            powers[count], count = energy_of(pilots[symbol]) / pilots.shape[1], count + 1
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


@subroutine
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


@subroutine
def noise_map(
    pilots: np.ndarray,
    expected: np.ndarray,
    kept: np.ndarray,
    teeth: np.ndarray,
    carriers: np.ndarray,
    by_symbol: np.ndarray,
) -> float:
    """The floor of the power in one antenna's pilot errors.

    Fills `carriers`, those of the comb, and `by_symbol` with ratios to that floor.
    A ratio is exactly 1 unless there is evidence against that.
    """
    symbols, count = pilots.shape
    errors = np.empty((symbols, count), np.float32)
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
    by_carrier, terms = np.zeros(len(carriers)), np.zeros(len(carriers))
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
    each = max(good * count / len(carriers), 1.0)
    limit, floor, quiet = (1 + _OUTLIER / math.sqrt(each)) * median(by_carrier), 1e-20, 0
    for power in by_carrier:
        if power <= limit:
            floor, quiet = floor + power, quiet + 1
    floor /= max(quiet, 1)
    width = 2 * _SMOOTHING_REACH + 1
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
    return floor


@subroutine
def largest(values: np.ndarray) -> float:
    most = values[0]
    for value in values:
        most = max(most, value)
    return most


@subroutine
def weighted_powers(spectra: np.ndarray, weights: np.ndarray, powers: np.ndarray) -> None:
    """Set `powers` to those of `spectra` [symbol, column], summed with the symbols' `weights`."""
    powers[:] = 0
    for symbol in range(len(spectra)):
        weight = f32(weights[symbol])
        for index in range(len(powers)):
            powers[index] += weight * power_of(spectra[symbol, index])


@subroutine
def column_noise(
    comb_noise: np.ndarray, spacing: int, powers: np.ndarray, response: np.ndarray, symbols: float
) -> np.ndarray:
    """The noise of every column: that of the comb beside it, or more if its power is unexplained.

    A tone that falls exactly on a carrier without pilots leaks nowhere, and shows only so.
    `powers` is the mean of each column over so many `symbols`, and `response` the signal's part.
    """
    columns, usual = len(response), 0.0
    noise = np.empty(columns)
    for tooth in range(len(comb_noise)):
        noise[tooth * spacing] = comb_noise[tooth]
        for column in range(tooth * spacing + 1, min((tooth + 1) * spacing, columns)):
            noise[column] = max(comb_noise[tooth], comb_noise[tooth + 1])
    # The data's own mean power need not be 1, as when a file is all zeros.
    for column in range(columns):
        usual += min(powers[column] / (response[column] + noise[column]), 4.0)
    usual /= columns
    limit = max(usual, 1.0) * (1 + _OUTLIER / math.sqrt(symbols))
    for column in range(columns):
        explained = response[column] + noise[column]
        if powers[column] > limit * explained:
            noise[column] += powers[column] - usual * explained
    return noise
