"""Small helpers that the receiver's kernels share."""

from __future__ import annotations

import numpy as np

from icpm.compiled import inline, inline_uncounted, subroutine
from icpm.vector_math import Scalar
from icpm.waveform.complex_vectors import LANES, conjugate, load, splat, sum_of, times


@inline
def power_of(value: Scalar) -> Scalar:
    return value.real * value.real + value.imag * value.imag


@inline
def scaled(value: Scalar, factor: Scalar) -> Scalar:
    """Complex times real, without the two needless products."""
    return complex(value.real * factor, value.imag * factor)


# The next three are for rows of a few dozen complex64, too short for LLVM's own vector loops.


@inline_uncounted
def energy_of(row: np.ndarray) -> Scalar:
    whole, sums = len(row) - len(row) % LANES, splat(0.0)
    for index in range(0, whole, LANES):
        sums = sums + times(load(row, index), load(row, index))
    total = sum_of(sums).real + sum_of(sums).imag
    for index in range(whole, len(row)):
        total += power_of(row[index])
    return total


@inline_uncounted
def squared_distance(one: np.ndarray, other: np.ndarray) -> Scalar:
    whole, sums = len(one) - len(one) % LANES, splat(0.0)
    for index in range(0, whole, LANES):
        step = load(one, index) - load(other, index)
        sums = sums + times(step, step)
    total = sum_of(sums).real + sum_of(sums).imag
    for index in range(whole, len(one)):
        total += power_of(one[index] - other[index])
    return total


@inline_uncounted
def inner_product(one: np.ndarray, other: np.ndarray) -> Scalar:
    """The sum of `one` times the conjugate of `other`."""
    whole, sums = len(one) - len(one) % LANES, splat(0.0)
    for index in range(0, whole, LANES):
        sums = sums + load(one, index) * conjugate(load(other, index))
    total = sum_of(sums)
    for index in range(whole, len(one)):
        total += one[index] * other[index].conjugate()
    return total


@subroutine
def median(values: np.ndarray) -> float:
    """The upper median of float64 values, or 0 of none."""
    return ranked(values, len(values) // 2)


@subroutine
def ranked(values: np.ndarray, rank: int) -> float:
    """What sorting would put at index `rank`. Up to some thousand values, counting is quicker."""
    low, high = -np.inf, np.inf
    for candidate in values:
        if low < candidate < high:
            below = equal = 0
            for index in range(len(values)):
                below += values[index] < candidate
                equal += values[index] == candidate
            if below <= rank < below + equal:
                return candidate
            low, high = (low, candidate) if below > rank else (candidate, high)
    return 0.0


@subroutine
def running_medians(values: np.ndarray, width: int) -> np.ndarray:
    """The `median` of every `width` neighbours among values of 0 or more, all found at once."""
    count = len(values) - width + 1
    medians, below = np.zeros(count), np.empty(count, np.int64)
    for place in range(width):
        candidates = values[place:]
        below.fill(0)
        for other in range(width):
            others = values[other:]
            for window in range(count):
                below[window] += others[window] < candidates[window]
        # The median is the largest value with no more than half below it.
        for window in range(count):
            passes = below[window] <= width // 2
            medians[window] = max(medians[window], candidates[window] if passes else 0.0)
    return medians
