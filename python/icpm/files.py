"""Writing files so that a crash leaves either the old one or the new one."""

from __future__ import annotations

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from icpm.errors import IcpmError, InputError, check_path

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> Path:
    """Refuse an output path before the work that would fill it is done."""
    target = Path(os.path.expanduser(check_path("the output", path)))
    try:
        if target.is_dir():
            raise InputError(f"{target} is a folder; give a file name")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {target}: no folder {target.parent}; make it first")
        is_allowed = os.access(target if target.exists() else target.parent, os.W_OK)
    except OSError as error:  # such as a name that is too long
        raise InputError(f"cannot write {target}: {error.strerror}; choose another place") from None
    if not is_allowed:
        raise InputError(f"cannot write {target}: permission denied; choose another place")
    return target


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the body succeeds.

    An error of the system, such as a full disk, is raised as an IcpmError that names `path`.
    """
    target = check_writable(path)
    with writing(target):
        if target.exists() and not target.is_file():  # a pipe or /dev/null must not be replaced
            yield target
            return
        target = target.resolve()
        scratch = target.with_name(f".{secrets.token_hex(6)}.tmp{target.suffix}")
        try:
            yield scratch
            with scratch.open("rb") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode("utf-8"))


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
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "make room, or choose another place" if is_full else "choose another place"
        raise IcpmError(f"cannot write {path}: {error.strerror or error}; {remedy}") from error
