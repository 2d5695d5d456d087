"""An FFT for kernels to call: Stockham's algorithm at radix 4, for powers of two from 16.

SciPy's can only be called from Python, on whole arrays. This one works on one OFDM symbol while
that is in the cache. It is also the faster on whole arrays, through `fft_rows`.
benchmarks/ofdm_speed.py compares the two.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from icpm.compiled import inline, inline_uncounted, kernel
from icpm.vector_math import f32, i32, phasor
from icpm.waveform.complex_vectors import (
    LANES,
    Vector,
    load,
    splat,
    store,
    store_four,
    times_minus_j,
    transposed,
)

LEAST_SIZE = 4 * LANES


def fft_rows(values: np.ndarray, inverse: bool = False) -> np.ndarray:
    """`fft` along the last axis of `values`, which are returned, for any multiple of 16.

    The size's odd factor costs as many products a value, so it should be small.
    """
    size = values.shape[-1]
    _transform_rows(values.reshape(-1, size), *_odd_factor_tables(size, inverse), inverse)
    return values


def quick_size(count: int) -> int:
    """The least size of `count` or more that `fft_rows` takes and whose odd factor is under 8."""
    step = max(LEAST_SIZE, (1 << (count - 1).bit_length()) // 8)
    return -(-count // step) * step


@lru_cache(maxsize=32)
def _odd_factor_tables(size: int, inverse: bool) -> tuple[np.ndarray, np.ndarray]:
    """The DFT matrix of the odd factor, and the twiddle factors [part, index] that follow it."""
    length, turn = size & -size, 2j * np.pi * (1 if inverse else -1)
    parts = np.arange(size // length)[:, None]
    matrix = np.exp(turn * parts * parts.T / len(parts))
    twiddles = np.exp(turn * parts * np.arange(length) / size)
    return matrix.astype(np.complex64), twiddles.astype(np.complex64)


@kernel
def _transform_rows(
    rows: np.ndarray, matrix: np.ndarray, twiddles: np.ndarray, inverse: bool
) -> None:
    """One step of decimation in frequency leaves parts whose length is a power of two."""
    parts, length = twiddles.shape
    plan, work = fft_plan(length, inverse), np.empty((parts, length), np.complex64)
    for number in range(len(rows)):
        row = rows[number]
        if parts == 1:
            fft(row, plan)
            continue
        for part in range(parts):
            _split_off(row, matrix[part], twiddles[part], work[part])
            fft(work[part], plan)
        for part in range(parts):
            for index in range(length):
                row[np.uint64(index * parts + part)] = work[part, index]


@inline_uncounted
def _split_off(
    row: np.ndarray, weights: np.ndarray, twiddles: np.ndarray, part: np.ndarray
) -> None:
    for index in range(0, len(part), LANES):
        total = load(row, index)
        for other in range(1, len(weights)):
            total = total + load(row, other * len(part) + index) * splat(weights[other])
        store(part, index, total * load(twiddles, index))


@kernel
def fft_plan(size: int, inverse: bool) -> np.ndarray:
    """The twiddle factors of a transform and room for its work, for one thread to use."""
    plan, quarter = np.empty(2 * size, np.complex64), size // 4
    for row in range(3):
        step, twiddles = f32((row + 1) / (size if inverse else -size)), plan[row * quarter :]
        for index in range(quarter):
            twiddles[index] = phasor(step * f32(i32(index)))
    return plan


@kernel
def fft(values: np.ndarray, plan: np.ndarray) -> None:
    """The unscaled DFT of contiguous complex64 `values`, or its inverse, in place.

    >>> values = np.ones(16, np.complex64)
    >>> fft(values, fft_plan(16, False))
    >>> abs(values[:3]).round().tolist()
    [16.0, 0.0, 0.0]
    """
    _transform(values, plan)


@inline_uncounted
def _transform(values: np.ndarray, plan: np.ndarray) -> None:
    size, quarter = len(values), len(values) // 4
    # The inverse has the same butterfly, with two of its inputs exchanged.
    second = 3 * quarter if plan[1].imag > 0 else quarter
    source, target = plan[size:], values
    for index in range(0, quarter, LANES):  # here the lanes have different twiddle factors
        a, b, c, d = _butterfly(values, index, second, size)
        b, c = b * load(plan, index), c * load(plan, quarter + index)
        a, b, c, d = transposed(a, b, c, d * load(plan, 2 * quarter + index))
        store_four(source, 4 * index, LANES, a, b, c, d)
    run = 4
    while run < quarter:
        for first in range(0, quarter, run):
            once, twice = splat(plan[np.uint64(first)]), splat(plan[np.uint64(quarter + first)])
            thrice = splat(plan[np.uint64(2 * quarter + first)])
            for vector in range(run // LANES):
                index = first + vector * LANES
                a, b, c, d = _butterfly(source, index, second, size)
                store_four(target, index + 3 * first, run, a, b * once, c * twice, d * thrice)
        source, target, run = target, source, 4 * run
    # The last pass has no twiddle factors, and writes where it reads.
    if run == quarter:
        for index in range(0, quarter, LANES):
            a, b, c, d = _butterfly(source, index, second, size)
            store_four(values, index, quarter, a, b, c, d)
    else:
        for index in range(0, run, LANES):
            a, b = load(source, index), load(source, index + run)
            store(values, index, a + b)
            store(values, index + run, a - b)


@inline
def _butterfly(
    source: np.ndarray, index: int, second: int, size: int
) -> tuple[Vector, Vector, Vector, Vector]:
    a, c = load(source, index), load(source, index + (size >> 1))
    b, d = load(source, index + second), load(source, index + size - second)
    turned = times_minus_j(b - d)
    return (a + c) + (b + d), (a - c) + turned, (a + c) - (b + d), (a - c) - turned
