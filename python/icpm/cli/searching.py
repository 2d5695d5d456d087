"""What the commands that search have in common: a time limit, progress and Ctrl-C."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator

import click

from icpm.api.design import DEFAULT_TIME_LIMIT_S
from icpm.cli.terminal import interruption, progress
from icpm.design.budget import Progress
from icpm.report.console import note

time_limit_option = click.option(
    "--time-limit",
    "time_limit_s",
    type=float,
    default=DEFAULT_TIME_LIMIT_S,
    metavar="S",
    help=f"Seconds after which to settle for the best so far.  [default: {DEFAULT_TIME_LIMIT_S:g}]",
)


@contextlib.contextmanager
def searching() -> Iterator[tuple[threading.Event, Progress]]:
    """Yield a search's `stop` and `progress`."""
    with interruption() as stop, progress("searching") as update:
        yield stop, update


def exit_status(stop: threading.Event) -> int:
    if stop.is_set():
        note("gr-icpm: interrupted; this is the best so far")
    return int(stop.is_set())
