"""Frames of the user's own symbols: cutting a stream into them, and taking them as they come."""

from __future__ import annotations

import struct
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from icpm.errors import InputError, check_integer
from icpm.phy.chain import CodedScheme
from icpm.transport.base import Reception
from icpm.transport.pattern.messages import MAX_FRAME_SYMBOLS, next_position, whole_blocks
from icpm.transport.settings import LinkSettings
from icpm.transport.signalling import Mismatch, announced, check_content, header_for
from icpm.waveform.base import Frame
from icpm.waveform.header import CONTENTS, Header


class SymbolCutter:
    """Cuts a stream of symbols into payloads of whole blocks, each with its header.

    A payload has about `frame_symbols`, and ends early where the rotation changes.
    """

    def __init__(self, coded: CodedScheme, frame_symbols: int) -> None:
        frame_symbols = check_integer("frame_symbols", frame_symbols, 1, MAX_FRAME_SYMBOLS)
        self._block, self._own_rotation = coded.block_symbols, coded.scheme.rotation
        self._header = header_for(coded, "symbols")
        self._symbols = np.empty(whole_blocks(coded, frame_symbols) * self._block, np.complex64)
        self.restart()

    def restart(self) -> None:
        self._header, self._filled = replace(self._header, position=0, rotation=None, note=b""), 0

    @property
    def room(self) -> int:
        """How many more symbols complete a frame."""
        return len(self._symbols) - self._filled

    def add(self, symbols: np.ndarray) -> Iterator[tuple[Header, np.ndarray]]:
        """Take at most `room` symbols, and yield the frame that they complete."""
        self._symbols[self._filled : self._filled + len(symbols)] = symbols
        self._filled += len(symbols)
        if not self.room:
            yield from self.cut()

    def turn(self, rotation: float) -> Iterator[tuple[Header, np.ndarray]]:
        """The block that the next symbol belongs to, and all after it, have this rotation."""
        announced_rotation = None if rotation == self._own_rotation else rotation
        if announced_rotation != self._header.rotation:
            yield from self.cut()
            self._header = replace(self._header, rotation=announced_rotation)

    def fill(self, zeros: Sequence[int]) -> Iterator[tuple[Header, np.ndarray]]:
        """The next block ends in so many `zeros` of each message, or of all if there is one."""
        yield from self.cut()
        self._header = replace(self._header, note=struct.pack(f">{len(zeros)}H", *zeros))

    def cut(self) -> Iterator[tuple[Header, np.ndarray]]:
        """Yield the whole blocks so far as a frame, if there are any."""
        spare = self._filled % self._block
        if count := self._filled - spare:
            header, payload = self._header, self._symbols[:count].copy()
            self._symbols[:spare], self._filled = self._symbols[count : self._filled], spare
            self._header = replace(header, position=next_position(header.position, count), note=b"")
            yield header, payload


def zero_fill(header: Header, coded: CodedScheme) -> list[int]:
    """The zeros that end each message's bits in a frame's first block; empty if there are none."""
    if header.content != CONTENTS.index("symbols") or not header.note:
        return []
    messages = coded.scheme.problem.messages
    if len(header.note) not in (2, 2 * messages):
        raise Mismatch("symbols in a form that this release does not know; upgrade gr-icpm")
    zeros = [count for (count,) in struct.iter_unpack(">H", header.note)]
    return zeros * (messages // len(zeros))


class SymbolSink:
    """Keeps the frames that carry symbols of `coded`, a test pattern's too, undecoded.

    Attributes:
        frames: For the owner to take.
    """

    name = problem = ""
    complete = hopeless = False

    def __init__(self, coded: CodedScheme) -> None:
        self._coded, self._settings = coded, LinkSettings(fec=coded.fec)
        self.frames: deque[Frame[Header]] = deque()
        self._rotation: float | None = None
        self._symbols = 0

    def mismatch(self, frame: Frame[Any]) -> str:
        try:
            self._check(frame)
        except Mismatch as mismatch:
            return str(mismatch)
        return ""

    def _check(self, frame: Frame[Any]) -> None:
        if frame.signal is None:
            raise Mismatch("the link for files, not a stream of symbols; set both ends to the same")
        header, ours = frame.header, self._coded
        check_content(header, "symbols", "test-pattern")
        announced(ours.scheme, header, self._settings)
        if header.info_bytes != ours.header_info_bytes:
            raise Mismatch("other code rates; give the same `code_rate`")
        zero_fill(header, ours)
        size = ours.block_symbols
        if not len(frame.symbols) or len(frame.symbols) % size or header.position % size:
            raise Mismatch("frames that split the blocks of the code; give the same `fec`")
        if header.rotation not in (None, self._rotation):
            try:
                replace(ours.scheme, rotation=header.rotation)
            except InputError as error:
                raise Mismatch(f"a rotation that the scenario cannot take: {error}") from None
            self._rotation = header.rotation

    def warm_up(self) -> None:
        pass

    def margin(self, frame: Frame[Any]) -> float:
        return 0.0

    def decode(self, frames: Sequence[Frame[Any]]) -> list[None]:
        return [None] * len(frames)

    def deliver(self, frames: Sequence[Frame[Any]], decoded: Sequence[None]) -> None:
        self._symbols += sum(len(frame.symbols) for frame in frames)
        self.frames.extend(frames)

    def finish(self) -> None:
        pass

    def status(self) -> dict[str, Any]:
        return {"symbols": self._symbols}

    def progress(self) -> tuple[float, str]:
        return 0.0, ""

    def likely_cause(self, reception: Reception) -> str:
        return ""

    def shortfall(self) -> str:
        return ""
