"""A wanted file while it arrives: on disk under another name, until its hash is verified."""

from __future__ import annotations

import os
import struct
from pathlib import Path
from typing import Any

from icpm.errors import InputError
from icpm.files import PathLike, check_writable, writing
from icpm.transport.files.journal import RepairJournal, write_at
from icpm.transport.files.message_file import HASH_BYTES, sha256_of
from icpm.transport.files.ranges import Ranges
from icpm.transport.files.resume import SavedState, seal_of

DEFAULT_MAX_BYTES = 1 << 32
_LISTED_GAPS = 4


class IncomingFile:
    """Collects bytes in PATH.part, which becomes PATH once its hash is the one announced.

    Offsets count through the file and then through its SHA-256. PATH.part.state says which have
    arrived, and PATH.part.repair holds repair pieces, so that a later run can carry on. Nothing is
    written past `max_bytes`, whatever the transmitter says.

    Attributes:
        length: The file's bytes, or None until the transmitter has said.
        held: The bytes that have arrived.
        unconfirmed: Whether `held` is an earlier run's, not yet known to be of the file being sent.
        resumed_bytes: What was taken over from an earlier run.
    """

    def __init__(self, path: PathLike, message: int, max_bytes: int = DEFAULT_MAX_BYTES) -> None:
        self.message, self.path = message, check_writable(path)
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"message {message}: {self.path} is not a regular file; name one")
        if self.path.is_symlink():
            self.path = Path(os.path.realpath(self.path))  # `resolve` raises on a loop
        self.partial_path, self._state_path, journal_path = (
            check_writable(self.path.with_name(self.path.name + suffix))
            for suffix in (".part", ".part.state", ".part.repair")
        )
        self.journal = RepairJournal(journal_path)
        self.max_bytes, self.verified = max_bytes, False
        self._wrong_hashes = 0
        self._reset()
        self._resume()

    @property
    def written_paths(self) -> list[Path]:
        return [self.path, self.partial_path, self._state_path, self.journal.path]

    def _reset(self) -> None:
        self.length: int | None = None
        self.held, self.unconfirmed, self.resumed_bytes = Ranges(), False, 0
        self._digest, self._hash = b"", bytearray(HASH_BYTES)
        self._is_on_disk = False
        self._saved: tuple[int, int, bool] | None = None

    def _resume(self) -> None:
        state = SavedState.load(self._state_path)
        if state is None or self.partial_path.is_symlink() or self.journal.path.is_symlink():
            return
        held = Ranges(state.held)
        has_data = held.within(0, held.end if state.length is None else state.length) > 0
        try:
            if has_data and not self.partial_path.is_file():
                return
            if state.seal not in (None, self._seal(has_data, state.journal_bytes > 0)):
                return
            self.journal.load(state.journal_bytes)
        except (OSError, ValueError, struct.error):
            self.journal = RepairJournal(self.journal.path)
            return
        self.length, self.held = state.length, held
        self._digest, self._hash = bytes.fromhex(state.digest), bytearray.fromhex(state.hash)
        self._is_on_disk, self.unconfirmed = has_data, True

    def _seal(self, has_data: bool, has_journal: bool) -> str:
        paths = {self.partial_path: has_data, self.journal.path: has_journal}
        return seal_of(*(path for path, is_used in paths.items() if is_used))

    @property
    def too_large(self) -> bool:
        return self.length is not None and self.length > self.max_bytes and not self.unconfirmed

    def is_known_as(self, digest: bytes, length: int | None) -> bool:
        """Whether `identify` would change nothing."""
        is_same = self._digest.startswith(digest) and length in (None, self.length)
        return is_same and not self.unconfirmed

    def identify(self, digest: bytes, length: int | None = None, padding: int = 0) -> None:
        """Take the transmitter's word on the start of the file's hash, and on its length.

        What has arrived of any other file is dropped. Up to `padding` bytes may have been stored
        past the end while the length was not known.
        """
        if self.verified:
            return
        common = min(len(digest), len(self._digest))
        same = digest[:common] == self._digest[:common]
        if length is not None and self.length is None:
            same = same and self.held.end <= length + padding
        elif length is not None:
            same = same and length == self.length
        if self.unconfirmed and not common and None in (length, self.length):
            same = False  # there is nothing to go by
        if not same:
            self.forget()
        if self.unconfirmed:
            kept = self.received_bytes + self.journal.waiting_bytes
            self.unconfirmed, self.resumed_bytes = False, min(kept, self.length or kept)
        self._digest = max(digest, self._digest, key=len)
        if length is not None and self.length is None:
            self.length = length
            self.held.cut(min(length, self.held.end))
        if self.length is not None and len(self._digest) == HASH_BYTES:
            self.store(self.length, self._digest)
        self._verify_if_whole()

    def forget(self) -> None:
        """Start afresh. PATH.part stays until there is something new to put into it."""
        self._reset()
        self.journal.clear()
        self._state_path.unlink(missing_ok=True)

    def store(self, start: int, data: bytes) -> None:
        """Keep bytes that have passed their check."""
        stop = start + len(data)
        if self.verified or self.too_large:
            return
        if (self.length is None and start >= self.max_bytes) or self.held.covers(start, stop):
            return
        split = stop if self.length is None else min(max(start, self.length), stop)
        if start < split:
            self._write(start, data[: split - start])
        if self.length is not None and split < stop:
            self._hash[split - self.length : stop - self.length] = data[split - start :]
        self.held.add(start, stop)
        self._verify_if_whole()

    def _write(self, start: int, data: bytes) -> None:
        with writing(self.partial_path):
            write_at(self.partial_path, start, data, fresh=not self._is_on_disk)
        self._is_on_disk = True

    def read(self, start: int, stop: int) -> bytes:
        """The bytes of this range, with zeros for those that have not arrived."""
        assert self.length is not None
        size, data = max(min(stop, self.length) - start, 0), b""
        if size and self._is_on_disk:
            with self.partial_path.open("rb") as file:
                file.seek(start)
                data = file.read(size)
        past = slice(max(start - self.length, 0), max(stop - self.length, 0))
        return data.ljust(size, b"\0") + self._hash[past]

    def _verify_if_whole(self) -> None:
        if self.verified or self.length is None or self.held.total < self.length + HASH_BYTES:
            return
        self._write(0, b"")
        with writing(self.partial_path), self.partial_path.open("r+b") as file:
            file.truncate(self.length)
            is_right = sha256_of(file) == self._hash and self._hash.startswith(self._digest)
            os.fsync(file.fileno())
        if not is_right:
            self._wrong_hashes += 1
            self.forget()
            return
        with writing(self.path):
            self.partial_path.replace(self.path)
        self.verified = True
        self.journal.clear()
        self._state_path.unlink(missing_ok=True)

    def save(self, final: bool) -> None:
        """Record what has arrived. If `final`, with a seal by which damage will be noticed."""
        progress = self.held.total, self.journal.size, final
        if self.verified or self.unconfirmed or self._saved == progress:
            return
        if not (self._is_on_disk or self.journal.size):
            return
        with writing(self._state_path):
            if self._is_on_disk and self.length is not None:
                os.truncate(self.partial_path, min(self.length, self.partial_path.stat().st_size))
            seal = self._seal(self._is_on_disk, self.journal.size > 0) if final else None
            held, hashes = self.held.edges.tolist(), (self._digest.hex(), self._hash.hex())
            state = SavedState(hashes[0], self.length, held, hashes[1], self.journal.size, seal)
            state.save(self._state_path)
        self._saved = progress

    @property
    def received_bytes(self) -> int:
        length, held = self.length, self.held
        return held.total - (0 if length is None else held.within(length, length + HASH_BYTES))

    def gaps(self) -> list[tuple[int, int]]:
        """The missing bytes as (first, past the last), as far as the file is known to go."""
        return self.held.gaps(self.held.end if self.length is None else self.length)

    def status(self) -> dict[str, Any]:
        return {
            "message": self.message,
            "verified": self.verified,
            "bytes": self.received_bytes,
            "length": self.length,
        }

    def shortfall(self) -> str:
        """What is missing, in words."""
        name, repair = f"message {self.message}", self.journal.waiting_bytes
        if self.too_large:
            return (
                f"{name} has {self.length} bytes, past the limit of {self.max_bytes}; "
                "raise `max_bytes`"
            )
        if not (self.received_bytes or repair):
            if self._wrong_hashes:
                return f"{name} does not match its hash; its data is in {self.partial_path}"
            return f"none of {name} arrived"
        gaps = self.gaps()
        ranges = [f"{first}-{end - 1}" for first, end in gaps[:_LISTED_GAPS]]
        if len(gaps) > _LISTED_GAPS:
            ranges.append(f"{len(gaps) - _LISTED_GAPS} more ranges")
        if self.length is None:
            ranges.append(f"any from {self.held.end} on, as its length never arrived")
        missing = f"bytes {', '.join(ranges)}" if ranges else "its hash"
        total = "" if self.length is None else f" of {self.length}"
        text = f"{name} is missing {missing}; {self.received_bytes}{total} bytes are kept in "
        text += f"{self.partial_path}" + (f", and {repair} of repair pieces" if repair else "")
        if self._wrong_hashes:
            text += "; an earlier copy did not match its hash, and was dropped"
        return text
