"""Programs that run beside a test, and sockets for them on loopback."""

import contextlib
import os
import signal
import socket
import subprocess
import time

PATIENCE_S = 150


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def running(*command, **settings):
    """A process in a group of its own, which does not outlive the block."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        map(str, command), start_new_session=True, **pipes, **settings
    ) as process:
        try:
            yield process
        finally:
            # Asking first lets an X server remove its lock file.
            for number in (signal.SIGTERM, signal.SIGKILL):
                with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
                    os.killpg(process.pid, number)
                    process.communicate(timeout=5)


def finished(process, status=0):
    """What the process printed on standard output and standard error."""
    out, err = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == status, out + err
    return out, err


def wait_until(condition, *needed):
    """Wait for `condition()`, while all the `needed` processes stay alive."""
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        for process in needed:
            assert process.poll() is None, process.communicate()
        time.sleep(0.02)
