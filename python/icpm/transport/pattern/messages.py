"""The test pattern's messages, and the note by which a header describes them."""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np

from icpm.errors import InputError
from icpm.phy.chain import CodedScheme
from icpm.phy.random import MAX_SEED, RandomMessages
from icpm.waveform.header import CONTENTS, Header

#: With this much payload, all else in a frame comes to under a tenth of it.
DEFAULT_FRAME_SYMBOLS = 20_000
MAX_FRAME_SYMBOLS = 1 << 19
#: Stands for the frames left of a transmission that has no end.
ENDLESS = (1 << 32) - 1
# Positions start again from 0 well before the header's 48 bits run out.
_POSITIONS = 1 << 47
_NOTE = struct.Struct(">IQ")


class PatternNote(NamedTuple):
    """How many frames follow this one, or ENDLESS, and the seed of the messages."""

    frames_left: int
    seed: int

    def to_bytes(self) -> bytes:
        return _NOTE.pack(*self)

    @classmethod
    def of(cls, header: Header) -> PatternNote | None:
        """None if the header's note is none of these. Later releases may add bytes to it."""
        if header.content != CONTENTS.index("test-pattern") or len(header.note) < _NOTE.size:
            return None
        note = cls(*_NOTE.unpack_from(header.note))
        return note if note.seed <= MAX_SEED else None


def whole_blocks(coded: CodedScheme, symbols: int) -> int:
    """The fewest blocks that fill so many symbols of a frame."""
    if coded.block_symbols > MAX_FRAME_SYMBOLS:
        raise InputError(
            f"a block takes {coded.block_symbols} symbols, past a frame's limit of "
            f"{MAX_FRAME_SYMBOLS}; use a shorter channel code or fewer symbols a codeword"
        )
    return min(-(-symbols // coded.block_symbols), MAX_FRAME_SYMBOLS // coded.block_symbols)


def next_position(position: int, symbols: int) -> int:
    """The position of the frame after one of so many payload symbols."""
    return position + symbols if position < _POSITIONS else 0


class Pattern:
    """The streams of a Message Source with this `seed`, addressed by a frame's position."""

    def __init__(self, coded: CodedScheme, seed: int) -> None:
        self._coded, self._messages = coded, coded.scheme.problem.messages
        self._streams = RandomMessages(self._messages, coded.item_alphabet, seed)

    def items(self, message: int, position: int, blocks: int) -> np.ndarray:
        """The uint8 items of `message` in the `blocks` that start at payload symbol `position`."""
        size = self._coded.block_items(message)
        first = position // self._coded.block_symbols
        return self._streams.draw_one(message, first * size, blocks * size)

    def all_items(self, position: int, blocks: int) -> list[np.ndarray]:
        """Those of every message, x1 first."""
        return [self.items(number + 1, position, blocks) for number in range(self._messages)]
