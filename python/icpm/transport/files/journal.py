"""Repair pieces that wait on disk until their generation can be decoded."""

from __future__ import annotations

import os
import struct
from pathlib import Path

import numpy as np

#: A generation: the range of its part, the size of a piece, and its number in the part.
Key = tuple[int, int, int, int]

# A key and a piece's number in that generation; the piece follows.
_RECORD = struct.Struct(">QQIIQ")


class RepairJournal:
    """An append-only file of repair pieces, with an index in memory.

    Attributes:
        size: The bytes of the file that count.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.size = path, 0
        self._offsets: dict[Key, dict[int, int]] = {}

    def load(self, size: int) -> None:
        """Take up the first `size` bytes of the file, as an earlier run left them."""
        if not size:
            return
        with self.path.open("rb") as file:
            if os.fstat(file.fileno()).st_size < size:
                raise ValueError("the journal is cut short")
            while self.size + _RECORD.size <= size:
                start, stop, piece_bytes, generation, number = _RECORD.unpack(
                    file.read(_RECORD.size)
                )
                offset = self.size + _RECORD.size
                if offset + piece_bytes > size or number >= 1 << 63:
                    raise ValueError("the journal is damaged")
                key = start, stop, piece_bytes, generation
                self._offsets.setdefault(key, {})[number] = offset
                self.size = file.seek(offset + piece_bytes)

    def count(self, key: Key) -> int:
        return len(self._offsets.get(key, ()))

    @property
    def waiting_bytes(self) -> int:
        return sum(key[2] * len(offsets) for key, offsets in self._offsets.copy().items())

    def add(self, key: Key, numbers: list[int], pieces: np.ndarray) -> None:
        """Keep uint8 `pieces` [piece, byte], but for those that are here already."""
        records, offsets = bytearray(), {}
        for number, piece in zip(numbers, pieces, strict=True):
            if number not in self._offsets.get(key, ()):
                records += _RECORD.pack(*key, number)
                offsets[number] = self.size + len(records)
                records += piece.tobytes()
        write_at(self.path, self.size, records, fresh=not self.size)
        self.size += len(records)
        self._offsets.setdefault(key, {}).update(offsets)

    def read(self, key: Key, most: int) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the generation's last `most` pieces, and the pieces."""
        offsets, size = list(self._offsets[key].items())[-most:], key[2]
        with self.path.open("rb", buffering=0) as file:
            data = b"".join(os.pread(file.fileno(), size, at).ljust(size) for _, at in offsets)
        numbers = np.array([number for number, _ in offsets], np.int64)
        return numbers, np.frombuffer(data, np.uint8).reshape(-1, size)

    def drop(self, key: Key) -> None:
        self._offsets.pop(key, None)
        if not self._offsets and self.size:
            self.clear()

    def clear(self) -> None:
        self.path.unlink(missing_ok=True)
        self.size, self._offsets = 0, {}


def write_at(path: Path, offset: int, data: bytes | bytearray, fresh: bool) -> None:
    """Write into a file, or with `fresh` into a new one that replaces any of that name."""
    if fresh:
        path.unlink(missing_ok=True)  # it may be a link to some other file
    # Every system call hands the GIL over, and a buffered file would make twice as many.
    descriptor = os.open(path, os.O_WRONLY | (os.O_CREAT | os.O_EXCL if fresh else 0), 0o666)
    try:
        written = 0
        while written < len(data):
            written += os.pwrite(descriptor, data[written:], offset + written)
    finally:
        os.close(descriptor)
