"""From a frame's symbols and the cached files to checked pieces, for either frame format."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from icpm.coding.problem import Receiver
from icpm.phy.chain import CodedScheme
from icpm.transport.files.chunks import DATA_BYTES, Opened, count_of, open_chunks
from icpm.transport.files.collector import Pieces
from icpm.transport.files.encoder import PartEncoder
from icpm.transport.files.format1 import FrameFormat
from icpm.transport.files.message_file import MessageFile
from icpm.transport.files.phases import Note, Part, Phase, Terms, size_of
from icpm.transport.pieces import PieceFormat
from icpm.transport.signalling import Mismatch
from icpm.waveform.base import Frame
from icpm.waveform.format1_header import Format1Header
from icpm.waveform.header import Header


@dataclass
class Decoded:
    """What a frame held, by the message numbers of the files.

    Attributes:
        note: (file, the start of its hash, its length or None), if the header had one.
        chunks: For format 1, the chunks that passed their check, each with its number.
        pieces: For format 2.
        good: How many chunks or pieces passed their check.
        bad: How many failed it.
        offered_bytes: What the frame had room for of each file.
    """

    note: tuple[int, bytes, int | None] | None = None
    chunks: list[tuple[int, list[Opened]]] = field(default_factory=list)
    pieces: list[tuple[int, Pieces]] = field(default_factory=list)
    good: int = 0
    bad: int = 0
    offered_bytes: dict[int, int] = field(default_factory=dict)


def unbroken_runs(frames: Iterable[Frame[Any]]) -> Iterator[list[Frame[Any]]]:
    """`frames` of one reader in runs, each of which carries one stretch of every message."""
    run: list[Frame[Any]] = []
    for frame in frames:
        if run and not _follows(frame, run[-1]):
            yield run
            run = []
        run.append(frame)
    if run:
        yield run


def _follows(frame: Frame[Any], last: Frame[Any]) -> bool:
    if frame.signal is None:
        return bool(frame.header.sequence == last.header.sequence + 1)
    return bool(frame.header.position == last.header.position + len(last.symbols))


def _joined(run: Sequence[Frame[Any]]) -> tuple[np.ndarray, np.ndarray]:
    """The symbols and the SNRs of the frames, end to end."""
    if len(run) == 1:
        return run[0].symbols, run[0].snrs
    return np.concatenate([f.symbols for f in run]), np.concatenate([f.snrs for f in run])


class Format1Reader:
    """Reads frames of `frame_format` for `receiver`, which has the files `cached`."""

    def __init__(
        self, frame_format: FrameFormat, receiver: Receiver, cached: Mapping[int, MessageFile]
    ) -> None:
        self.format, self._receiver, self._cached = frame_format, receiver, list(cached.values())
        self.decoder = frame_format.coding.decoder(receiver, give_up=True)

    def check(self, frame: Frame[Format1Header]) -> None:
        """Raise Mismatch if the frame's transmitter differs from what is expected."""
        header = frame.header
        ours = self.format.header(header.sequence, header.digest)
        if header.version != ours.version:
            raise Mismatch(f"frame format {header.version}, not 1; use the same release")
        if header.antennas != ours.antennas:
            counts = f"{header.antennas or 8} antennas, not {ours.antennas or 8}"
            raise Mismatch(f"{counts}; give the same `stbc`")
        if header.coded != ours.coded:
            raise Mismatch(f"{'a' if header.coded else 'no'} channel code; give the same `fec`")
        if header.design != ours.design:
            same = "scenario and `fec`" if ours.coded else "scenario"
            raise Mismatch(
                f"another design (fingerprint {header.design:05x}, not {ours.design:05x}); "
                f"give both ends the same {same}"
            )

    def read(self, run: Sequence[Frame[Format1Header]], wanted: Collection[int]) -> list[Decoded]:
        """Decode one of `unbroken_runs`, if any of its files is `wanted`."""
        form, first = self.format, run[0].header.sequence
        results = [
            Decoded((form.described_by(sequence), frame.header.digest.to_bytes(2, "big"), None))
            for sequence, frame in enumerate(run, first)
        ]
        if not wanted:
            return results
        rows = self.decoder.decide(*_joined(run), form.bits(self._cached, first, len(run)))
        for message, bits in zip(self._receiver.wants, rows, strict=True):
            if message not in wanted:
                continue
            opened = open_chunks(form.chunks_in(bits, message), message, first * form.chunks)
            for decoded, chunks in zip(results, opened, strict=True):
                decoded.chunks.append((message, chunks))
                decoded.good += (good := count_of(chunks))
                decoded.bad += form.chunks - good
                decoded.offered_bytes[message] = form.chunks * DATA_BYTES
        return results


