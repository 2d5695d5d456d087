"""Random streams that are pure functions of a key and a position.

Item i of a stream is SplitMix64's output at counter i. Any stretch can so be made alone, which
is why a seed gives the same result however a scheduler or a pool of workers cuts the work.
"""

from __future__ import annotations

import hashlib

import numpy as np

from icpm.compiled import inline, kernel
from icpm.vector_math import Scalar, f32, i32, log_one_plus, sincos_turns, split_octave

u64 = np.uint64
MAX_SEED = 2**63 - 1


def stream_key(seed: int, *purpose: str | int) -> np.uint64:
    """The key of the stream that `seed` gives to one purpose, such as ("noise", "R1", 0)."""
    text = "\0".join(str(part) for part in (int(seed), *purpose))
    return u64(int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little"))


@inline
def splitmix64(key: Scalar, position: Scalar) -> Scalar:
    """64 random bits. Frames depend on this, so it never changes."""
    z = u64(key) + u64(position) * u64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))


@inline
def _fraction(high: Scalar, low: Scalar) -> Scalar:
    """A 24-bit and a 16-bit integer as one number strictly between 0 and 1."""
    return f32(high) * f32(2.0**-24) + (f32(low) + f32(0.5)) * f32(2.0**-40)


@inline
def gaussian_from_bits(bits: Scalar) -> tuple[Scalar, Scalar]:
    """One CN(0, 1) sample by Box and Muller's method: 40 bits of radius and 24 of angle.

    The power is exponential out to a tail probability of 2^−41 at either end, so both rare
    noise peaks and rare deep fades come at their true rate.
    """
    high, low = i32(bits >> u64(40)), i32((bits >> u64(24)) & u64(0xFFFF))
    uniform = _fraction(high, low)
    octaves, f = split_octave(uniform)
    if uniform > f32(0.75):  # 1 − uniform keeps the digits that rounding took from uniform
        f = -_fraction(i32(high ^ i32(0xFFFFFF)), i32(low ^ i32(0xFFFF)))
    radius = np.sqrt(-(octaves + log_one_plus(f)))
    sine, cosine = sincos_turns(f32(i32(bits & u64(0xFFFFFF))) * f32(2.0**-24) - f32(0.5))
    return radius * cosine, radius * sine


@kernel
def _fill_gaussian(
    key: np.uint64, start: int, mean: Scalar, scale: Scalar, out: np.ndarray
) -> None:
    for index in range(len(out) // 2):
        real, imaginary = gaussian_from_bits(splitmix64(key, start + index))
        out[2 * index] = mean + scale * real
        out[2 * index + 1] = scale * imaginary


def fill_gaussian(
    key: np.uint64, start: int, out: np.ndarray, scale: float = 1.0, mean: float = 0.0
) -> np.ndarray:
    """Fill contiguous complex64 `out` with items `start` onward of a CN(mean, scale²) stream."""
    _fill_gaussian(key, start, f32(mean), f32(scale), out.reshape(-1).view(np.float32))
    return out


@kernel
def _fill_uniform(key: np.uint64, start: int, alphabet: int, out: np.ndarray) -> None:
    for index in range(len(out)):
        out[index] = ((splitmix64(key, start + index) >> u64(32)) * u64(alphabet)) >> u64(32)


@kernel
def _fill_bits(key: np.uint64, start: int, out: np.ndarray) -> None:
    # One draw serves eight items: the lowest bit of each of its bytes.
    words = np.empty((start % 8 + len(out) + 7) // 8, np.uint64)
    for index in range(len(words)):
        words[index] = splitmix64(key, start // 8 + index) & u64(0x0101010101010101)
    items = words.view(np.uint8)[start % 8 :]
    for index in range(len(out)):
        out[index] = items[index]


class RandomMessages:
    """Independent, uniform message streams with values from 0 to `alphabet` − 1."""

    def __init__(self, messages: int, alphabet: int = 2, seed: int = 0) -> None:
        self._alphabet = alphabet
        self._keys = [stream_key(seed, "message", number) for number in range(1, messages + 1)]

    def draw(self, start: int, count: int) -> np.ndarray:
        """Items `start` to `start + count` of every stream, as uint8 [message, time]."""
        out = np.empty((len(self._keys), count), np.uint8)
        for key, stream in zip(self._keys, out, strict=True):
            self._fill(key, start, stream)
        return out

    def draw_one(self, message: int, start: int, count: int) -> np.ndarray:
        """The same for one message, counted from 1."""
        stream = np.empty(count, np.uint8)
        self._fill(self._keys[message - 1], start, stream)
        return stream

    def _fill(self, key: np.uint64, start: int, stream: np.ndarray) -> None:
        if self._alphabet == 2:
            _fill_bits(key, start, stream)
        else:
            _fill_uniform(key, start, self._alphabet, stream)
