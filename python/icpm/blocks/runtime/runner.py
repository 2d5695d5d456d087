"""Running a flowgraph to its end, and raising what went wrong inside it."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from icpm.blocks.runtime.base import Block
from icpm.blocks.runtime.lifetime import blocks_of
from icpm.errors import IcpmError, InputError, quote

_POLL_S = 0.05


def run_flowgraph(flowgraph: Any, keep_going: Callable[[], bool] | None = None) -> bool:
    """Like `top_block.run`, but an error in one of this package's blocks stops all and is raised.

    Ctrl-C also stops the run and is raised.

    Args:
        flowgraph: A `gr.top_block` that is not running.
        keep_going: A function that is asked twenty times a second, and stops the run by returning
            False. With the default, None, the run goes on until its streams end.

    Returns:
        Whether the streams reached their end.

    >>> from gnuradio import blocks, gr
    >>> top = gr.top_block()
    >>> top.connect(blocks.vector_source_c([1] * 9), icpm.channel(10), blocks.null_sink(8))
    >>> icpm.run_flowgraph(top)
    True
    """
    if not isinstance(flowgraph, gr.top_block):
        raise InputError(f"flowgraph is {quote(flowgraph)}; give a gr.top_block", ("flowgraph",))
    if not (keep_going is None or callable(keep_going)):
        raise InputError(
            f"keep_going is {quote(keep_going)}; give a function without arguments, or None",
            ("keep_going",),
        )
    started, finished = time.monotonic(), threading.Event()

    def failed() -> list[Block]:
        recent = [block for block in blocks if block.failure and block.failed_at >= started]
        return sorted(recent, key=lambda block: block.failed_at)

    def wait() -> None:
        gr.top_block.wait(flowgraph)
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
    waiter = threading.Thread(target=wait, daemon=True)
    waiter.start()
    try:
        blocks = [block for block in blocks_of(flowgraph) if isinstance(block, Block)]
        while not finished.wait(_POLL_S) and not failed() and (keep_going is None or keep_going()):
            pass
    finally:
        complete = finished.is_set()
        flowgraph.stop()
        waiter.join()
    for block in failed():
        kind = InputError if isinstance(block.failure, InputError) else IcpmError
        raise kind(f"{block.name()}: {block.failure}") from block.failure
    return complete
