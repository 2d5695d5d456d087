"""The record from which a restarted receiver carries on with a partial file."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from icpm.files import write_text
from icpm.transport.files.message_file import HASH_BYTES, sha256_of

FORMAT = "gr-icpm partial file 1"
_MAX_BYTES = 1 << 28


@dataclass(frozen=True)
class SavedState:
    """What a partial file holds.

    Attributes:
        digest: As much of the whole file's SHA-256 as is known, in hexadecimal.
        length: The whole file's bytes, or None if that is not known.
        held: The edges of the byte ranges that have arrived, of the file followed by its hash.
        hash: That hash as far as it has arrived, in hexadecimal.
        journal_bytes: The size of the journal of repair pieces.
        seal: `seal_of` the partial file and the journal, or None if they were still being written.
    """

    digest: str
    length: int | None
    held: list[int]
    hash: str
    journal_bytes: int
    seal: str | None

    def save(self, path: Path) -> None:
        write_text(path, json.dumps({"format": FORMAT, **vars(self)}) + "\n")

    @classmethod
    def load(cls, path: Path) -> SavedState | None:
        """The record in a file; None if there is none, or it cannot be trusted."""
        if not path.is_file():
            return None
        try:
            with path.open("rb") as file:
                document = json.loads(file.read(_MAX_BYTES))
            if document.pop("format") != FORMAT:
                return None
            state = cls(**document)
            return state if state._is_sound() else None
        except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
            return None

    def _is_sound(self) -> bool:
        numbers = [*self.held, self.journal_bytes, 0 if self.length is None else self.length]
        return (
            all(type(number) is int and 0 <= number < 1 << 62 for number in numbers)
            and len(self.held) % 2 == 0
            and all(before < after for before, after in pairwise(self.held))
            and (self.length is None or max(self.held, default=0) <= self.length + HASH_BYTES)
            and len(bytes.fromhex(self.digest)) <= len(bytes.fromhex(self.hash)) == HASH_BYTES
        )


def seal_of(*paths: Path) -> str:
    """A hash of those files that exist, by which damage between two runs is noticed."""
    seal = hashlib.sha256()
    for path in filter(Path.is_file, paths):
        with path.open("rb") as file:
            seal.update(sha256_of(file))
    return seal.hexdigest()
