"""Wiener interpolation of pilots: first along time, then along frequency (Hoeher and others).

Each estimate uses the nearest pilots only, each weighted by its own noise.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from icpm.compiled import subroutine
from icpm.vector_math import f32, phasor
from icpm.waveform.fft import fft, fft_plan
from icpm.waveform.statistics import power_of, scaled

TAPS = 16
# The frequency filter follows, so the time filter should weigh noise less against its own bias.
_LATER_GAIN = 4.0

#: The inverse of the pilots' covariance, flat, and the noise of the pilots that it is for.
Inverse = tuple[np.ndarray, np.ndarray]


@subroutine
def no_inverse() -> Inverse:
    return np.empty(TAPS * TAPS, np.complex128), np.full(TAPS, np.nan)


@subroutine
def _invert(correlation: np.ndarray, spacing: int, noise: np.ndarray, inverse: np.ndarray) -> None:
    """The inverse of the pilots' covariance, by Gauss-Jordan; it is positive definite."""
    taps = len(noise)
    for row in range(taps):
        for column in range(taps):
            value = correlation[abs(row - column) * spacing]
            inverse[row, column] = value if row >= column else value.conjugate()
        inverse[row, row] += noise[row] + 1e-8 * correlation[0].real + 1e-30
    # Complex sums of products are written as real ones over I, Q pairs, which vectorise far better.
    pairs, pivot_row, turned = inverse.view(np.float64), np.empty(2 * taps), np.empty(2 * taps)
    for pivot in range(taps):
        scale = 1 / inverse[pivot, pivot].real
        inverse[pivot, pivot] = 1
        for column in range(taps):
            value = scaled(inverse[pivot, column], scale)
            pivot_row[2 * column], pivot_row[2 * column + 1] = value.real, value.imag
            turned[2 * column], turned[2 * column + 1] = -value.imag, value.real
        for row in range(taps):
            factor, inverse[row, pivot] = inverse[row, pivot], 0
            for index in range(len(turned)):
                pairs[row, index] -= factor.real * pivot_row[index] + factor.imag * turned[index]
        for index in range(len(turned)):
            pairs[pivot, index] = pivot_row[index]


