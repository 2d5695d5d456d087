"""Files by their names within a folder, which no name may leave."""

from __future__ import annotations

import os
import posixpath
import re
from collections.abc import Sequence
from pathlib import Path

from icpm.errors import InputError, check_path, quote
from icpm.files import PathLike


def check_file_name(name: str) -> None:
    """Refuse a name that is no plain path down from a folder."""
    parts = re.split(r"[/\\]", name)
    if name.startswith(("/", "\\", "~/")) or ".." in parts or re.match(r"[A-Za-z]:[/\\]", name):
        raise InputError(
            f"the name {quote(name, 200)} would leave a receiver's folder; "
            "keep all `files` under one folder, and list them from there"
        )
    if "" in parts or "." in parts or re.search(r"[\0-\x1f\x7f\ud800-\udfff]", name):
        raise InputError(f"{quote(name, 200)} is no name for a file; rename it")


def split_paths(paths: Sequence[str]) -> tuple[str, tuple[str, ...]]:
    """The folders with which all `paths` begin, and each one's name from there.

    >>> split_paths(["../data/a.jpg", "../data/old/b.jpg"])
    ('../data/', ('a.jpg', 'old/b.jpg'))
    """
    common = posixpath.commonprefix(list(paths))
    common = common[: common.rfind("/") + 1]
    names = tuple(path[len(common) :] for path in paths)
    for name in names:
        check_file_name(name)
    return common, names


def check_folder(folder: PathLike) -> Path:
    path = Path(os.path.expanduser(check_path("folder", folder)))
    if path.exists() and not path.is_dir():
        raise InputError(f"`folder` {path} is a file; give a folder")
    return path


def check_inside(folder: Path, name: str) -> None:
    """Refuse to write `name` if a symbolic link would take it out of `folder`."""
    if not Path(os.path.realpath(folder / name)).is_relative_to(os.path.realpath(folder)):
        raise InputError(
            f"{folder / name} is reached by a link that would leave the folder; remove the link"
        )
