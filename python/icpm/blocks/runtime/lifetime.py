"""Keeping Python blocks alive for as long as a flowgraph can call them.

GNU Radio's C++ side holds no reference to a Python block, and crashes if one is collected while
connected. `connect` asks each block for `to_basic_block`, so a block can find the flowgraph
that connects it and hang itself there. It then goes, buffers and all, when the flowgraph does.
A flowgraph that is still running then, or when the program ends, is stopped first.
"""

from __future__ import annotations

import sys
import threading
import weakref
from collections.abc import Iterator
from typing import Any

from gnuradio import gr

_HELD = "_icpm_blocks"
_HALT_PATIENCE_S = 2.0
# Blocks in someone else's hierarchical block, whose Python half may itself be collected early.
_orphans: dict[int, Any] = {}


class Kept:
    """Mixin, first in the bases of every block in this package."""

    def to_basic_block(self) -> Any:
        owner = _connecting_block()
        if owner is not self:
            if isinstance(owner, gr.top_block) and _HELD not in vars(owner):
                weakref.finalize(owner, _halt, owner._impl)
            reliable = isinstance(owner, gr.top_block | Kept)
            holder = vars(owner).setdefault(_HELD, {}) if reliable else _orphans
            holder[id(self)] = self
        inner = vars(self)["gateway" if isinstance(self, gr.basic_block) else "_impl"]
        return inner.to_basic_block()


def _halt(flowgraph: Any) -> None:
    """A scheduler thread that calls into a dead block, or a closing interpreter, aborts."""
    flowgraph.stop()
    # `wait` has no time limit of its own, and never returns if a driver is stuck.
    waiter = threading.Thread(target=gr.top_block_wait_unlocked, args=[flowgraph], daemon=True)
    waiter.start()
    waiter.join(_HALT_PATIENCE_S)


def _connecting_block() -> Any:
    """The `self` of the `connect` or `msg_connect` in GNU Radio that is calling, if one is."""
    frame: Any = sys._getframe(2)
    while frame is not None and frame.f_globals.get("__name__") == gr.hier_block2.__module__:
        if "self" in frame.f_locals:
            return frame.f_locals["self"]
        frame = frame.f_back
    return None


def held_by(owner: Any) -> list[Any]:
    """This package's blocks that `owner` has connected itself."""
    return list(vars(owner).get(_HELD, {}).values())


def blocks_of(flowgraph: Any) -> Iterator[Any]:
    """This package's blocks that are in `flowgraph`, or whose flowgraph is not known."""
    pending = [*held_by(flowgraph), *_orphans.values()]
    while pending:
        block = pending.pop()
        yield block
        pending += held_by(block)
