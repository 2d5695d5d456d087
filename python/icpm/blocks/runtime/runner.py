"""Running a flowgraph to its end, and raising what went wrong inside it."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from icpm.blocks.runtime.base import Block
from icpm.blocks.runtime.lifetime import blocks_of
from icpm.errors import IcpmError, InputError

_POLL_S = 0.05


def run_flowgraph(flowgraph: Any, keep_going: Callable[[], bool] | None = None) -> bool:
    """Like `top_block.run`, but an error in one of this package's blocks stops all and is raised.

    `keep_going` is asked twenty times a second, and stops the run by returning False. The
    result says whether the streams reached their end. Ctrl-C stops the run and is raised.
    """
    blocks = [block for block in blocks_of(flowgraph) if isinstance(block, Block)]
    started, finished = time.monotonic(), threading.Event()

    def failed() -> list[Block]:
        recent = [block for block in blocks if block.failure and block.failed_at >= started]
        return sorted(recent, key=lambda block: block.failed_at)

    def wait() -> None:
        gr.top_block_wait_unlocked(flowgraph._impl)
        finished.set()

    try:
        flowgraph.start()
    except MemoryError:
        raise IcpmError(
            "GNU Radio could not allocate the buffers; use fewer blocks, stop other flowgraphs, "
            "or raise the sysctl kernel.shmmni"
        ) from None
    except RuntimeError as error:  # a port left open, or no home folder for GNU Radio's settings
        raise IcpmError(f"GNU Radio could not start the flowgraph: {error}") from None
    threading.Thread(target=wait, daemon=True).start()
    try:
        while not finished.wait(_POLL_S) and not failed() and (keep_going is None or keep_going()):
            pass
    finally:
        complete = finished.is_set()
        flowgraph.stop()
        finished.wait()
    for block in failed():
        kind = InputError if isinstance(block.failure, InputError) else IcpmError
        raise kind(f"{block.name()}: {block.failure}") from block.failure
    return complete
