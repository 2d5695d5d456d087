"""From samples to the spectra of FFT windows, less the DC offset, the carrier and any bursts."""

from __future__ import annotations

import numpy as np

from icpm.compiled import brief_kernel, inline, inline_uncounted, subroutine
from icpm.vector_math import Scalar, f32, phasor
from icpm.waveform.complex_vectors import (
    LANES,
    Vector,
    conjugate,
    largest_real,
    load,
    power,
    splat,
    store,
    store_four,
    sum_of,
    times,
    vector_of,
    where_less,
)
from icpm.waveform.fft import fft, fft_plan
from icpm.waveform.statistics import power_of, running_medians, scaled

# Anything larger is no signal, and its sums of squares would overflow.
_MAX_SAMPLE = 1e12
# In units of the usual power: a Gaussian signal passes the first once in 10^10 samples. In a
# window that does, samples past the second, and runs whose mean is past the third, are blanked.
_BURST_TRIGGER = 23.0
_BURST_SAMPLE = 7.0
_BURST_RUN = 4.0
_RUN_REACH = 4
# The usual power is the median over so many symbols to either side, so that it follows fading.
_MEDIAN_REACH = 4
#: `turn` works on so many values at a time, so rows of columns are padded to a multiple of it.
GROUP = 4 * LANES


@brief_kernel
def copy_finite(source: np.ndarray, target: np.ndarray) -> None:
    """Copy complex64 samples, with zero in place of NaNs and absurd values."""
    parts, copies = source.view(np.float32), target.view(np.float32)
    for index in range(len(parts)):
        copies[index] = parts[index] if abs(parts[index]) < f32(_MAX_SAMPLE) else f32(0)


