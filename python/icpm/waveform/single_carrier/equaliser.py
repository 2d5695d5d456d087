"""From a frame's slots and its channel at the pilots to symbols, with an SNR for each."""

from __future__ import annotations

import numpy as np

from icpm.compiled import brief_kernel, inline_uncounted, kernel
from icpm.vector_math import f32
from icpm.waveform.single_carrier.estimation import Estimate
from icpm.waveform.single_carrier.layout import FrameLayout

# Gains are interpolated about this many at a time, which bounds memory and stays in the cache.
_GAINS_AT_A_TIME = 1 << 15


def equalise(
    slots: np.ndarray, estimate: Estimate, layout: FrameLayout
) -> tuple[np.ndarray, np.ndarray]:
    """The symbols of all segments, by maximal-ratio combining, and the linear SNR of each."""
    code, bounds = layout.ostbc, layout.segment_bounds
    places = bounds, layout.segment_starts, layout.scrambler
    if len(slots) == code.antennas == 1:
        return equalise_one_path(slots, *places, estimate.gains, estimate.noise, layout.group)
    total, pairs = len(layout.scrambler) // code.slots * code.symbols, slots.view(np.float32)
    symbols, snrs = np.empty(total, np.complex64), np.empty(total, np.float32)
    # At unit noise on every antenna, the combiner's equal weights are the right ones.
    scales = estimate.noise**-0.5
    with np.errstate(over="ignore"):  # a stuck converter shows a gain and no noise
        knots = (estimate.gains * scales[:, None, None]).astype(np.complex64, order="C")
    knots = knots.reshape(-1, layout.segments + 1)
    step = max(1, layout.segments * _GAINS_AT_A_TIME // (len(layout.scrambler) * len(knots)))
    for first in range(0, layout.segments, step):
        end = min(first + step, layout.segments)
        count, done = bounds[end] - bounds[first], bounds[first] // code.slots * code.symbols
        received = np.empty((len(slots), count), np.complex64)
        gains = np.empty((count, len(knots)), np.complex64)
        _gather(pairs, *places, scales, first, end, received.view(np.float32))
        _interpolate(knots, bounds, layout.group, first, end, gains.view(np.float32))
        code.combine(received, gains, 1.0, (symbols[done:], snrs[done:]))
    return symbols, snrs


@kernel
def _gather(
    slots: np.ndarray,
    bounds: np.ndarray,
    starts: np.ndarray,
    scrambler: np.ndarray,
    scales: np.ndarray,
    first: int,
    end: int,
    received: np.ndarray,
) -> None:
    """Take segments `first` to `end` out of `slots`, unscrambled and scaled, as I, Q pairs."""
    for antenna in range(len(slots)):
        scale = f32(scales[antenna])
        for segment in range(first, end):
            source = slots[antenna, 2 * starts[segment] :]
            signs = scrambler[bounds[segment] : bounds[segment + 1]]
            target = received[antenna, 2 * (bounds[segment] - bounds[first]) :]
            for slot in range(len(signs)):
                target[2 * slot] = scale * signs[slot] * source[2 * slot]
                target[2 * slot + 1] = scale * signs[slot] * source[2 * slot + 1]


@kernel
def _interpolate(
    knots: np.ndarray, bounds: np.ndarray, group: int, first: int, end: int, gains: np.ndarray
) -> None:
    """Fill `gains` [slot, path], as I, Q pairs, along straight lines from knot to knot."""
    paths, flat = len(knots), gains.reshape(-1)
    for segment in range(first, end):
        length = bounds[segment + 1] - bounds[segment]
        for path in range(paths):
            start = knots[path, segment]
            slope = (knots[path, segment + 1] - start) * f32(1 / (group + length))
            base = 2 * ((bounds[segment] - bounds[first]) * paths + path)
            for slot in range(length):
                distance = f32((group + 1) / 2) + f32(slot)
                place = np.uint64(base + 2 * paths * slot)
                flat[place] = start.real + distance * slope.real
                flat[place + np.uint64(1)] = start.imag + distance * slope.imag


@brief_kernel
def equalise_one_path(
    slots: np.ndarray,
    bounds: np.ndarray,
    starts: np.ndarray,
    scrambler: np.ndarray,
    gains: np.ndarray,
    noise: np.ndarray,
    group: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Gathering, interpolating and combining in one pass, for one antenna at each end."""
    total, scale, row = bounds[-1], 1 / np.sqrt(noise[0]), slots[0]
    symbols, snrs = np.empty(total, np.complex64), np.empty(total, np.float32)
    for segment in range(len(starts)):
        first, end = bounds[segment], bounds[segment + 1]
        before, after = gains[0, 0, segment] * scale, gains[0, 0, segment + 1] * scale
        slope = np.complex64((after - before) * (1 / (group + end - first)))
        gain = np.complex64(before + slope * ((group + 1) / 2))
        _divide(row, starts[segment], scrambler, first, end, scale, gain, slope, symbols, snrs)
    return symbols, snrs


@inline_uncounted
def _divide(
    slots: np.ndarray,
    start: int,
    scrambler: np.ndarray,
    first: int,
    end: int,
    scale: float,
    gain: np.complex64,
    slope: np.complex64,
    symbols: np.ndarray,
    snrs: np.ndarray,
) -> None:
    source, signs = slots[start:], scrambler[first:end]
    target, powers = symbols[first:], snrs[first:]
    for slot in range(len(signs)):
        distance = f32(np.int32(slot))
        real, imaginary = gain.real + distance * slope.real, gain.imag + distance * slope.imag
        powers[slot] = power = real * real + imaginary * imaginary
        weight = f32(scale) * signs[slot] / power if power > f32(1e-30) else f32(0)
        i, q = source[slot].real, source[slot].imag
        target[slot] = complex(
            weight * (real * i + imaginary * q), weight * (real * q - imaginary * i)
        )
