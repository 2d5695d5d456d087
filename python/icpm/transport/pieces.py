"""Checked pieces: the bytes that each message contributes to a frame of format 2."""

from __future__ import annotations

import struct
from functools import lru_cache
from typing import TypeVar

import numpy as np

from icpm.errors import InputError
from icpm.phy.chain import CodedScheme
from icpm.transport.checks import CHECK_BYTES, piece_checks
from icpm.waveform.fields import pseudo_random_bytes
from icpm.waveform.header import FORMAT_VERSION

# A block with fewer bits than this is no piece by itself; so many are joined as fill the next.
_LEAST_BLOCK_BITS = 64
_JOINED_BITS = 2000
# With this much payload, all else in a frame comes to under a tenth of it.
_LEAST_PAYLOAD_SYMBOLS = 20_000
_Count = TypeVar("_Count", int, np.ndarray)
_MAX_PAYLOAD_SYMBOLS = 1 << 19


def pieces_per_frame(piece_symbols: _Count) -> _Count:
    """How many pieces of each message a full frame has, if one takes so many symbols."""
    return -(-_LEAST_PAYLOAD_SYMBOLS // piece_symbols)


class PieceFormat:
    """How pieces fill the blocks of `coded`. Piece i of every message shares the same symbols.

    Args:
        coded: The scheme and its channel code.
        phase: The phase of a plan, from 1; 0 without a plan.

    Attributes:
        symbols: The payload symbols that carry one piece of every message.
        per_frame: The pieces of each message in a full frame.
    """

    def __init__(self, coded: CodedScheme, phase: int = 0) -> None:
        self.coded, self.phase = coded, phase
        sizes = [coded.info_bits(m) for m in range(1, coded.scheme.problem.messages + 1)]
        blocks = 1 if min(sizes) >= _LEAST_BLOCK_BITS else -(-_JOINED_BITS // min(sizes))
        self._bits = {message: blocks * size for message, size in enumerate(sizes, 1)}
        self.symbols = blocks * coded.block_symbols
        if self.symbols > _MAX_PAYLOAD_SYMBOLS:
            raise InputError(
                f"a frame would take {self.symbols} symbols, past the limit of "
                f"{_MAX_PAYLOAD_SYMBOLS}; use a shorter channel code or fewer symbols a codeword"
            )
        self.per_frame = pieces_per_frame(self.symbols)

    def content_bytes(self, message: int) -> int:
        """What a piece of `message` holds, besides its check."""
        return self._bits[message] // 8 - CHECK_BYTES

    def warm_up(self) -> None:
        """Load or compile the kernel."""
        self.seal(1, 0, np.zeros((1, self.content_bytes(1)), np.uint8))

    def seal(self, message: int, first: int, contents: np.ndarray) -> np.ndarray:
        """The information bits for uint8 `contents` [piece, byte], from piece number `first` on."""
        bits, size = self._bits[message], contents.shape[1]
        packed = np.zeros((len(contents), -(-bits // 8)), np.uint8)
        packed[:, :size] = contents
        packed[:, size : size + CHECK_BYTES] = self._checks(message, first, packed)
        packed ^= _whitening(message, packed.shape[1])
        return np.unpackbits(packed, axis=1, count=bits).reshape(-1)

    def open(self, message: int, first: int, bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The reverse: the contents [piece, byte], and whether each piece passed its check."""
        packed = np.packbits(bits.reshape(-1, self._bits[message]), axis=1)
        packed ^= _whitening(message, packed.shape[1])
        size = self.content_bytes(message)
        contents, checks = packed[:, :size], packed[:, size : size + CHECK_BYTES]
        return contents, (checks == self._checks(message, first, packed)).all(axis=1)

    def _checks(self, message: int, first: int, packed: np.ndarray) -> np.ndarray:
        stream = struct.pack(">HB", self.phase, message)
        return piece_checks(packed, self.content_bytes(message), stream, first)


@lru_cache(maxsize=256)
def _whitening(message: int, size: int) -> np.ndarray:
    return pseudo_random_bytes(f"message {message}", size, FORMAT_VERSION)
