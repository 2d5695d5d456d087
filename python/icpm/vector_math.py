"""Single-precision exp, log and sincos as branch-free polynomials.

A call into libm stops LLVM from vectorising a loop; these do not. Each is good to a few units
in the last place over the range that it states.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from icpm.compiled import inline

# Scalars inside compiled code. Every constant is wrapped, or Numba would widen to 64 bits.
Scalar = Any
f32 = np.float32
i32 = np.int32

_LN2 = 0.6931471805599453
# Adding this rounds to a whole number, which is left in the low bits.
_ROUNDER = 1.5 * 2**23
# How far the bits of a float32, read as an integer, move when it grows by a factor of e.
_BITS_PER_E = (1 << 23) / _LN2
_SQRT_HALF_BITS = 0x3F3504F3


@inline
def smaller(x: Scalar, y: Scalar) -> Scalar:
    """The smaller of the two; `y` if `x` is NaN.

    Adding zero changes no value. Without it, LLVM turns `a[i] = smaller(x, a[i])` into a masked
    store, which is very slow on AMD processors with AVX2.
    """
    return (x if x < y else y) + f32(0)


@inline
def rough_exp_negative(x: Scalar, factor: Scalar) -> Scalar:
    """`exp_negative` of x · factor, up to 6.2% too large: Schraudolph's straight lines."""
    bits = f32(127 << 23) - x * (factor * f32(_BITS_PER_E))
    least = f32((127 << 23) - 80 * _BITS_PER_E)
    return i32(bits if bits > least else least).view(np.float32)


@inline
def exp_negative(x: Scalar) -> Scalar:
    """exp(−x) for x ≥ 0, never below exp(−80), so that sums of it stay normal numbers."""
    y = (x if x < f32(80) else f32(80)) * f32(-1 / _LN2)
    shifted = y + f32(_ROUNDER)
    r = y - (shifted - f32(_ROUNDER))
    # A minimax fit of 2^r from −½ to ½.
    series = f32(0.0555073374) + r * (f32(0.00967151266) + r * f32(0.00132647269))
    series = f32(1) + r * (f32(0.693146978) + r * (f32(0.240222421) + r * series))
    octaves = i32(f32(shifted).view(np.int32) << i32(23))
    return i32(f32(series).view(np.int32) + octaves).view(np.float32)


@inline
def log_one_plus(f: Scalar) -> Scalar:
    """log(1 + f) for 1 + f between √½ and √2, by the series of 2·atanh."""
    s = f / (f32(2) + f)
    z = s * s
    return s * (f32(2) + z * (f32(2 / 3) + z * (f32(2 / 5) + z * (f32(2 / 7) + z * f32(2 / 9)))))


@inline
def split_octave(x: Scalar) -> tuple[Scalar, Scalar]:
    """(k·log 2, f) such that x = 2^k·(1 + f) with 1 + f between √½ and √2."""
    bits = f32(x).view(np.int32)
    octave = i32(i32(bits - i32(_SQRT_HALF_BITS)) >> i32(23))
    mantissa = i32(bits - i32(octave << i32(23))).view(np.float32)
    return f32(octave) * f32(_LN2), mantissa - f32(1)


@inline
def log(x: Scalar) -> Scalar:
    """log(x) for a positive normal number."""
    octaves, f = split_octave(x)
    return octaves + log_one_plus(f)


@inline
def sincos_turns(turns: Scalar) -> tuple[Scalar, Scalar]:
    """(sin, cos) of 2π·turns, for turns from −½ to ½."""
    # The series are those of half the angle, which is then doubled.
    x = turns * f32(np.pi)
    z = x * x
    sine = f32(-1 / 5040) + z * (f32(1 / 362880) + z * f32(-1 / 39916800))
    sine = x * (f32(1) + z * (f32(-1 / 6) + z * (f32(1 / 120) + z * sine)))
    cosine = f32(1 / 40320) + z * (f32(-1 / 3628800) + z * f32(1 / 479001600))
    cosine = f32(1) + z * (f32(-0.5) + z * (f32(1 / 24) + z * (f32(-1 / 720) + z * cosine)))
    return f32(2) * sine * cosine, (cosine - sine) * (cosine + sine)


@inline
def phasor(turns: Scalar) -> Scalar:
    """complex64 exp(2πj·turns), for any number of turns."""
    sine, cosine = sincos_turns(f32(turns - np.rint(turns)))
    return complex(cosine, sine)
