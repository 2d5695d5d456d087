"""Loops over message streams, which hold one symbol a byte."""

from __future__ import annotations

import sys
from collections.abc import Sequence

import numpy as np

from icpm.compiled import kernel
from icpm.errors import check_list, refusal

#: Streams of equal length: a list of arrays, as a block gets them, or one 2-D array.
Streams = Sequence[np.ndarray] | np.ndarray

_TILE = 4096


def as_matrix(streams: Streams, dtype: type, count: int) -> np.ndarray:
    """`streams` as a contiguous [stream, count] array, copied only if it has to be."""
    if len(streams) == 0:
        return np.empty((0, count), dtype)
    if len(streams) == 1:
        streams = np.asarray(streams[0])[None]
    matrix: np.ndarray = np.ascontiguousarray(streams, dtype)
    if matrix.ndim != 2 or matrix.shape[1] != count:
        raise ValueError(f"expected streams of {count} items, not the shape {matrix.shape}")
    return matrix if matrix.flags.writeable else matrix.copy()


def whole_numbers(name: str, value: object, dimensions: int, wanted: str) -> np.ndarray:
    """A user's array, nested lists or generator as integers, or else an InputError."""
    array = value
    if not isinstance(value, np.ndarray):
        members = check_list(name, value, wanted, most=sys.maxsize - 1)
        if dimensions > 1 and len({np.shape(member) for member in members}) > 1:
            raise refusal(name, value, wanted)
        try:
            array = np.array(members, None if members else np.int64)
        except ValueError:  # lists of unequal lengths
            raise refusal(name, value, wanted) from None
    array = np.asarray(array)
    if array.ndim == dimensions and array.dtype.kind in "iu":
        return array
    if array.ndim == dimensions and array.dtype.kind in "bf" and (array % 1 == 0).all():
        return array.astype(np.int64)
    raise refusal(name, value, wanted)


def message_streams(messages: object, count: int) -> Streams:
    """The `messages` argument of an encoder. A block's list of arrays passes without a copy."""
    wanted = f"{count} equally long rows of whole numbers, one for each message"
    if isinstance(messages, list | tuple) and all(_is_stream(each) for each in messages):
        streams: Streams = messages
    else:
        streams = whole_numbers("messages", messages, 2, wanted)
    if len(streams) != count or len({len(each) for each in streams}) > 1:
        raise refusal("messages", messages, wanted)
    return streams


def _is_stream(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype == np.uint8


def room_in(buffers: Sequence[np.ndarray], index: int, count: int, dtype: type) -> np.ndarray:
    """The first `count` values of a caller's buffer, or a new array if there is no such buffer."""
    if index >= len(buffers):
        return np.empty(count, dtype)
    return buffers[index].reshape(-1)[:count].reshape(count)


def weighted_xor(streams: Streams, weights: np.ndarray, count: int) -> np.ndarray:
    """For each instant, the XOR of the `weights` of the streams whose lowest bit is set."""
    if len(streams) != len(weights):
        raise ValueError(f"expected {len(weights)} message streams, not {len(streams)}")
    if not len(weights):
        return np.zeros(count, weights.dtype)
    total = np.empty(count, weights.dtype)
    _weighted_xor(as_matrix(streams, np.uint8, count), weights, total)
    return total


@kernel
def _weighted_xor(streams: np.ndarray, weights: np.ndarray, total: np.ndarray) -> None:
    for start in range(0, len(total), _TILE):
        tile, stream, weight = total[start : start + _TILE], streams[0, start:], weights[0]
        for time in range(len(tile)):
            tile[time] = weight * np.uint8(stream[time] & 1)
        for index in range(1, len(weights)):
            stream, weight = streams[index, start:], weights[index]
            for time in range(len(tile)):
                tile[time] ^= weight * np.uint8(stream[time] & 1)


def count_bit_errors(sent: np.ndarray, decoded: np.ndarray) -> int:
    """The number of bits in which two byte streams differ."""
    return count_masked_errors(sent, decoded, 0xFF)


@kernel
def count_masked_errors(sent: np.ndarray, decoded: np.ndarray, mask: int) -> int:
    """Likewise, among the bits of each byte that are set in `mask`."""
    errors = 0
    for time in range(min(len(sent), len(decoded))):
        bits = np.uint8((sent[time] ^ decoded[time]) & np.uint8(mask))
        # A population count in parallel: pairs of bits, then fours, then the byte.
        bits = np.uint8(bits - ((bits >> 1) & 0x55))
        bits = np.uint8((bits & 0x33) + ((bits >> 2) & 0x33))
        errors += np.uint8((bits + (bits >> 4)) & 0x0F)
    return errors
