"""The resampler's two inner loops: a numerically controlled oscillator and a polyphase filter."""

from __future__ import annotations

import numpy as np

from icpm.compiled import kernel, summing_kernel
from icpm.vector_math import f32, i32, sincos_turns


@kernel
def mix(pairs: np.ndarray, phase: int, step: int, real: np.ndarray, imag: np.ndarray) -> None:
    """Turn I, Q `pairs` by `phase`, which grows by `step` a sample. A whole turn is 2^32."""
    for index in range(len(pairs) // 2):
        turns = f32(i32(i32(phase) + i32(index) * i32(step))) * f32(2.0**-32)
        sine, cosine = sincos_turns(turns)
        i, q = pairs[2 * index], pairs[2 * index + 1]
        real[index], imag[index] = i * cosine - q * sine, i * sine + q * cosine


@summing_kernel
def polyphase(
    real: np.ndarray,
    imag: np.ndarray,
    branches: np.ndarray,
    time: int,
    step: int,
    ticks: int,
    pairs: np.ndarray,
) -> None:
    """Fill I, Q `pairs` with the filter's output from `time` on, `step` apart.

    Time is counted in whole numbers, `ticks` to an input sample, so that no error builds up.
    Of the n + 1 `branches`, number b is the filter delayed by b/n of a sample.
    """
    taps, branch_per_tick = branches.shape[1], (len(branches) - 1) / ticks
    first, fraction = divmod(time, ticks)
    whole_step, fraction_step = divmod(step, ticks)
    for index in range(len(pairs) // 2):
        branch = np.uint64(fraction * branch_per_tick + 0.5)
        i, q = f32(0), f32(0)
        for tap in range(taps):
            # Unsigned indices spare the test for negative ones, which would stop vectorising.
            place, weight = np.uint64(first + tap), branches[branch, np.uint64(tap)]
            i += weight * real[place]
            q += weight * imag[place]
        pairs[2 * index], pairs[2 * index + 1] = i, q
        first, fraction = first + whole_step, fraction + fraction_step
        if fraction >= ticks:
            first, fraction = first + 1, fraction - ticks
