"""What the link's commands print about their sources and sinks of samples."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from icpm.cli.flags import with_flags
from icpm.io.endpoints import Endpoint
from icpm.report.console import note


@contextlib.contextmanager
def opened(endpoint: Endpoint, open_block: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
    """Yield `open_block(endpoint, *arguments)`. A radio's driver prints to standard error."""
    if not endpoint.is_radio:
        yield open_block(endpoint, *arguments)
        return
    from icpm.blocks.radios import driver_console

    with driver_console() as marks:
        block = open_block(endpoint, *arguments)
        block.marks = marks
        yield block


def announcer(block: Any) -> Callable[[], None]:
    """A function that prints those of a source's or sink's notes that it has not printed yet."""
    printed: set[str] = set()

    def announce() -> None:
        for text in block.notes():
            if text not in printed:
                printed.add(text)
                note(with_flags(f"gr-icpm: {text}"))

    return announce
