"""Polynomials that are orthonormal over given times, by Stieltjes's three-term recurrence.

They are worked out afresh for every fit, which is quicker than fetching a table of them.
"""

from __future__ import annotations

import numpy as np

from icpm.compiled import inline_uncounted, kernel, subroutine, summing_kernel


@kernel
def recurrence(times: np.ndarray, terms: int) -> np.ndarray:
    """[term, 3]: the (shift, weight, scale) that give a polynomial from the two before it."""
    steps, (x, before, current) = np.zeros((terms, 3)), _start(times)
    norm = 0.0
    for term in range(1, terms):
        shift = energy = 0.0
        for time in range(len(x)):
            shift += x[time] * current[time] ** 2
        for time in range(len(x)):
            energy += ((x[time] - shift) * current[time] - norm * before[time]) ** 2
        steps[term, 0], steps[term, 1], norm = shift, norm, np.sqrt(energy)
        steps[term, 2] = 1 / norm
        _advance(x, steps, term, before, current)
    return steps


@summing_kernel
def project(rows: np.ndarray, first: int, times: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The weights [row, term] that best fit complex `rows`, whose column `first` is at times[0]."""
    weights, (x, before, current) = np.empty((len(rows), len(steps)), np.complex128), _start(times)
    parts = np.empty((len(rows), 2, len(x)))
    for row in range(len(rows)):
        for time in range(len(x)):
            value = rows[row, first + time]
            parts[row, 0, time], parts[row, 1, time] = value.real, value.imag
    for term in range(len(steps)):
        _advance(x, steps, term, before, current)
        for row in range(len(rows)):
            real = imaginary = 0.0
            for time in range(len(x)):
                real += parts[row, 0, time] * current[time]
                imaginary += parts[row, 1, time] * current[time]
            weights[row, term] = complex(real, imaginary)
    return weights


@kernel
def evaluate(
    weights: np.ndarray, times: np.ndarray, steps: np.ndarray, rows: np.ndarray, first: int
) -> None:
    """The reverse, with as many terms as `steps` has."""
    x, before, current = _start(times)
    for term in range(len(steps)):
        _advance(x, steps, term, before, current)
        for row in range(len(rows)):
            weight, values = weights[row, term], rows[row, first:]
            for time in range(len(x)):
                part = complex(weight.real * current[time], weight.imag * current[time])
                values[time] = values[time] + part if term else part


@subroutine
def _start(times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times scaled to lie from −1 to 1, and the polynomials of degree −1 and 0."""
    count, low, high = len(times), times[0], times[0]
    for time in times:
        low, high = min(low, time), max(high, time)
    x, before, current = np.empty(count), np.zeros(count), np.empty(count)
    for index in range(count):
        x[index], current[index] = (2 * times[index] - low - high) / (high - low), count**-0.5
    return x, before, current


@inline_uncounted
def _advance(
    x: np.ndarray, steps: np.ndarray, term: int, before: np.ndarray, current: np.ndarray
) -> None:
    """Make `current` the polynomial of degree `term`, from that of one less."""
    if term:
        shift, weight, scale = steps[term, 0], steps[term, 1], steps[term, 2]
        for time in range(len(x)):
            following = ((x[time] - shift) * current[time] - weight * before[time]) * scale
            before[time], current[time] = current[time], following
