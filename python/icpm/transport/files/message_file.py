"""The file that is one message, at a transmitter or in a receiver's cache."""

from __future__ import annotations

import hashlib
import os
import stat
import weakref
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import BinaryIO

from icpm.errors import IcpmError, InputError, check_integer, check_path, refusal
from icpm.files import PathLike

HASH_BYTES = 32
# With more files than this, each is opened anew for every read, to stay within the system's limit.
_MAX_OPEN_FILES = 128


def sha256_of(file: BinaryIO) -> bytes:
    digest = hashlib.sha256()
    while piece := file.read(1 << 18):
        digest.update(piece)
    return digest.digest()


class MessageFile:
    """A file that is read a little at a time, and must not change meanwhile.

    Attributes:
        length: Its bytes.
        sha256: Its hash.
    """

    def __init__(self, path: PathLike, message: int, keep_open: bool = True) -> None:
        self.path, self.message = Path(os.path.expanduser(path)), message
        try:
            if not (stat.S_ISREG(self.path.stat().st_mode) or self.path.samefile(os.devnull)):
                raise InputError(
                    f"message {message}: {self.path} is not a regular file; a message is read "
                    "more than once, so save it as a file first"
                )
            with self.path.open("rb", buffering=0) as file:
                self._stamp = _stamp(file.fileno())
                self.sha256, self.length = sha256_of(file), file.tell()
                self._descriptor = os.dup(file.fileno()) if keep_open else None
        except OSError as error:
            raise InputError(
                f"message {message}: cannot read {self.path} ({error.strerror}); check the path"
            ) from None
        if self._descriptor is not None:
            weakref.finalize(self, os.close, self._descriptor)

    def read(self, start: int, stop: int) -> bytes:
        """The bytes from `start` up to `stop`, or up to the end if that comes first."""
        size = min(stop, self.length) - start
        if size <= 0:
            return b""
        if self._descriptor is not None:
            return self._read(self._descriptor, start, size)
        with self.path.open("rb", buffering=0) as file:
            return self._read(file.fileno(), start, size)

    def _read(self, descriptor: int, start: int, size: int) -> bytes:
        data = os.pread(descriptor, size, start)
        if _stamp(descriptor) != self._stamp or len(data) < size:
            raise IcpmError(
                f"message {self.message}: {self.path} changed while in use; start again"
            )
        return data

    def read_with_hash(self, start: int, stop: int) -> bytes:
        """Likewise from the file followed by its hash, which is what format 2 sends."""
        past = slice(max(start - self.length, 0), max(stop - self.length, 0))
        return self.read(start, stop) + self.sha256[past]


def _stamp(descriptor: int) -> tuple[int, int]:
    status = os.fstat(descriptor)
    return status.st_size, status.st_mtime_ns


def check_paths(name: str, paths: object) -> dict[int, str]:
    """The argument `name`, which is {message number: path}."""
    if paths is None:
        return {}
    if not isinstance(paths, Mapping):
        raise refusal(name, paths, "a dictionary of paths by message, such as {1: 'photo.jpg'}")
    return {
        check_integer(f"a message in `{name}`", message, 0, 1 << 31): check_path(name, path)
        for message, path in paths.items()
    }


def open_messages(
    paths: Mapping[int, PathLike], needed: Iterable[int], whose: str
) -> dict[int, MessageFile]:
    """The files of the `needed` messages, in order. `whose` is such as "R1 knows"."""
    numbers = list(needed)
    listed = ", ".join([*map(str, numbers[:64]), *["..."] * (len(numbers) > 64)]) or "none"
    for message in sorted(paths.keys() - set(numbers)):
        raise InputError(
            f"a file is given for message {message}, but the messages that {whose} are: "
            f"{listed}; leave it out"
        )
    for message in sorted(set(numbers) - paths.keys()):
        raise InputError(
            f"no file is given for message {message}; give one, which may be empty, for each "
            f"message that {whose}: {listed}"
        )
    keep_open = len(numbers) <= _MAX_OPEN_FILES
    return {message: MessageFile(paths[message], message, keep_open) for message in numbers}
