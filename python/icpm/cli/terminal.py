"""Results on standard output, progress on standard error. Users' text is never markup."""

from __future__ import annotations

import contextlib
import json
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from icpm.report.console import note

_LOG_INTERVAL_S = 2.0
# timeout(1) signals its command and then its whole group, which is one request and not two.
_ECHO_S = 0.2
_INSISTENT_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# The others that are sent to end a process, and would do so without a trace of its work.
_OTHER_SIGNALS = ("HUP", "QUIT", "USR1", "USR2", "ALRM", "VTALRM", "PROF", "XCPU", "PWR", "IO")


def print_json(document: dict[str, Any], on_stderr: bool = False) -> None:
    click.echo(json.dumps(_finite(document)), err=on_stderr)


def _finite(value: Any) -> Any:
    """JSON has no infinity or NaN; they become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextlib.contextmanager
def progress(title: str) -> Iterator[Callable[..., None]]:
    """Yield `update(fraction, detail="")`, which drives a bar, or sparse lines in a log."""
    console = Console(stderr=True)
    if not console.is_terminal:
        last = time.monotonic()

        def log(fraction: float, detail: str = "") -> None:
            nonlocal last
            if time.monotonic() - last >= _LOG_INTERVAL_S:
                last = time.monotonic()
                note(f"{title}: {fraction:.0%} {detail}".rstrip())

        yield log
        return
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[detail]}", markup=False),
    )
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=1.0, detail="")
        yield lambda fraction, detail="": bar.update(task, completed=fraction, detail=detail)


@contextlib.contextmanager
def interruption() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C or another signal sets, so that work can stop with what it has.

    Ctrl-C or SIGTERM after that raises KeyboardInterrupt. A closing terminal may send SIGHUP twice,
    so the other signals do not. One that is ignored, as under nohup, stays so.
    """
    stop, stopped_at = threading.Event(), math.inf

    def handle(number: int, _frame: object) -> None:
        nonlocal stopped_at
        if number in _INSISTENT_SIGNALS and time.monotonic() - stopped_at > _ECHO_S:
            raise KeyboardInterrupt
        stopped_at = min(stopped_at, time.monotonic())
        stop.set()

    others = (getattr(signal, f"SIG{name}", None) for name in _OTHER_SIGNALS)
    fatal = [each for each in others if each and signal.getsignal(each) == signal.SIG_DFL]
    before = {number: signal.signal(number, handle) for number in (*_INSISTENT_SIGNALS, *fatal)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
