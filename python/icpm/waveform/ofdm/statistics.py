"""Small helpers that the receiver's kernels share."""

from __future__ import annotations

import numpy as np

from icpm.compiled import inline, subroutine
from icpm.vector_math import Scalar, f32, sincos_turns


@inline
def power_of(value: Scalar) -> Scalar:
    return value.real * value.real + value.imag * value.imag


@inline
def scaled(value: Scalar, factor: Scalar) -> Scalar:
    """Complex times real, without the two needless products."""
    return complex(value.real * factor, value.imag * factor)


@inline
def phasor(turns: Scalar) -> Scalar:
    """complex64 exp(2πj·turns)."""
    sine, cosine = sincos_turns(f32(turns - np.rint(turns)))
    return complex(cosine, sine)


_TWIDDLES = np.exp(-2j * np.pi * np.arange(256) / 512).astype(np.complex64)


@subroutine
def short_fft(values: np.ndarray, inverse: bool) -> None:
    """The unscaled DFT in place, for a power of two up to 512, by Stockham's algorithm.

    For a few short rows this is several times quicker than leaving the kernel to call SciPy.
    """
    size, source, target = len(values), values, np.empty_like(values)
    half, run = size // 2, 1
    while run < size:
        for group in range(half // run):
            twiddle = _TWIDDLES[group * run * (512 // size)]
            twiddle = twiddle.conjugate() if inverse else twiddle
            for index in range(group * run, (group + 1) * run):
                low, high = source[np.uint64(index)], source[np.uint64(index + half)]
                target[np.uint64(index + group * run)] = low + high
                target[np.uint64(index + (group + 1) * run)] = (low - high) * twiddle
        source, target, run = target, source, 2 * run
    for index in range(size):
        values[index] = source[index]


@subroutine
def median(values: np.ndarray) -> float:
    """The upper median of a few float64 values, or 0 of none. Counting beats sorting here."""
    for candidate in values:
        below = equal = 0
        for index in range(len(values)):
            below += values[index] < candidate
            equal += values[index] == candidate
        if below <= len(values) // 2 < below + equal:
            return candidate
    return 0.0
