"""I(x; y) for y = x + noise, with x uniform on a set of points and the noise CN(0, 1)."""

from __future__ import annotations

import math

import numpy as np

from icpm.compiled import kernel

# The trapezoidal rule converges exponentially for Gaussian mixtures. This step, 0.42 of the
# noise's deviation on one axis, and a window of ±5.5 deviations leave an error under 1e-5 bit.
_STEP = 0.3
_WINDOW = 27


@kernel
def _windows(coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Each point's Gaussian on one axis of the grid: first cells, weights, and mean entropy.

    Empty stretches between the windows are cut out, so the grid stays small at any SNR.
    """
    starts = np.empty(len(coordinates), np.int64)
    weights = np.empty((len(coordinates), _WINDOW))
    entropy, start, previous = 0.0, 0, np.floor(coordinates.min() / _STEP + 0.5)
    for point in np.argsort(coordinates):
        centre = np.floor(coordinates[point] / _STEP + 0.5)
        start += int(min(centre - previous, _WINDOW))
        starts[point], previous = start, centre
        first = (centre - coordinates[point] / _STEP - _WINDOW // 2) * _STEP
        total = energy = 0.0
        for cell in range(_WINDOW):
            square = (first + cell * _STEP) ** 2
            weights[point, cell] = math.exp(-square)
            total += weights[point, cell]
            energy += weights[point, cell] * square
        for cell in range(_WINDOW):
            weights[point, cell] /= total
        entropy += math.log(total) + energy / total
    return starts, weights, entropy / len(coordinates)


@kernel
def _take_entropy(density: np.ndarray, first: int, end: int) -> float:
    """−Σ p log p over these cells, which are left empty."""
    entropy = 0.0
    for cell in range(first, end):
        entropy -= density[cell] * math.log(density[cell])
        density[cell] = 0.0
    return entropy


@kernel
def plane_information(points: np.ndarray) -> float:
    """Bits for complex `points`, as h(y) − h(y | x) on a grid.

    The noise is a product of I and Q, so the cost grows with the points, not with their pairs.
    """
    columns, in_phase, entropy_i = _windows(points.real.copy())
    rows, quadrature, entropy_q = _windows(points.imag.copy())
    from_left = np.argsort(points.real.copy())
    density = np.zeros(columns.max() + _WINDOW)
    entropy = 0.0
    for row in range(rows.max() + _WINDOW):
        first = end = 0  # the cells of this row that overlapping windows have filled
        for point in from_left:
            if not 0 <= row - rows[point] < _WINDOW:
                continue
            if columns[point] >= end:
                entropy += _take_entropy(density, first, end)
                first = columns[point]
            end = columns[point] + _WINDOW
            weight = quadrature[point, row - rows[point]] / len(points)
            for cell in range(_WINDOW):
                density[columns[point] + cell] += weight * in_phase[point, cell]
        entropy += _take_entropy(density, first, end)
    return (entropy - entropy_i - entropy_q) / math.log(2)


@kernel
def sampled_equivocation(
    sets: np.ndarray, sent: np.ndarray, amplitudes: np.ndarray, noise: np.ndarray
) -> float:
    """H(x | y) in bits for real `sets` [set, member, dimension], as a mean over samples.

    Sample s sends the point with flat index `sent[s]`, scaled by `amplitudes[s, dimension]`, and
    adds `noise[s, dimension]`.
    """
    members, dimensions = sets.shape[1:]
    total = 0.0
    for sample in range(len(sent)):
        points, member = sets[sent[sample] // members], sent[sample] % members
        likelihood = 0.0  # of all members, over that of the one sent
        for other in range(members):
            exponent = 0.0
            for axis in range(dimensions):
                apart = (points[member, axis] - points[other, axis]) * amplitudes[sample, axis]
                exponent += apart * (apart + 2 * noise[sample, axis])
            if exponent < 30:
                likelihood += math.exp(-exponent)
        total += math.log2(likelihood)
    return total / len(sent)