@subroutine
def measure(samples: np.ndarray, starts: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean, and the power about it, of each window [antenna, window] of `size` samples."""
    means = np.empty((len(samples), len(starts)), np.complex128)
    powers = np.empty((len(samples), len(starts)))
    for antenna in range(len(samples)):
        stream = samples[antenna]
        for row in range(len(starts)):
            sums = squares = splat(0.0)
            for index in range(starts[row], starts[row] + size, 2 * LANES):
                a, b = load(stream, index), load(stream, index + LANES)
                sums, squares = sums + (a + b), squares + (times(a, a) + times(b, b))
            mean, energy = sum_of(sums) * (1 / size), sum_of(squares).real + sum_of(squares).imag
            means[antenna, row] = mean
            powers[antenna, row] = max(energy / size - power_of(mean), 1e-6 * energy / size)
    return means, powers


@subroutine
def prefix_correlation(
    samples: np.ndarray, starts: np.ndarray, length: int, size: int, dc_offsets: np.ndarray
) -> np.ndarray:
    """For each symbol, the correlation coefficient of its cyclic prefix and what that copies."""
    coefficients = np.zeros(len(starts), np.complex128)
    for antenna in range(len(samples)):
        stream, dc_offset = samples[antenna], splat(dc_offsets[antenna])
        for row in range(len(starts)):
            products = powers = splat(0.0)
            for index in range(starts[row], starts[row] + length, LANES):
                a, b = load(stream, index) - dc_offset, load(stream, index + size) - dc_offset
                products, powers = products + b * conjugate(a), powers + (power(a) + power(b))
            scale = 2 / (sum_of(powers).real + 1e-35) / len(samples)
            coefficients[row] += scaled(sum_of(products), scale)
    return coefficients


@subroutine
def _usual_powers(powers: np.ndarray) -> np.ndarray:
    medians = running_medians(powers, min(2 * _MEDIAN_REACH + 1, len(powers)))
    usual = np.empty(len(powers))
    for index in range(len(powers)):
        first = max(0, min(index - _MEDIAN_REACH, len(medians) - 1))
        usual[index] = medians[first]
        # At the ends the median is one-sided, and lags behind a channel that comes out of a fade.
        if first != index - _MEDIAN_REACH:
            usual[index] = max(medians[first], min(powers[index], 3 * medians[first]))
    return usual


@subroutine
def _blank(window: np.ndarray, usual: float) -> float:
    """Zero the samples that a burst has hit, and return which fraction they are."""
    size, powers = len(window), np.empty(len(window))
    for index in range(size):
        powers[index] = power_of(window[index])
    # Where bursts are short and many, they have raised the usual power as well.
    for _ in range(2):
        total, count = 0.0, 0
        for index in range(size):
            if powers[index] < 4 * usual:
                total, count = total + powers[index], count + 1
        if 2 * count > size:
            usual = min(usual, 1.08 * total / count)
    blanked = 0
    for index in range(size):
        # Both sides must be loud, or a burst would take its quiet neighbours with it.
        before = after = 0.0
        for step in range(1, _RUN_REACH + 1):
            before += powers[max(index - step, 0)]
            after += powers[min(index + step, size - 1)]
        in_run = min(before, after) > _BURST_RUN * _RUN_REACH * usual
        if in_run or powers[index] > _BURST_SAMPLE * usual:
            window[index] = 0
            blanked += 1
    return blanked / size


@subroutine
def transform(
    samples: np.ndarray,
    starts: np.ndarray,
    size: int,
    edge: int,
    turns: np.ndarray,
    frequencies: np.ndarray,
    dc_offsets: np.ndarray,
    powers: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Spectra [antenna, window, column] from carrier −`edge` on, up to `edge` and a little more.

    The carrier's phase at each window's start is `turns`, and its frequency in cycles a sample is
    `frequencies`. `powers` comes from `measure`. Also returned are the fraction of each window that
    was not blanked; each antenna's scale, the factor that gave its spectra about unit power; and
    the mean power [antenna, bin] of all bins.
    """
    antennas, count, width = len(samples), len(starts), (2 * edge + GROUP) // GROUP * GROUP
    spectra = np.empty((antennas, count, width), np.complex64)
    kept, scales = np.empty((antennas, count)), np.empty(antennas)
    bin_powers = np.zeros((antennas, size), np.float32)
    window, plan = np.empty(size, np.complex64), fft_plan(size, False)
    for antenna in range(antennas):
        usual, total = _usual_powers(powers[antenna]), 0.0
        for row in range(count):
            total += max(usual[row], 1e-3 * powers[antenna, row])
        scales[antenna] = scale = 1 / np.sqrt(total / count * size + 1e-30)
        for row in range(count):
            source, level = samples[antenna, starts[row] :], usual[row] * scale * scale
            peak = turn(source, dc_offsets[antenna], turns[row], frequencies[row], scale, window)
            if powers[antenna, row] <= 1e-9 * usual[row]:  # samples that were missing
                kept[antenna, row] = 0
            elif peak > _BURST_TRIGGER * level:
                kept[antenna, row] = 1 - _blank(window, level)
            else:
                kept[antenna, row] = 1
            fft(window, plan)
            _keep(window, edge, f32(1 / count), spectra[antenna, row], bin_powers[antenna])
    return spectra, kept, scales, bin_powers


@inline_uncounted
def turn(
    source: np.ndarray, offset: Scalar, phase: float, step: float, scale: float, target: np.ndarray
) -> Scalar:
    """Fill `target` with `source` less `offset`, scaled, turned back by phase + step · index.

    Returns the highest power in it.
    """
    once, twice, less = phasor(-step), phasor(-2 * step), splat(offset)
    first = splat(scaled(phasor(-phase), f32(scale)))
    a = first * vector_of(np.complex64(1), once, twice, once * twice)
    by_one, by_all = splat(phasor(-LANES * step)), splat(phasor(-GROUP * step))
    b = a * by_one
    c = b * by_one
    d, peak = c * by_one, splat(0.0)
    for index in range(0, len(target), GROUP):
        w, x = load(source, index) - less, load(source, index + LANES) - less
        y, z = load(source, index + 2 * LANES) - less, load(source, index + 3 * LANES) - less
        store_four(target, index, LANES, w * a, x * b, y * c, z * d)
        a, b, c, d = a * by_all, b * by_all, c * by_all, d * by_all
        peak = _larger(peak, _larger(_larger(power(w), power(x)), _larger(power(y), power(z))))
    return largest_real(peak) * scale * scale


@inline
def _larger(one: Vector, other: Vector) -> Vector:
    return where_less(one, other, other, one)


@inline_uncounted
def _keep(
    bins: np.ndarray, edge: int, weight: Scalar, columns: np.ndarray, powers: np.ndarray
) -> None:
    """Copy the bins of the band to `columns`, and add the power of all, weighted, to `powers`."""
    for index in range(len(bins)):
        powers[index] += weight * power_of(bins[index])
    _copy(bins[len(bins) - edge :], columns[:edge])
    _copy(bins, columns[edge:])


@inline_uncounted
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    last = len(target) - LANES
    for index in range(0, last, LANES):
        store(target, index, load(source, index))
    store(target, last, load(source, last))
