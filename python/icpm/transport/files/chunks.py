"""A file as the checked chunks of frame format 1, which is frozen.

Chunk 0 describes the file, by its length and hash. The file's bytes follow, and after them the
description again for as long as other messages go on, so a late joiner soon learns it.
"""

from __future__ import annotations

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


#: A chunk's number, and what it holds: a description, or its data and that of any chunks after it.
Opened = tuple[int, bytes | Description]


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


def open_chunks(frames: np.ndarray, message: int, first: int) -> list[list[Opened]]:
    """What passes its check in each of uint8 `frames` [frame, chunk, byte], from chunk `first`.

    A frame in which all is data, as is usual, comes as one run.
    """
    count = frames.shape[1]
    chunks = as_matrix(frames.reshape(-1, CHUNK_BYTES), np.uint8, CHUNK_BYTES)
    checks = _checks(chunks, message, first, crc_tables()).view(np.uint32)[..., 0]
    is_data, describes = (checks == chunks[:, DATA_BYTES:].copy().view(np.uint32)).T.tolist()
    is_data[0] &= first > 0
    data, opened = chunks[:, :DATA_BYTES].tobytes(), []
    for start in range(0, len(chunks), count):
        own: list[Opened] = []
        if all(is_data[start : start + count]):
            own.append((first + start, data[start * DATA_BYTES : (start + count) * DATA_BYTES]))
        else:
            for row in range(start, start + count):
                content = data[row * DATA_BYTES : (row + 1) * DATA_BYTES]
                if is_data[row]:
                    own.append((first + row, content))
                elif describes[row]:
                    own.append((first + row, Description(*_DESCRIPTION.unpack_from(content))))
        opened.append(own)
    return opened


def count_of(opened: list[Opened]) -> int:
    """How many chunks these are."""
    return sum(len(each) // DATA_BYTES if isinstance(each, bytes) else 1 for _, each in opened)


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
