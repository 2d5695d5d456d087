"""Bytes through FIFOs and standard input and output, with a limit on every wait.

A block that waited for ever on a silent pipe could never be stopped.
"""

from __future__ import annotations

import contextlib
import errno
import fcntl
import os
import select
import stat
import sys
import time
import weakref

from icpm.errors import InputError
from icpm.files import PathLike

#: The name of standard input or output.
STANDARD = "-"
_STDIN, _STDOUT, _STDERR = 0, 1, 2
# Linux's usual 64 KiB last under 2 ms at 20 MS/s.
_PIPE_BYTES = 1 << 20


def is_pipe(path: PathLike) -> bool:
    """Whether `path` is standard input or output, a FIFO or a device: anything without a length."""
    if path == STANDARD:
        return True
    try:
        mode = os.stat(os.path.expanduser(path)).st_mode
    except (OSError, ValueError):
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def is_standard_output(path: PathLike) -> bool:
    """Whether `path` is "-", or another name for it."""
    return path in (STANDARD, "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


def open_input(path: PathLike) -> int:
    """A descriptor of the caller's own. Opening a FIFO does not wait for its writer."""
    if path != STANDARD:
        return os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    if os.isatty(_STDIN):
        raise InputError("standard input is a terminal; pipe the samples in, or name a file")
    return os.dup(_STDIN)


def _enlarge(descriptor: int) -> None:
    with contextlib.suppress(OSError, AttributeError):  # not a pipe, or not Linux
        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def _is_ready(descriptor: int, event: int, timeout_s: float | None) -> bool:
    poller = select.poll()
    poller.register(descriptor, event)
    return bool(poller.poll(None if timeout_s is None else 1000 * max(0, timeout_s)))


class PipeReader:
    """Collects what comes from `descriptor`, which it then owns.

    Attributes:
        waiting: The bytes that have come and have not been taken.
        ended: Whether the writer has closed the pipe.
    """

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self.waiting, self.ended = bytearray(), False
        _enlarge(descriptor)
        weakref.finalize(self, os.close, descriptor)

    def wait_for(self, count: int, timeout_s: float | None) -> bool:
        """Whether `count` bytes are waiting, or the pipe has ended, before it falls silent."""
        while len(self.waiting) < count and not self.ended:
            if not _is_ready(self._descriptor, select.POLLIN, timeout_s):
                return False
            with contextlib.suppress(BlockingIOError):
                more = os.read(self._descriptor, _PIPE_BYTES)
                self.waiting += more
                self.ended = not more
        return True

    def take(self, count: int) -> bytes:
        """The oldest of the waiting bytes, `count` or fewer."""
        taken = bytes(self.waiting[:count])
        del self.waiting[:count]
        return taken


class PipeWriter:
    """Sends bytes to a FIFO, a device or standard output.

    While it is open on standard output, whatever else the process prints there, as GNU Radio does
    its log, goes to standard error instead.

    Attributes:
        reader_left: Whether the far end has closed the pipe. Nothing more is sent then.
    """

    def __init__(self, path: PathLike) -> None:
        self._path, self._is_standard = os.path.expanduser(path), is_standard_output(path)
        if self._is_standard and os.isatty(_STDOUT):
            raise InputError("standard output is a terminal; pipe the samples on, or name a file")
        self._descriptor: int | None = None
        self._unsent = bytearray()
        self.reader_left = False

    def queue(self, raw: bytes) -> None:
        """Add bytes for `send` to send."""
        self._unsent += raw

    def send(self, timeout_s: float) -> bool:
        """Send what the reader takes in this time, and say if nothing is left."""
        deadline = time.monotonic() + timeout_s
        if self._descriptor is None:
            self._descriptor = self._open()
        if self._descriptor is None:
            time.sleep(timeout_s)
            return False
        while self._unsent and not self.reader_left:
            if not _is_ready(self._descriptor, select.POLLOUT, deadline - time.monotonic()):
                return False
            try:
                del self._unsent[: os.write(self._descriptor, self._unsent)]
            except BlockingIOError:
                continue
            except (BrokenPipeError, ConnectionResetError):
                self.reader_left = True
        return True

    def _open(self) -> int | None:
        """None while a FIFO has no reader."""
        if self._is_standard:
            sys.stdout.flush()
            descriptor = os.dup(_STDOUT)
            os.dup2(_STDERR, _STDOUT)
            os.set_blocking(descriptor, False)
        else:
            try:
                descriptor = os.open(self._path, os.O_WRONLY | os.O_NONBLOCK)
            except OSError as error:
                if error.errno == errno.ENXIO and stat.S_ISFIFO(os.stat(self._path).st_mode):
                    return None
                raise
        _enlarge(descriptor)
        return descriptor

    def close(self) -> None:
        """Drop what is unsent. A later `send` opens the pipe again."""
        descriptor, self._descriptor = self._descriptor, None
        self._unsent.clear()
        if descriptor is None:
            return
        if self._is_standard:
            sys.stdout.flush()
            os.set_blocking(descriptor, True)
            os.dup2(descriptor, _STDOUT)
        os.close(descriptor)
