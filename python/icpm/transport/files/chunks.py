"""A file as the checked chunks of frame format 1, which is frozen.

Chunk 0 describes the file, by its length and hash. The file's bytes follow, and after them the
description again for as long as other messages go on, so a late joiner soon learns it.
"""

from __future__ import annotations

import struct
import zlib
from dataclasses import dataclass

from icpm.transport.checks import scramble_check
from icpm.transport.files.message_file import MessageFile

CHUNK_BYTES = 250
DATA_BYTES = CHUNK_BYTES - 4

_DESCRIPTION = struct.Struct(">Q32s")


@dataclass(frozen=True)
class Description:
    """What identifies a file."""

    length: int
    sha256: bytes


def data_chunks(length: int) -> int:
    return -(-length // DATA_BYTES)


def _check(crc: int, message: int, index: int, describes: bool) -> bytes:
    word = (crc ^ (index << 7 | (message - 1) << 1 | describes)) & 0xFFFFFFFF
    return scramble_check(word).to_bytes(4, "big")


def open_chunk(chunk: bytes, message: int, index: int) -> bytes | Description | None:
    """What chunk number `index` of a message holds, or None if it fails its check."""
    data, check = chunk[:DATA_BYTES], chunk[DATA_BYTES:]
    crc = zlib.crc32(data)
    if index and check == _check(crc, message, index, False):
        return data
    if check == _check(crc, message, index, True):
        return Description(*_DESCRIPTION.unpack_from(data))
    return None


def chunks_of(file: MessageFile, first: int, count: int) -> bytes:
    """`count` chunks with their checks, from number `first` on."""
    start, last = max(first, 1), data_chunks(file.length)
    content = file.read((start - 1) * DATA_BYTES, (first + count - 1) * DATA_BYTES)
    description = _DESCRIPTION.pack(file.length, file.sha256)
    pieces = []
    for index in range(first, first + count):
        describes, offset = not 1 <= index <= last, (index - start) * DATA_BYTES
        data = description if describes else content[offset : offset + DATA_BYTES]
        data = data.ljust(DATA_BYTES, b"\0")
        pieces += [data, _check(zlib.crc32(data), file.message, index, describes)]
    return b"".join(pieces)
