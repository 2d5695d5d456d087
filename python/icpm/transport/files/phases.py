"""What a broadcast of files sends, and when: phases, each with its own scheme and byte ranges."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from icpm.errors import InputError
from icpm.phy.chain import CodedScheme
from icpm.phy.ostbc import Ostbc
from icpm.transport.files.message_file import HASH_BYTES, MessageFile
from icpm.transport.pieces import pieces_per_frame
from icpm.waveform.base import Waveform
from icpm.waveform.framer import frame_periods
from icpm.waveform.header import Header

_DIGEST_BYTES = 4
_MAX_NOTED_FILES = 255


@dataclass(frozen=True)
class Part:
    """The bytes from `start` up to `stop` of the file with the message number `file`.

    A file is sent followed by its SHA-256, and offsets count through both.
    """

    file: int
    start: int
    stop: int

    @classmethod
    def whole(cls, file: int, length: int) -> Part:
        return cls(file, 0, length + HASH_BYTES)


#: What a message carries: the XOR of these parts, the shorter ones filled up with zeros.
Terms = tuple[Part, ...]


def size_of(terms: Terms) -> int:
    """The bytes of a message. One with no terms is all zeros, and only fills its place."""
    return max((term.stop - term.start for term in terms), default=0)


@dataclass(frozen=True)
class Phase:
    """A stretch of a broadcast under one scheme.

    Attributes:
        coded: The scheme and its channel code. The receivers of its problem are those that take
            part, by their names.
        terms: What each of the scheme's messages carries.
        pieces: How many pieces of each message are sent.
    """

    coded: CodedScheme
    terms: tuple[Terms, ...]
    pieces: int

    @cached_property
    def noted_files(self) -> tuple[int, ...]:
        """The files that the notes of its frames are about, by a note's number."""
        files = dict.fromkeys(term.file for terms in self.terms for term in terms)
        return tuple(files)[:_MAX_NOTED_FILES]


def phase_periods(
    waveform: Waveform, ostbc: Ostbc, piece_symbols: int, pieces: int, longest_file: int
) -> float:
    """The airtime of a phase of a plan in periods of 1/Rs, all overhead included.

    Args:
        waveform: How its frames are sent.
        ostbc: Their space-time code.
        piece_symbols: The symbols that carry one piece of every message.
        pieces: How many of those there are.
        longest_file: The bytes of the plan's longest file, which set the size of the headers.
    """
    note = Note(1, bytes(_DIGEST_BYTES), 0).to_bytes(length_bytes(longest_file))
    header, per_frame = Header(0, 0, 0, phase=1, note=note), pieces_per_frame(piece_symbols)
    full, rest = divmod(pieces, per_frame)
    return sum(
        frames * frame_periods(waveform, ostbc, header, count * piece_symbols)
        for frames, count in ((full, per_frame), (1, rest))
        if frames and count
    )


@dataclass(frozen=True, eq=False)
class Schedule:
    """The phases of a plan, as both ends know them.

    Attributes:
        fingerprint: Identifies the plan; headers carry its start.
        phases: In the order sent. The messages that a receiver wants must give its wanted files.
        lengths: The bytes of every file, by message number.
        hashes: The SHA-256 of those files for which the plan has one.
    """

    fingerprint: bytes
    phases: tuple[Phase, ...]
    lengths: Mapping[int, int]
    hashes: Mapping[int, bytes] = field(default_factory=dict)

    @property
    def frames(self) -> int:
        """How many frames a pass has."""
        per_frame = (pieces_per_frame(phase.coded.block_symbols) for phase in self.phases)
        return sum(-(-phase.pieces // n) for phase, n in zip(self.phases, per_frame, strict=True))

    def heard_by(self, name: str) -> dict[tuple[int, int], Terms]:
        """The messages that the receiver of this name decodes, by (phase, message)."""
        return {
            (number, message): phase.terms[message - 1]
            for number, phase in enumerate(self.phases, 1)
            for receiver in phase.coded.scheme.problem.receivers
            if receiver.name == name
            for message in receiver.wants
        }

    def check_files(self, files: Mapping[int, MessageFile]) -> None:
        """Raise InputError unless these are the files that the plan was made for."""
        for message, file in files.items():
            if file.length != self.lengths[message]:
                change = f"has {file.length} bytes, not the plan's {self.lengths[message]}"
            elif file.sha256 != self.hashes.get(message, file.sha256):
                change = "has changed since the plan was made"
            else:
                continue
            raise InputError(
                f"message {message}: {file.path} {change}; get the planned file, or plan again"
            )


@dataclass(frozen=True)
class Note:
    """What a frame's header says about one of the files.

    The files take turns. A note needs no side information, so a receiver can tell from it which
    of its cached files is stale, and whether a partial file is the one being sent.

    Attributes:
        message: The file's message or, under a plan, its place in the phase's `noted_files`.
        digest: The start of the file's SHA-256.
        length: The file's bytes.
    """

    message: int
    digest: bytes
    length: int

    def to_bytes(self, size: int) -> bytes:
        """With the length in `size` bytes."""
        return (
            bytes([self.message]) + self.digest[:_DIGEST_BYTES] + self.length.to_bytes(size, "big")
        )

    @classmethod
    def of(cls, header: Header, messages: int) -> Note | None:
        packed, split = header.note, 1 + _DIGEST_BYTES
        if not split < len(packed) <= split + 8 or not 1 <= packed[0] <= messages:
            return None
        return cls(packed[0], packed[1:split], int.from_bytes(packed[split:], "big"))


def length_bytes(longest_file: int) -> int:
    """The size of a note's length field, which is the same throughout a broadcast."""
    return max(1, -(-longest_file.bit_length() // 8))
