"""Small helpers that the receiver's kernels share."""

from __future__ import annotations

import numpy as np

from icpm.compiled import inline, kernel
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


@kernel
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