@dataclass(frozen=True)
class PlannedShare:
    """Phase `number` of a plan, and where a receiver puts each of its messages that is of use."""

    number: int
    phase: Phase
    targets: Mapping[int, Part]


class PhaseReader:
    """Reads the frames of one phase of format 2.

    Args:
        coded: The phase's scheme and channel code.
        share: What a plan says of it; None if each message is the whole file of its own number.
        receiver: In the scheme's problem; None if this receiver takes no part.
        cached: The receiver's files.
        is_fountain: Whether the pieces are a fountain's, or a carousel's.
    """

    def __init__(
        self,
        coded: CodedScheme,
        share: PlannedShare | None,
        receiver: Receiver | None,
        cached: Mapping[int, MessageFile],
        is_fountain: bool,
    ) -> None:
        self._format = form = PieceFormat(coded, share.number if share else 0)
        self._wants, self._is_fountain = receiver.wants if receiver else (), is_fountain
        self.decoder = None if receiver is None else coded.decoder(receiver, give_up=True)
        messages = tuple(range(1, coded.scheme.problem.messages + 1))
        self._noted = share.phase.noted_files if share else messages
        self._known = []
        for message in receiver.knows if receiver else ():
            if share is None:
                terms: Terms = (Part.whole(message, cached[message].length),)
            else:
                terms = share.phase.terms[message - 1]
            self._known.append(PartEncoder(form, message, terms, cached, is_fountain))
        # For each wanted message: its file, its range there, and the terms to take out of it.
        self._targets: dict[int, tuple[int, Part | None, PartEncoder | None]] = {}
        if share is None:
            self._targets = {message: (message, None, None) for message in self._wants}
        else:
            for message, part in share.targets.items():
                terms = share.phase.terms[message - 1]
                held = tuple(term for term in terms if term.file in cached)
                others = PartEncoder(form, message, held, cached, is_fountain, size_of(terms))
                self._targets[message] = part.file, part, others

    def check(self, frame: Frame[Header]) -> None:
        symbols = self._format.symbols
        if (
            len(frame.symbols) % symbols
            or frame.header.position % symbols
            or not len(frame.symbols)
        ):
            raise Mismatch("frames that hold no whole pieces; give both ends the same scenario")

    def read(self, run: Sequence[Frame[Header]], wanted: Collection[int]) -> list[Decoded]:
        """Decode one of `unbroken_runs`, if any of its files is `wanted`."""
        form, results = self._format, [Decoded(self._note(frame.header)) for frame in run]
        targets = {m: target for m, target in self._targets.items() if target[0] in wanted}
        if self.decoder is None or not targets:
            return results
        counts = [len(frame.symbols) // form.symbols for frame in run]
        first, count = run[0].header.position // form.symbols, sum(counts)
        known = [encoder.bits(first, count) for encoder in self._known]
        rows = self.decoder.decide(*_joined(run), known)
        for message, bits in zip(self._wants, rows, strict=True):
            if message not in targets:
                continue
            file, part, others = targets[message]
            contents, passed = form.open(message, first, bits)
            size, done, good = 0, 0, passed.tolist()
            if others is not None:
                contents, size = contents ^ others.contents(first, count), others.order.size
            for decoded, pieces in zip(results, counts, strict=True):
                own = contents[done : done + pieces], good[done : done + pieces]
                found = Pieces(first + done, *own, self._is_fountain, part, size)
                decoded.pieces.append((file, found))
                decoded.good += sum(found.good)
                decoded.bad += pieces - sum(found.good)
                decoded.offered_bytes[file] = (
                    decoded.offered_bytes.get(file, 0) + found.contents.size
                )
                done += pieces
        return results

    def _note(self, header: Header) -> tuple[int, bytes, int | None] | None:
        note = Note.of(header, len(self._noted))
        return (self._noted[note.message - 1], note.digest, note.length) if note else None
