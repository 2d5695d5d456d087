"""Moving every n-th complex sample between a stream and a contiguous tile.

Given a strided loop, LLVM emits gather and scatter instructions, which on several processors
take twice as long as plain moves. It leaves atomic moves alone, and relaxed ones are plain moves.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from icpm.coding.streams import Streams, as_matrix
from icpm.compiled import inline

MAX_ANTENNAS = 8
#: Samples that a kernel works on at a time, few enough to stay in the first-level cache.
TILE = 256


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


@intrinsic
def _load(_typing: Any, words: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, signature, arguments), "monotonic", 8)

    return types.uint64(words, types.int64), generate


@intrinsic
def _store(_typing: Any, words: Any, index: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        builder.store_atomic(arguments[2], address, "monotonic", 8)
        return context.get_dummy_value()

    return types.none(words, types.int64, types.uint64), generate


def as_antennas(streams: Streams) -> tuple[np.ndarray, ...]:
    """Up to eight equally long streams as complex64, uncopied, repeated to a tuple of eight.

    Numba compiles anew for every length of tuple, so the true count is passed beside it.
    """
    rows = [as_matrix([stream], np.complex64, len(streams[0]))[0] for stream in streams]
    return tuple((rows * MAX_ANTENNAS)[:MAX_ANTENNAS])


def as_words(samples: np.ndarray) -> np.ndarray:
    """Contiguous complex64 samples as one flat array of 64-bit words."""
    return samples.reshape(-1).view(np.uint64)


@inline
def take_every(words: np.ndarray, first: int, step: int, count: int, tile: np.ndarray) -> None:
    for index in range(count):
        tile[index] = _load(words, first + index * step)


@inline
def put_every(words: np.ndarray, first: int, step: int, count: int, tile: np.ndarray) -> None:
    for index in range(count):
        _store(words, first + index * step, tile[index])


@inline
def copy_words(source: np.ndarray, first: int, target: np.ndarray, start: int, count: int) -> None:
    """For runs too short to repay a vector loop's set-up."""
    for index in range(count):
        _store(target, start + index, _load(source, first + index))