@subroutine
def design(
    correlation: np.ndarray,
    spacing: int,
    noise: np.ndarray,
    start: int,
    step: int,
    count: int,
    inverted: Inverse,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Filters for `count` places `step` apart from `start`, from pilots `spacing` apart from 0.

    `correlation` is E[h(x + lag)·h*(x)] by lag, and `noise` that of each pilot. Returns for each
    place its first pilot, the weights [place, tap], and the mean squared error. `inverted` may be
    left from an earlier call with the same correlation and spacing.
    """
    taps = min(TAPS, len(noise))
    firsts, errors = np.empty(count, np.int64), np.empty(count)
    weights = np.empty((count, taps), np.complex64)
    inverse, cross = inverted[0][: taps * taps].reshape(taps, taps), np.empty(taps, np.complex128)
    inverted_for = inverted[1]
    pairs, straight, turned = inverse.view(np.float64), cross.view(np.float64), np.empty(2 * taps)
    since = 0
    for place in range(count):
        position = start + place * step
        first = firsts[place] = max(0, min(position // spacing - taps // 2 + 1, len(noise) - taps))
        # Where the noise is even, one inverse serves all places, and their filters repeat.
        if place == 0 or first != firsts[place - 1]:
            alike = True
            for tap in range(TAPS):
                level = noise[first + tap] if tap < taps else -1.0
                alike, inverted_for[tap] = alike and level == inverted_for[tap], level
            if not alike:
                _invert(correlation, spacing, noise[first : first + taps], inverse)
                since = place
        twin = place - spacing
        if twin >= since and first - firsts[twin] == step:
            errors[place] = errors[twin]
            for tap in range(taps):
                weights[place, tap] = weights[twin, tap]
            continue
        for tap in range(taps):
            lag = position - (first + tap) * spacing
            cross[tap] = correlation[lag] if lag >= 0 else correlation[-lag].conjugate()
            turned[2 * tap], turned[2 * tap + 1] = cross[tap].imag, -cross[tap].real
        error = correlation[0].real
        for tap in range(taps):
            real = imaginary = 0.0
            for index in range(len(turned)):
                real += pairs[tap, index] * straight[index]
                imaginary += pairs[tap, index] * turned[index]
            weights[place, tap] = weight = complex(real, imaginary)
            error -= (weight * cross[tap].conjugate()).real
        errors[place] = max(error, 0.0)
    return firsts, weights, errors


@subroutine
def filter_time(
    pilots: np.ndarray,
    noise: np.ndarray,
    power: float,
    rate: float,
    step: int,
    teeth: np.ndarray,
    walsh: np.ndarray,
) -> tuple[np.ndarray, float, np.ndarray]:
    """The comb's gains [transmit antenna, anchor, comb carrier] at every `step`th symbol.

    `pilots` is one antenna's [symbol, pilot], and `noise` that of each symbol. The channel's
    correlation is taken to be power·exp(−rate·lag²). Also returns the mean noise in a gain, and
    at each anchor the error that comes from not quite following the fading.
    """
    symbols, (antennas, slots, count) = len(pilots), walsh.shape
    cycle, anchors = len(teeth), -((1 - symbols) // step) + 1
    correlation = np.empty(min(symbols, (TAPS + 1) * cycle) + step, np.complex128)
    for lag in range(len(correlation)):
        correlation[lag] = power * math.exp(-min(rate * lag * lag, 50.0))
    comb, total = (
        np.zeros((antennas, anchors, count * cycle // slots), np.complex64),
        np.empty_like(pilots[0]),
    )
    passed, distortion, inverted = 0.0, np.zeros(anchors), no_inverse()
    for offset in range(cycle):
        weighed = np.empty((symbols - offset + cycle - 1) // cycle)
        for index in range(len(weighed)):
            weighed[index] = noise[offset + index * cycle] / _LATER_GAIN
        firsts, weights, errors = design(
            correlation, cycle, weighed, -offset, step, anchors, inverted
        )
        for anchor in range(anchors):
            # Wiener's estimate shrinks towards zero. That is left to the frequency filter.
            gain, through = max(1 - errors[anchor] / power, 0.3), 0.0
            total[:] = 0
            for tap in range(weights.shape[1]):
                index, weight = firsts[anchor] + tap, weights[anchor, tap]
                through += power_of(weight) * weighed[index]
                factor, row = f32(weight.real / gain / slots), pilots[offset + index * cycle]
                for pilot in range(count):
                    total[pilot] += scaled(row[pilot], factor)
            passed += _LATER_GAIN * through / gain**2
            distortion[anchor] += max(errors[anchor] * gain - through, 0.0) / gain**2 / cycle
            for antenna in range(antennas):
                for pilot in range(count):
                    sign = walsh[antenna, offset % slots, pilot]
                    comb[antenna, anchor, teeth[offset, pilot]] += scaled(total[pilot], sign)
    return comb, passed / (cycle * anchors * slots), distortion


@subroutine
def frequency_correlation(
    comb: np.ndarray, noise: float, spacing: int, guard_share: float
) -> tuple[np.ndarray, np.ndarray]:
    """The channel's correlation over lags in carriers, from its own power-delay profile.

    That is the periodogram of `comb`, under a Hann window. `guard_share` is the guard over the FFT
    size. Also returned are the profile's first three moments, with delays in FFT sizes.
    """
    rows, teeth, size = len(comb) * comb.shape[1], comb.shape[2], 32
    while 2 * size < 3 * teeth:
        size *= 2
    window, scale = np.empty(teeth, np.float32), math.sqrt(8 / (3 * (teeth + 1) * rows))
    for tooth in range(teeth):
        window[tooth] = scale * (1 - phasor(f32((tooth + 1) / (teeth + 1))).real) / 2
    plan = fft_plan(size, True)
    profile, impulse, total = np.zeros(size), np.empty(size, np.complex64), 0.0
    for antenna in range(len(comb)):
        for anchor in range(comb.shape[1]):
            impulse[:] = 0
            for tooth in range(teeth):
                impulse[tooth] = scaled(comb[antenna, anchor, tooth], window[tooth])
                total += power_of(comb[antenna, anchor, tooth]) / (rows * teeth)
            fft(impulse, plan)
            for tap in range(size):
                profile[tap] += power_of(impulse[tap])

    correlation, moments, found = np.zeros(TAPS * spacing, np.complex128), np.zeros(3), 0.0
    for tap in range(size):
        power, delay = (profile[tap] - noise) / size, ((tap / size + 0.5) % 1 - 0.5) / spacing
        if profile[tap] > 4 * noise:
            found += power
            term, turn = complex(power), cmath.rect(1.0, -2 * np.pi * delay)
            for lag in range(len(correlation)):
                correlation[lag] += term
                term *= turn
        if profile[tap] > 10 * noise:
            moments[0] += power
            moments[1] += power * delay
            moments[2] += power * (delay * delay - 1 / (3 * (spacing * (teeth + 1)) ** 2))
    # Paths too weak to be seen, or hidden by the window, may lie anywhere within the guard.
    unseen = 0.02 * (max(total - noise - found, 0.0) + noise)
    for lag in range(len(correlation)):
        angle = np.pi * guard_share * lag + 1e-9
        correlation[lag] += unseen * math.sin(angle) / angle
    return correlation, moments


@subroutine
def filter_frequency(
    comb: np.ndarray, firsts: np.ndarray, weights: np.ndarray, gains: np.ndarray
) -> None:
    """Fill `gains` [transmit antenna, anchor, column] by the filters that `design` gave."""
    pairs, teeth = weights.view(np.float32), comb.shape[2]
    conjugated, swapped = np.empty(2 * teeth, np.float32), np.empty(2 * teeth, np.float32)
    for antenna in range(len(comb)):
        for anchor in range(comb.shape[1]):
            for tooth in range(teeth):
                known = comb[antenna, anchor, tooth]
                conjugated[2 * tooth], conjugated[2 * tooth + 1] = known.real, -known.imag
                swapped[2 * tooth], swapped[2 * tooth + 1] = known.imag, known.real
            for column in range(len(firsts)):
                first, real, imaginary = np.uint64(2 * firsts[column]), f32(0), f32(0)
                for index in range(pairs.shape[1]):
                    real += pairs[column, index] * conjugated[first + np.uint64(index)]
                    imaginary += pairs[column, index] * swapped[first + np.uint64(index)]
                gains[antenna, anchor, column] = complex(real, imaginary)


@subroutine
def at_pilots(
    gains: np.ndarray, step: int, columns: np.ndarray, walsh: np.ndarray, expected: np.ndarray
) -> None:
    """Fill `expected` [symbol, pilot] with what the pilots would be without noise."""
    slots = walsh.shape[1]
    expected[:] = 0
    for symbol in range(len(expected)):
        anchor = min(symbol // step, gains.shape[1] - 2)
        late, where = f32(symbol / step - anchor), columns[symbol % len(columns)]
        for antenna in range(len(gains)):
            before, after = gains[antenna, anchor], gains[antenna, anchor + 1]
            for pilot in range(len(where)):
                column = np.uint64(where[pilot])
                gain = before[column] + scaled(after[column] - before[column], late)
                expected[symbol, pilot] += scaled(gain, walsh[antenna, symbol & (slots - 1), pilot])
