"""A file as a row of checked chunks.

Chunk 0 describes the file, by its length and hash. The file's bytes follow, and after them the
description again for as long as other messages go on, so a late joiner soon learns it.
"""

from __future__ import annotations

import hashlib
import os
import stat
import struct
import weakref
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from icpm.errors import IcpmError, InputError
from icpm.files import PathLike

CHUNK_BYTES = 250
DATA_BYTES = CHUNK_BYTES - 4

_DESCRIPTION = struct.Struct(">Q32s")
_WORD = 0xFFFFFFFF


def _check(crc: int, message: int, index: int, describes: bool) -> bytes:
    """A CRC, tied to the chunk's place and then scrambled.

    A plain CRC is linear, like the index code: a chunk decoded with the wrong side information
    is a sum of three valid chunks, and would pass it.
    """
    word = (crc ^ (index << 7 | (message - 1) << 1 | describes)) & _WORD
    word = (word ^ word >> 16) * 0x85EBCA6B & _WORD
    word = (word ^ word >> 13) * 0xC2B2AE35 & _WORD
    return (word ^ word >> 16).to_bytes(4, "big")


@dataclass(frozen=True)
class Description:
    """What identifies a file."""

    length: int
    sha256: bytes

    @classmethod
    def of(cls, file: BinaryIO) -> Description:
        file.seek(0)
        digest = hashlib.sha256()
        while piece := file.read(1 << 18):
            digest.update(piece)
        return cls(file.tell(), digest.digest())

    @property
    def data_chunks(self) -> int:
        return -(-self.length // DATA_BYTES)

    @property
    def digest(self) -> int:
        """The part of the hash that headers carry."""
        return int.from_bytes(self.sha256[:2], "big")


def open_chunk(chunk: bytes, message: int, index: int) -> bytes | Description | None:
    """What chunk number `index` of a message holds, or None if it fails its check."""
    data, check = chunk[:DATA_BYTES], chunk[DATA_BYTES:]
    crc = zlib.crc32(data)
    if index and check == _check(crc, message, index, False):
        return data
    if check == _check(crc, message, index, True):
        return Description(*_DESCRIPTION.unpack_from(data))
    return None


class MessageFile:
    """The file that is one message, read a few chunks at a time."""

    def __init__(self, path: PathLike, message: int) -> None:
        self.path, self.message = Path(os.path.expanduser(path)), message
        try:
            if not (stat.S_ISREG(self.path.stat().st_mode) or self.path.samefile(os.devnull)):
                raise InputError(
                    f"message {message}: {self.path} is not a regular file; a message is read "
                    "more than once, so save it as a file first"
                )
            self._file = self.path.open("rb", buffering=0)
            weakref.finalize(self, self._file.close)
            self._stamp = self._current_stamp()
            self.description = Description.of(self._file)
        except OSError as error:
            raise InputError(
                f"message {message}: cannot read {self.path} ({error.strerror}); check the path"
            ) from None
        packed = _DESCRIPTION.pack(self.description.length, self.description.sha256)
        self._packed_description = packed.ljust(DATA_BYTES, b"\0")

    def _current_stamp(self) -> tuple[int, int]:
        status = os.fstat(self._file.fileno())
        return status.st_size, status.st_mtime_ns

    def check_unchanged(self) -> None:
        if self.description.length and self._current_stamp() != self._stamp:
            raise IcpmError(
                f"message {self.message}: {self.path} changed while in use; start again"
            )

    def chunks(self, first: int, count: int) -> bytes:
        """`count` chunks with their checks, from number `first` on."""
        last = self.description.data_chunks
        start = max(first, 1)
        size = max(0, min(first + count, last + 1) - start) * DATA_BYTES
        content = os.pread(self._file.fileno(), size, (start - 1) * DATA_BYTES) if size else b""
        content = content.ljust(size, b"\0")
        pieces = []
        for index in range(first, first + count):
            describes, offset = not 1 <= index <= last, (index - start) * DATA_BYTES
            data = self._packed_description if describes else content[offset : offset + DATA_BYTES]
            pieces += [data, _check(zlib.crc32(data), self.message, index, describes)]
        return b"".join(pieces)
