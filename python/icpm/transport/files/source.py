"""Broadcasting files in frames of format 2."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from icpm.errors import InputError, check_number
from icpm.phy.chain import CodedScheme
from icpm.transport.base import Batch
from icpm.transport.files import fountain
from icpm.transport.files.encoder import PartEncoder
from icpm.transport.files.message_file import MessageFile
from icpm.transport.files.order import PieceOrder
from icpm.transport.files.phases import Note, Part, Phase, Schedule, length_bytes
from icpm.transport.pieces import PieceFormat
from icpm.transport.read_ahead import read_ahead
from icpm.transport.signalling import design_number, design_of, header_for

_MAX_REPEAT = 1 << 62
# Enough to spread the cost of a call, and of a fountain's pass over its generation.
_BATCH_SYMBOLS = 1 << 20
# With many messages a batch is shorter, so that all their symbols together are no more than this.
_BATCH_MESSAGE_SYMBOLS = 1 << 23
# Positions wrap at 2^48 symbols, after most of a year at 10 Msym/s; they start again before that.
_POSITIONS = 1 << 47
# A later pass of a plan's phase of up to so many pieces is chosen among so many runs of pieces.
_MAX_CHOSEN_PIECES = 1024
_CHOICES = 256


def check_repeat(repeat: object, is_fountain: bool) -> float:
    passes = check_number("repeat", repeat, 0, _MAX_REPEAT)
    if not (is_fountain or passes.is_integer()):
        raise InputError(
            f"`repeat` is {passes:g}, but a carousel sends whole passes; "
            "give a whole number, or `repair=fountain`"
        )
    return passes


def describe_files(files: Mapping[int, MessageFile]) -> list[dict[str, Any]]:
    return [
        {"message": message, "length": file.length, "sha256": file.sha256.hex()}
        for message, file in files.items()
    ]


class FileSource:
    """Sends `files` under one coded scheme, or by the phases of a plan.

    Args:
        what: The scheme, whose messages are then the whole files, or the plan's schedule.
        files: By message number.
        is_fountain: Whether later passes send fresh repair pieces, or the same pieces again.
        repeat: The passes to send, which under a fountain may be a fraction; 0 is without end.

    Attributes:
        frames_per_pass: The frames that hold every piece of every file once.
    """

    def __init__(
        self,
        what: CodedScheme | Schedule,
        files: Mapping[int, MessageFile],
        is_fountain: bool,
        repeat: float = 1,
    ) -> None:
        self.files, self._is_fountain = files, is_fountain
        self.repeat = check_repeat(repeat, is_fountain)
        self._lengths = {message: file.length for message, file in files.items()}
        self._length_bytes = length_bytes(max(self._lengths.values()))
        if isinstance(what, Schedule):
            what.check_files(files)
            self._design = design_number(what.fingerprint)
            self._phases = dict(enumerate(what.phases, 1))
        else:
            self._design, self._phases = design_of(what), {0: self._whole_files(what)}
        self._formats = {n: PieceFormat(phase.coded, n) for n, phase in self._phases.items()}
        self.frames_per_pass = self._frames_in(1)
        whole, fraction = divmod(self.repeat, 1)
        self.total_frames = int(whole) * self.frames_per_pass + self._frames_in(fraction)
        if is_fountain:
            fountain.warm_up()

    def _whole_files(self, coded: CodedScheme) -> Phase:
        pieces = PieceFormat(coded)
        parts = [Part.whole(message, length) for message, length in self._lengths.items()]
        longest = max(
            PieceOrder(part.stop, pieces.content_bytes(part.file), self._is_fountain).pass_pieces
            for part in parts
        )
        # Each header has a note on one message, and a pass must get round to all of them.
        frames = max(-(-longest // pieces.per_frame), len(parts))
        return Phase(coded, tuple((part,) for part in parts), frames * pieces.per_frame)

    def _pieces_in(self, number: int, passes: float) -> int:
        pieces = math.ceil(round(self._phases[number].pieces * passes, 6))
        return max(pieces, 1) if passes else 0

    def _frames_in(self, passes: float) -> int:
        return sum(
            -(-self._pieces_in(number, passes) // pieces.per_frame)
            for number, pieces in self._formats.items()
        )

    def batches(self) -> Iterator[Batch]:
        return read_ahead(self._batches())

    def _batches(self) -> Iterator[Batch]:
        encoders: list[PartEncoder] = []
        for done in range(math.ceil(self.repeat)) if self.repeat else itertools.count():
            share = min(self.repeat - done, 1) if self.repeat else 1
            for number, phase in self._phases.items():
                if len(self._phases) > 1 or not encoders:
                    encoders = self._encoders(number)
                first = done * phase.pieces
                if number and done and self._is_fountain and phase.pieces <= _MAX_CHOSEN_PIECES:
                    first = _sufficient_start(first * _CHOICES, phase.pieces, encoders)
                first %= _POSITIONS // self._formats[number].symbols
                yield from self._send(number, encoders, first, self._pieces_in(number, share))

    def _encoders(self, number: int) -> list[PartEncoder]:
        pieces = self._formats[number]
        return [
            PartEncoder(pieces, message, terms, self.files, self._is_fountain)
            for message, terms in enumerate(self._phases[number].terms, 1)
        ]

    def _send(
        self, number: int, encoders: list[PartEncoder], first: int, count: int
    ) -> Iterator[Batch]:
        phase, pieces = self._phases[number], self._formats[number]
        header = header_for(phase.coded, "fountain" if self._is_fountain else "carousel")
        if number:  # the plan tells the rates
            header = replace(header, design=self._design, phase=number, info_bytes=())
        size, files = self._length_bytes, self.files
        notes = [
            Note(place, files[file].sha256, files[file].length).to_bytes(size)
            for place, file in enumerate(phase.noted_files, 1)
        ]
        most_symbols = min(_BATCH_SYMBOLS, _BATCH_MESSAGE_SYMBOLS // len(encoders))
        most_frames, end = (
            max(1, most_symbols // (pieces.per_frame * pieces.symbols)),
            first + count,
        )
        while first < end:
            per_frame = min(pieces.per_frame, end - first)
            frames = min(most_frames, (end - first) // per_frame)
            headers = [
                replace(
                    header,
                    position=piece * pieces.symbols,
                    note=notes[_turn(piece // pieces.per_frame, len(notes))],
                )
                for piece in range(first, first + frames * per_frame, per_frame)
            ]
            bits = [encoder.bits(first, frames * per_frame) for encoder in encoders]
            yield headers, phase.coded.modulate(bits).reshape(frames, -1)
            first += frames * per_frame

    def status(self) -> dict[str, Any]:
        pieces = next(iter(self._formats.values()))
        messages = range(1, pieces.coded.scheme.problem.messages + 1)
        return {
            "format": 2,
            "frames_per_pass": self.frames_per_pass,
            "bytes_per_frame": pieces.per_frame * max(map(pieces.content_bytes, messages)),
            "design": f"{self._design:06x}",
            "files": describe_files(self.files),
        }


def _sufficient_start(first: int, count: int, encoders: list[PartEncoder]) -> int:
    """Where `count` repair pieces begin that give every message by themselves.

    Just any would need a few more, and so a receiver that missed a short phase many more passes.
    """
    sizes = {encoder.order.source_pieces for encoder in encoders}
    for start in range(first, first + _CHOICES * count, count):
        if all(fountain.is_sufficient(size, np.arange(start, start + count)) for size in sizes):
            return start
    return first


def _turn(frame: int, messages: int) -> int:
    """Whose note a frame has. Each round starts one later, against periodic losses."""
    return (frame + frame // messages) % messages
