"""Cutting FFT windows out of the samples: DC offset, carrier offset and bursts are removed here."""

from __future__ import annotations

import numpy as np

from icpm.compiled import inline_uncounted, kernel, subroutine
from icpm.vector_math import Scalar, f32
from icpm.waveform.ofdm.statistics import median, phasor, power_of, scaled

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


def zero_absurd(samples: np.ndarray) -> None:
    """Put zero in place of NaNs and absurd values in complex64 [antenna, sample]."""
    for row in samples:
        _zero_absurd(row.view(np.float32))


@kernel
def _zero_absurd(values: np.ndarray) -> None:
    absurd = np.int32(0)
    for index in range(len(values)):
        absurd = np.int32(absurd | (not abs(values[index]) < f32(_MAX_SAMPLE)))
    if absurd:
        for index in range(len(values)):
            if not abs(values[index]) < f32(_MAX_SAMPLE):
                values[index] = 0


@subroutine
def measure(samples: np.ndarray, starts: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean, and the power about it, of each window [antenna, window] of `size` samples."""
    means = np.empty((len(samples), len(starts)), np.complex128)
    powers = np.empty((len(samples), len(starts)))
    for antenna in range(len(samples)):
        for row in range(len(starts)):
            window = samples[antenna, starts[row] : starts[row] + size]
            real = imaginary = power = f32(0)
            for index in range(len(window)):
                x, y = window[index].real, window[index].imag
                real, imaginary, power = real + x, imaginary + y, power + x * x + y * y
            mean = complex(real / size, imaginary / size)
            means[antenna, row] = mean
            powers[antenna, row] = max(power / size - abs(mean) ** 2, 1e-6 * power / size)
    return means, powers


@subroutine
def prefix_correlation(
    samples: np.ndarray, starts: np.ndarray, length: int, size: int, dc_offsets: np.ndarray
) -> np.ndarray:
    """For each symbol, the correlation coefficient of its cyclic prefix and what that copies."""
    coefficients = np.zeros(len(starts), np.complex128)
    for antenna in range(len(samples)):
        dc_offset = np.complex64(dc_offsets[antenna])
        for row in range(len(starts)):
            early, late = samples[antenna, starts[row] :], samples[antenna, starts[row] + size :]
            real = imaginary = power = f32(0)
            for index in range(length):
                a, b = early[index] - dc_offset, late[index] - dc_offset
                product = b * a.conjugate()
                real, imaginary = real + product.real, imaginary + product.imag
                power += a.real * a.real + a.imag * a.imag + b.real * b.real + b.imag * b.imag
            coefficients[row] += complex(real, imaginary) * 2 / (power + 1e-35) / len(samples)
    return coefficients


@subroutine
def _usual_power(powers: np.ndarray, index: int) -> float:
    first = max(0, min(index - _MEDIAN_REACH, len(powers) - 2 * _MEDIAN_REACH - 1))
    usual = median(powers[first : first + 2 * _MEDIAN_REACH + 1])
    # At the ends the median is one-sided, and lags behind a channel that comes out of a fade.
    if first != index - _MEDIAN_REACH:
        return max(usual, min(powers[index], 3 * usual))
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
def cut(
    samples: np.ndarray,
    starts: np.ndarray,
    size: int,
    turns: np.ndarray,
    frequencies: np.ndarray,
    dc_offsets: np.ndarray,
    powers: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Windows [antenna, window, sample] without the DC offset, the carrier and any bursts.

    The carrier's phase at each window's start is `turns`, and its frequency in cycles a sample is
    `frequencies`. `powers` comes from `measure`. Also returned are the fraction of each window that
    was not blanked, and each antenna's scale: the factor that gave its spectra about unit power.
    """
    windows = np.empty((len(samples), len(starts), size), np.complex64)
    kept, scales = np.empty((len(samples), len(starts))), np.empty(len(samples))
    usual = np.empty(powers.shape)
    for antenna in range(len(samples)):
        total = 0.0
        for row in range(len(starts)):
            usual[antenna, row] = _usual_power(powers[antenna], row)
            total += max(usual[antenna, row], 1e-3 * powers[antenna, row])
        scales[antenna] = 1 / np.sqrt(total / len(starts) * size + 1e-30)
    # The carrier is made in two steps, across tiles and within one, from few sines.
    tile = 32
    within, across = np.empty(tile, np.complex64), np.empty(size // tile, np.complex64)
    for row in range(len(starts)):
        for index in range(tile):
            within[index] = phasor(-frequencies[row] * index)
        for index in range(len(across)):
            across[index] = phasor(-turns[row] - frequencies[row] * tile * index)
        for antenna in range(len(samples)):
            source, window = samples[antenna, starts[row] :], windows[antenna, row]
            dc_offset, scale = np.complex64(dc_offsets[antenna]), scales[antenna]
            _turn(source, dc_offset, within, across, f32(scale), window)
            level = usual[antenna, row] * scale * scale
            trigger, loud = f32(_BURST_TRIGGER * level), np.int32(0)
            for index in range(size):
                loud = np.int32(loud + (power_of(window[index]) > trigger))
            if powers[antenna, row] <= 1e-9 * usual[antenna, row]:  # samples that were missing
                kept[antenna, row] = 0
            else:
                kept[antenna, row] = 1 - _blank(window, level) if loud else 1
    return windows, kept, scales


@inline_uncounted
def _turn(
    source: np.ndarray,
    dc_offset: Scalar,
    within: np.ndarray,
    across: np.ndarray,
    scale: Scalar,
    window: np.ndarray,
) -> None:
    tile = len(within)
    for part in range(len(across)):
        factor = scaled(across[part], scale)
        taken, target = source[part * tile :], window[part * tile :]
        for index in range(tile):
            target[index] = (taken[index] - dc_offset) * (within[index] * factor)
