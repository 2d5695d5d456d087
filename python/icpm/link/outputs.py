"""Guards on the files that the link writes."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator

from icpm.errors import IcpmError, InputError
from icpm.link.chunks import PathLike


def check_apart(outputs: Iterable[PathLike], inputs: Iterable[PathLike]) -> None:
    """Refuse to write over a file that is being read, or one output over another."""
    taken = {real for real in map(_real, inputs) if os.path.isfile(real)}
    for path in outputs:
        if _real(path) in taken:
            raise InputError(f"{path} is in use, and would be overwritten; write to another name")
        taken.add(_real(path))


def _real(path: PathLike) -> str:
    return os.path.realpath(os.path.expanduser(path))


@contextlib.contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Name `path` in an error such as a full disk, which the system reports without a name."""
    try:
        yield
    except OSError as error:
        raise IcpmError(
            f"cannot write {path}: {error.strerror}; make room, or choose another place"
        ) from error
