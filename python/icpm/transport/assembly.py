"""Putting a wanted file together from chunks that come in any order, or never."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from icpm.errors import InputError
from icpm.files import PathLike, check_writable, writing
from icpm.transport.chunks import DATA_BYTES, Description

DEFAULT_MAX_BYTES = 1 << 32
_LISTED_GAPS = 4


class IncomingFile:
    """Collects chunks in PATH.part, which becomes PATH once its hash is the one announced.

    Nothing is written or kept track of past `max_bytes`, whatever the transmitter says.
    """

    def __init__(self, path: PathLike, message: int, max_bytes: int = DEFAULT_MAX_BYTES) -> None:
        self.message, self.path = message, check_writable(path)
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"message {message}: {self.path} is not a regular file; name one")
        if self.path.is_symlink():
            self.path = Path(os.path.realpath(self.path))  # `resolve` raises on a loop
        self.partial_path = check_writable(self.path.with_name(self.path.name + ".part"))
        self.description: Description | None = None
        self.verified = False
        self._max_bytes = max_bytes
        # Pages of zeros take no memory until they are written to.
        self._held = np.zeros(-(-max_bytes // DATA_BYTES), bool)
        self._count = self._extent = self._wrong_hashes = 0
        self._file: BinaryIO | None = None

    @property
    def too_large(self) -> bool:
        return self.description is not None and self.description.length > self._max_bytes

    def accept(self, index: int, content: bytes | Description) -> None:
        """Take chunk number `index`, which has passed its check."""
        if self.verified:
            return
        if isinstance(content, Description):
            self._describe(content)
        else:
            self._store(index - 1, content)
        if self.description is not None and self._count == self.description.data_chunks:
            self._verify(self.description)

    def _describe(self, description: Description) -> None:
        # A transmitter that was restarted with another file has made the chunks so far worthless.
        if self.description not in (None, description) or self._extent > description.data_chunks:
            self._forget()
        self.description = description

    def _store(self, place: int, data: bytes) -> None:
        if self.description is not None and place >= self.description.data_chunks:
            self._forget()
        if place < len(self._held) and not self._held[place] and not self.too_large:
            file = self._opened()
            if file.tell() != place * DATA_BYTES:
                file.seek(place * DATA_BYTES)
            file.write(data)
            self._held[place] = True
            self._count, self._extent = self._count + 1, max(self._extent, place + 1)

    def _opened(self) -> BinaryIO:
        if self._file is None and self._count:
            self._file = self.partial_path.open("r+b")
        elif self._file is None:
            self.partial_path.unlink(missing_ok=True)
            self._file = self.partial_path.open("x+b")
        return self._file

    def _forget(self) -> None:
        self._held[: self._extent] = False
        self.description, self._count, self._extent = None, 0, 0

    def _verify(self, description: Description) -> None:
        file = self._opened()
        file.truncate(description.length)
        if Description.of(file) != description:
            self._wrong_hashes += 1
            self._forget()
            return
        os.fsync(file.fileno())
        self.close()
        self.partial_path.replace(self.path)
        self.verified = True

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with writing(self.partial_path), file:
                if self.description is not None and self._extent == self.description.data_chunks:
                    file.truncate(self.description.length)

    @property
    def received_bytes(self) -> int:
        last = self.description is not None and self._extent == self.description.data_chunks
        padding = -self.description.length % DATA_BYTES if self.description and last else 0
        return self._count * DATA_BYTES - padding

    def gaps(self) -> list[tuple[int, int]]:
        """The missing bytes as (first, past the last), as far as the file is known to go."""
        length = self.description.length if self.description else self._extent * DATA_BYTES
        held = np.concatenate([[True], self._held[: self._extent], [False]])
        edges = [*(np.flatnonzero(held[1:] != held[:-1]) * DATA_BYTES).tolist(), length]
        pairs = zip(edges[::2], edges[1::2], strict=True)
        return [(first, end) for first, end in pairs if first < length]

    def status(self) -> dict[str, Any]:
        return {
            "message": self.message,
            "verified": self.verified,
            "bytes": self.received_bytes,
            "length": self.description and self.description.length,
        }

    def shortfall(self) -> str:
        """What is missing, in words."""
        name = f"message {self.message}"
        if self.description is not None and self.too_large:
            return (
                f"{name} has {self.description.length} bytes, past the limit of "
                f"{self._max_bytes}; raise --max-size"
            )
        if self._wrong_hashes and not self._count:
            return f"{name} does not match its hash; its data is in {self.partial_path}"
        if not self._count:
            return f"none of {name} arrived"
        gaps = self.gaps()
        ranges = [f"{first}-{end - 1}" for first, end in gaps[:_LISTED_GAPS]]
        if len(gaps) > _LISTED_GAPS:
            ranges.append(f"{len(gaps) - _LISTED_GAPS} more ranges")
        if self.description is None:
            ranges.append(f"any from {self._extent * DATA_BYTES} on, as its length never arrived")
        total = f" of {self.description.length}" if self.description else ""
        return (
            f"{name} is missing bytes {', '.join(ranges)}; "
            f"{self.received_bytes}{total} bytes are kept in {self.partial_path}"
        )
