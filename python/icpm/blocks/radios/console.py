"""What radio drivers print. GNU Radio logs to standard output, where a program's results go."""

from __future__ import annotations

import contextlib
import os
import re
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass

_STDOUT, _STDERR = 1, 2
# gr-soapy prints sO for an overflow and sU for an underrun, and tells of them in no other way.
# A driver may put its own O or U in between.
_MARKS = re.compile(rb"(?<![A-Za-z])(?:s?[OU])+")
_LAST_WORDS_S = 1.0


@dataclass
class DriverMarks:
    """How many overflows and underruns gr-soapy has printed."""

    overflows: int = 0
    underruns: int = 0


@contextlib.contextmanager
def driver_console() -> Iterator[DriverMarks]:
    """Send all that is printed meanwhile to standard error, and count gr-soapy's marks in it.

    This takes over both of the process's streams, so it is for a program to use, not a block.
    """
    sys.stdout.flush()
    sys.stderr.flush()
    marks, (pipe_out, pipe_in) = DriverMarks(), os.pipe()
    saved = {number: os.dup(number) for number in (_STDOUT, _STDERR)}
    copier = threading.Thread(target=_copy, args=[pipe_out, os.dup(_STDERR), marks], daemon=True)
    copier.start()
    # Python's own lines bypass the pipe, so that a progress bar still finds its terminal.
    own = open(os.dup(_STDERR), "w", 1, sys.stderr.encoding, "backslashreplace")  # noqa: SIM115
    for number in saved:
        os.dup2(pipe_in, number)
    os.close(pipe_in)
    try:
        with own, contextlib.redirect_stderr(own):
            yield marks
    finally:
        for number, original in saved.items():
            os.dup2(original, number)
            os.close(original)
        copier.join(_LAST_WORDS_S)


def _copy(pipe: int, console: int, marks: DriverMarks) -> None:
    last = b"\n"
    with open(pipe, "rb", 0) as source, open(console, "wb", 0) as target:
        while text := source.read(1 << 16):
            runs = b" ".join(_MARKS.findall(text))
            marks.overflows += runs.count(b"sO")
            marks.underruns += runs.count(b"sU")
            last = text[-1:]
            with contextlib.suppress(OSError):  # the driver must not block on a closed terminal
                target.write(text)
        if last != b"\n":
            with contextlib.suppress(OSError):
                target.write(b"\n")
