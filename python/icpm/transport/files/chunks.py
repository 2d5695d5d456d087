"""A file as the checked chunks of frame format 1, which is frozen.

Chunk 0 describes the file, by its length and hash. The file's bytes follow, and after them the
description again for as long as other messages go on, so a late joiner soon learns it.
"""

from __future__ import annotations

import itertools
import struct
from dataclasses import dataclass

import numpy as np

from icpm.coding.streams import as_matrix
from icpm.compiled import brief_kernel
from icpm.transport.checks import crc_after, crc_tables, scramble_check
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


@brief_kernel
def _checks(chunks: np.ndarray, message: int, first: int, tables: np.ndarray) -> np.ndarray:
    """uint8 [chunk, 2, byte]: each chunk's check if it is data, and if it is a description."""
    checks = np.empty((len(chunks), 2, 4), np.uint8)
    for row in range(len(chunks)):
        crc = crc_after(0xFFFFFFFF, chunks[row, :DATA_BYTES], tables)
        for describes in range(2):
            address = (first + row) << 7 | (message - 1) << 1 | describes
            check = scramble_check((crc ^ address) & 0xFFFFFFFF)
            for place in range(4):
                checks[row, describes, place] = check >> 8 * (3 - place) & 0xFF
    return checks


def open_chunks(chunks: np.ndarray, message: int, first: int) -> list[bytes | Description | None]:
    """What uint8 `chunks` [chunk, byte] hold, from number `first` on; None where a check fails."""
    checks = _checks(as_matrix(chunks, np.uint8, CHUNK_BYTES), message, first, crc_tables())
    passes = (checks == chunks[:, None, DATA_BYTES:]).all(axis=2).tolist()
    opened: list[bytes | Description | None] = []
    for index, chunk, (is_data, describes) in zip(itertools.count(first), chunks, passes):
        if index and is_data:
            opened.append(chunk[:DATA_BYTES].tobytes())
        else:
            opened.append(Description(*_DESCRIPTION.unpack_from(chunk)) if describes else None)
    return opened


def chunks_of(file: MessageFile, first: int, count: int) -> np.ndarray:
    """`count` chunks with their checks, from number `first` on, as uint8 [chunk, byte]."""
    start = max(first, 1)
    content = file.read((start - 1) * DATA_BYTES, (first + count - 1) * DATA_BYTES)
    data = slice(start - first, start - first + data_chunks(len(content)))
    description = _DESCRIPTION.pack(file.length, file.sha256).ljust(DATA_BYTES, b"\0")
    content = content.ljust((data.stop - data.start) * DATA_BYTES, b"\0")
    content = description * data.start + content + description * (count - data.stop)
    chunks = np.empty((count, CHUNK_BYTES), np.uint8)
    chunks[:, :DATA_BYTES] = np.frombuffer(content, np.uint8).reshape(count, DATA_BYTES)
    checks = _checks(chunks, file.message, first, crc_tables())
    chunks[:, DATA_BYTES:] = checks[:, 1]
    chunks[data, DATA_BYTES:] = checks[data, 0]
    return chunks
