"""What a broadcast of files sends, and when: phases, each with its own scheme and byte ranges."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from icpm.phy.chain import CodedScheme
from icpm.phy.ostbc import Ostbc
from icpm.transport.files.message_file import HASH_BYTES
from icpm.transport.files.order import PieceOrder
from icpm.transport.pieces import PieceFormat
from icpm.transport.signalling import header_for
from icpm.waveform.base import Waveform
from icpm.waveform.framer import frame_periods
from icpm.waveform.header import Header

_DIGEST_BYTES = 4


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

    def order(self, piece_bytes: int, fountain: bool = True) -> PieceOrder:
        """Its pieces, of which `pass_pieces` do if none is lost."""
        return PieceOrder(self.stop - self.start, piece_bytes, fountain)


@dataclass(frozen=True)
class Phase:
    """A stretch of a broadcast under one scheme.

    Attributes:
        coded: The scheme and its channel code. The receivers of its problem are those that take
            part, by their names.
        parts: What each of the scheme's messages carries.
        pieces: How many pieces of each message are sent.
    """

    coded: CodedScheme
    parts: tuple[Part, ...]
    pieces: int

    def periods(self, waveform: Waveform, ostbc: Ostbc, lengths: Mapping[int, int]) -> float:
        """The airtime as a phase of a plan, in periods of 1/Rs, for files of these `lengths`."""
        pieces = PieceFormat(self.coded)
        note = Note(1, bytes(_DIGEST_BYTES), 0).to_bytes(length_bytes(self.parts, lengths))
        header = replace(header_for(self.coded, "fountain"), phase=1, info_bytes=(), note=note)
        full, rest = divmod(self.pieces, pieces.per_frame)
        airtime = full * frame_periods(waveform, ostbc, header, pieces.per_frame * pieces.symbols)
        if rest:
            airtime += frame_periods(waveform, ostbc, header, rest * pieces.symbols)
        return airtime


@dataclass(frozen=True, eq=False)
class Schedule:
    """The phases of a plan, as both ends know them.

    Attributes:
        fingerprint: Identifies the plan; headers carry its start.
        phases: In the order sent. The parts that a receiver wants must cover its wanted files.
        lengths: The bytes of every file, by message number.
        hashes: The SHA-256 of those files for which the plan has one.
    """

    fingerprint: bytes
    phases: tuple[Phase, ...]
    lengths: Mapping[int, int]
    hashes: Mapping[int, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Note:
    """What a frame's header says about the file of one of its scheme's messages.

    The messages take turns. A note needs no side information, so a receiver can tell from it which
    of its cached files is stale, and whether a partial file is the one being sent.

    Attributes:
        message: The scheme's message.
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


def length_bytes(parts: tuple[Part, ...], lengths: Mapping[int, int]) -> int:
    """The size of a note's length field, which is the same throughout a phase."""
    return max(1, -(-max(lengths[part.file] for part in parts).bit_length() // 8))
