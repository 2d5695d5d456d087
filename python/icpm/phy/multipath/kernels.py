"""The loops over samples. Each output sample is computed alone, so cuts cannot change it."""

from __future__ import annotations

import numpy as np

from icpm.compiled import kernel
from icpm.vector_math import f32, sincos_turns

_TILE = 2048  # floats; a tile of sums stays in the first-level cache


@kernel
def real_fir(source: np.ndarray, taps: np.ndarray, out: np.ndarray) -> None:
    """out[n] = Σ taps[k]·source[n + len(taps) − 1 − k], on interleaved I and Q."""
    for start in range(0, len(out), _TILE):
        sums = out[start : start + _TILE]
        sums[:] = 0
        lag = 0
        while lag < len(taps):
            first = start + 2 * (len(taps) - 1 - lag)
            if taps[lag] == 0:  # a late echo leaves most of the taps empty
                lag += 1
            elif lag + 4 <= len(taps):  # four at once, since storing the sums is what costs
                a, b, c, d = taps[lag], taps[lag + 1], taps[lag + 2], taps[lag + 3]
                x = source[first - 6 :]
                for n in range(len(sums)):
                    sums[n] = sums[n] + a * x[n + 6] + b * x[n + 4] + c * x[n + 2] + d * x[n]
                lag += 4
            else:
                a, x = taps[lag], source[first:]
                for n in range(len(sums)):
                    sums[n] += a * x[n]
                lag += 1


@kernel
def add_faded(source: np.ndarray, gains: np.ndarray, step: int, skip: int, out: np.ndarray) -> None:
    """Add `source` times a gain that runs straight from each of `gains` to the next.

    Those lie `step` samples apart, and the first `skip` samples before the source's start.
    """
    for knot in range(len(gains) - 1):
        begin, end = max(knot * step - skip, 0), min((knot + 1) * step - skip, len(out))
        gain, change, past = gains[knot], gains[knot + 1] - gains[knot], begin + skip - knot * step
        samples, sums = source[begin:end], out[begin:end]
        for index in range(len(sums)):
            share = f32(np.int32(past + index)) * f32(1 / step)
            real, imaginary = gain.real + share * change.real, gain.imag + share * change.imag
            sums[index] += samples[index] * complex(real, imaginary)


@kernel
def add_rotating(first: np.uint64, step: np.uint64, amplitude: float, out: np.ndarray) -> None:
    """Add a tone to interleaved I and Q. Phases are in 2⁻⁶⁴ turn, so they wrap exactly."""
    for index in range(len(out) // 2):
        phase = np.int64(first + step * np.uint64(index))
        sine, cosine = sincos_turns(f32(np.int32(phase >> 32)) * f32(2.0**-32))
        out[2 * index] += f32(amplitude) * cosine
        out[2 * index + 1] += f32(amplitude) * sine


@kernel
def rotate(turns: np.ndarray, samples: np.ndarray) -> None:
    """Turn each sample of interleaved I and Q by its angle, from −½ to ½ turn."""
    for index in range(len(turns)):
        sine, cosine = sincos_turns(turns[index])
        real, imaginary = samples[2 * index], samples[2 * index + 1]
        samples[2 * index] = real * cosine - imaginary * sine
        samples[2 * index + 1] = real * sine + imaginary * cosine
