"""Packets as segments, and the note by which a header lists them.

A segment is known by a digest of its content. A receiver can therefore find the side information
among the packets that it holds without sharing a numbering with the transmitter, and can check
what it decodes.
"""

from __future__ import annotations

import hashlib
import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from icpm.phy.chain import CodedScheme
from icpm.phy.scheme import Scheme
from icpm.transport.pattern.messages import Pattern

#: Enough for any UDP datagram.
MAX_PACKET_BYTES = 65_535
#: What holding a packet or a segment is taken to cost besides its bytes, so that empty ones count.
HOLDING_BYTES = 128
NUMBERS = 1 << 32
RUN = struct.Struct(">BBIH")
ENTRY = struct.Struct(">H4s")
_LAST = 1 << 15
# A packet that fits an Ethernet frame is one segment, if a codeword is one symbol.
_SEGMENT_BYTES, _LEAST_SEGMENT_BYTES = 1536, 64


class Entry(NamedTuple):
    """What a header says of a segment: its packet's number, its place in that, and its content."""

    number: int
    place: int
    is_last: bool
    length: int
    digest: bytes


class Segment(NamedTuple):
    entry: Entry
    content: bytes


def segment_bytes(scheme: Scheme) -> int:
    """The size of all but a packet's last segment."""
    return max(_SEGMENT_BYTES // scheme.symbols_per_codeword, _LEAST_SEGMENT_BYTES)


def digest_of(before: bytes, is_last: bool, content: bytes) -> bytes:
    """It covers the digest `before` too, so segments of two packets never pass as one."""
    return hashlib.sha256(before + bytes([is_last]) + content).digest()[:4]


def cut(packet: bytes, size: int, number: int = 0) -> list[Segment]:
    """The segments of `packet`. An empty one has one."""
    segments, digest = [], b""
    for place, start in enumerate(range(0, max(len(packet), 1), size)):
        content, is_last = packet[start : start + size], start + size >= len(packet)
        digest = digest_of(digest, is_last, content)
        segments.append(Segment(Entry(number, place, is_last, len(content), digest), content))
    return segments


def write_note(entries: Mapping[int, Sequence[Entry]]) -> bytes:
    """The note for consecutive segments of each message. An idle message takes no room."""
    note = b""
    for message, run in sorted(entries.items()):
        note += RUN.pack(message, len(run), run[0].number, run[0].place)
        note += b"".join(ENTRY.pack(e.length + _LAST * e.is_last, e.digest) for e in run)
    return note


def read_note(note: bytes) -> dict[int, list[Entry]] | None:
    """The reverse; None if `note` is malformed."""
    entries: dict[int, list[Entry]] = {}
    offset = 0
    try:
        while offset < len(note):
            message, count, number, place = RUN.unpack_from(note, offset)
            offset += RUN.size
            if message in entries or not count:
                return None
            entries[message] = []
            for _ in range(count):
                word, digest = ENTRY.unpack_from(note, offset)
                offset += ENTRY.size
                is_last = word >= _LAST
                entries[message].append(Entry(number, place, is_last, word % _LAST, digest))
                number, place = ((number + 1) % NUMBERS, 0) if is_last else (number, place + 1)
    except struct.error:
        return None
    return entries


class Payload:
    """How the bytes of a frame's segments become the information bits of `coded`, and back.

    Zeros fill what is left, and the test pattern of seed 0 whitens all of it.
    """

    def __init__(self, coded: CodedScheme) -> None:
        self._coded, self._whitening = coded, Pattern(coded, 0)

    def capacity(self, message: int, blocks: int) -> int:
        """The bytes of `message` in so many blocks."""
        return blocks * self._coded.info_bits(message) // 8

    def blocks_for(self, message: int, size: int) -> int:
        return -(-8 * size // self._coded.info_bits(message))

    def to_bits(self, message: int, content: bytes, position: int, blocks: int) -> np.ndarray:
        bits = self._whitening.items(message, position, blocks)
        bits[: 8 * len(content)] ^= np.unpackbits(np.frombuffer(content, np.uint8))
        return bits

    def to_bytes(self, message: int, bits: np.ndarray, position: int, blocks: int) -> bytes:
        return np.packbits(bits ^ self._whitening.items(message, position, blocks)).tobytes()
