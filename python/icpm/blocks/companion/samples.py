"""Files for the shipped link flowgraphs to send, the same on every system."""

from __future__ import annotations

import contextlib
import hashlib
import os
import tempfile
from pathlib import Path

from icpm.errors import check_integer
from icpm.files import write_text

_LINES = 1000


def sample_files(count: int) -> dict[int, str]:
    """{message: path} for `count` text files of about 90 kB, which are written if need be.

    A transmitter and a receiver on different systems must agree on them, so they never change.
    """
    folder = _folder()
    paths = {}
    for message in range(1, check_integer("count", count, 1, 64) + 1):
        path, text = folder / f"x{message}.txt", _text(message)
        if not (path.is_file() and path.read_bytes() == text.encode()):
            write_text(path, text)
        paths[message] = str(path)
    return paths


def _text(message: int) -> str:
    labels = (f"message {message}, line {line:04}" for line in range(1, _LINES + 1))
    return "".join(f"{label}: {hashlib.sha256(label.encode()).hexdigest()}\n" for label in labels)


def _folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME", "")
    with contextlib.suppress(OSError, RuntimeError):  # no home folder, or a read-only one
        folder = Path(home if os.path.isabs(home) else Path.home() / ".cache", "gr-icpm", "samples")
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    return Path(tempfile.mkdtemp(prefix="gr-icpm-"))
