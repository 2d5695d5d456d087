"""Keeping Python blocks alive for as long as a flowgraph can call them, and no longer.

GNU Radio's C++ side holds no reference to a Python block, and crashes if one is collected while
connected. `connect` asks each block for `to_basic_block`, so a block can look up the call stack
for the flowgraph that connects it, and leave a reference there. A user's hierarchical block that
holds one of ours is made to do the same. All then go, buffers and sockets too, when the flowgraph
does. A flowgraph that is still running then, or when the program ends, is stopped first.
"""

from __future__ import annotations

import atexit
import contextlib
import gc
import inspect
import re
import threading
import weakref
from collections.abc import Callable, Iterator
from types import FrameType, SimpleNamespace
from typing import Any

from gnuradio import gr

from icpm.blocks.runtime.support import workaround

_HELD = "_icpm_blocks"
_HALT_PATIENCE_S = 2.0
# The last resort, for a block whose flowgraph cannot be found: better kept than crashed on.
_unclaimed: dict[int, Any] = {}


class HeldByFlowgraph:
    """Mixin, first in the bases of every block in this package."""

    def to_basic_block(self: Any) -> Any:
        _attach(self)
        inner = self.gateway if isinstance(self, gr.basic_block) else self.to_hier_block2()
        return inner.to_basic_block()


class HoldsBlocks:
    """Mixin for this package's own containers, which need no search of the call stack."""

    def connect(self, *points: Any) -> None:
        self._join(gr.hier_block2.connect, points)

    def msg_connect(self, *points: Any) -> None:
        self._join(gr.hier_block2.msg_connect, points)

    def _join(self, connect: Callable[..., None], points: tuple[Any, ...]) -> None:
        blocks = [point[0] if isinstance(point, tuple | list) else point for point in points]
        ours = [block for block in blocks if isinstance(block, HeldByFlowgraph)]
        claimed = [block for block in ours if id(block) not in _unclaimed]
        connect(self, *points)
        for block in ours:
            _hold(self, block)
        for block in claimed:
            _unclaimed.pop(id(block), None)


def _attach(block: Any) -> None:
    """Have the flowgraph that is now connecting `block` hold it."""
    if not can_find_flowgraph():
        _unclaimed[id(block)] = block
    elif (owner := _connecting_block()) is None:
        # Someone wants the C++ block itself: to post it a message, or to connect it by hand.
        if not vars(block).get("_icpm_attached"):
            _unclaimed[id(block)] = block
    elif owner is not block:
        _hold(owner, block)
        vars(block)["_icpm_attached"] = True
        _unclaimed.pop(id(block), None)


def _hold(owner: Any, block: Any) -> None:
    if owner is block:
        return
    if _HELD not in vars(owner):
        vars(owner)[_HELD] = {}
        if isinstance(owner, gr.top_block):
            weakref.finalize(owner, _halt, owner.to_top_block())
        elif not isinstance(owner, HeldByFlowgraph):
            _make_held(owner)
    vars(owner)[_HELD][id(block)] = block


def _make_held(hierarchy: Any) -> None:
    """Make a user's hierarchical block attach itself to its flowgraph, as ours do."""
    reference, inner = weakref.ref(hierarchy), hierarchy.to_hier_block2()

    def to_basic_block() -> Any:
        if (block := reference()) is not None:
            _attach(block)
        return inner.to_basic_block()

    vars(hierarchy)["to_basic_block"] = to_basic_block
    # One that is filled after it was made may be in a flowgraph already, without our knowing.
    callers = (frame for frame in _callers() if frame.f_code.co_name == "__init__")
    if not any(_self_of(frame) is hierarchy for frame in callers):
        _unclaimed[id(hierarchy)] = hierarchy


def _halt(flowgraph: Any) -> None:
    """A scheduler thread that calls into a dead block, or a closing interpreter, aborts."""
    flowgraph.stop()
    # `wait` has no time limit of its own, and never returns if a driver is stuck.
    waiter = threading.Thread(target=gr.top_block_wait_unlocked, args=[flowgraph], daemon=True)
    try:
        waiter.start()
    except RuntimeError:  # Python 3.12.0 to 3.12.2 start no thread once the program has ended
        gr.top_block_wait_unlocked(flowgraph)
    else:
        waiter.join(_HALT_PATIENCE_S)


@atexit.register
def _halt_unknown_flowgraphs() -> None:
    """Without the search of the call stack, no flowgraph has been given its `_halt`."""
    if _unclaimed:
        # `type`, because `isinstance` would raise on a dead weak proxy.
        flowgraphs = [each for each in gc.get_objects() if issubclass(type(each), gr.top_block)]
        for flowgraph in flowgraphs:
            with contextlib.suppress(RuntimeError, RecursionError):  # its constructor failed
                if _HELD not in vars(flowgraph) and blocks_of(flowgraph):
                    _halt(flowgraph.to_top_block())


def _callers() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    frame = frame and frame.f_back
    while frame is not None:
        yield frame
        frame = frame.f_back


def _self_of(frame: FrameType) -> Any:
    code = frame.f_code
    return frame.f_locals.get(code.co_varnames[0]) if code.co_argcount else None


def _connecting_block() -> Any:
    """The `self` of the `connect` or `msg_connect` in GNU Radio that is calling, if one is."""
    for frame in _callers():
        in_gnu_radio = frame.f_globals.get("__name__") == gr.hier_block2.__module__
        if in_gnu_radio and isinstance(owner := _self_of(frame), gr.hier_block2):
            return owner
    return None


@workaround
def can_find_flowgraph() -> bool:
    no_ports = gr.io_signature(0, 0, 0)
    outer, inner = (gr.hier_block2("icpm_trial", no_ports, no_ports) for _ in range(2))
    found = []

    def to_basic_block() -> Any:
        found.append(_connecting_block() is outer)
        return inner.to_basic_block()

    outer.connect(SimpleNamespace(to_basic_block=to_basic_block))
    return bool(found) and all(found)


def held_by(owner: Any) -> list[Any]:
    """The blocks that `owner` has connected itself and holds."""
    return list(vars(owner).get(_HELD, {}).values())


def _with_contents(block: Any) -> Iterator[Any]:
    yield block
    for inner in held_by(block):
        yield from _with_contents(inner)


def blocks_of(flowgraph: Any) -> list[Any]:
    """The blocks that a flowgraph holds, at any depth. Once it has started, none is missed."""
    found = list(_with_contents(flowgraph))[1:]
    # A line of these lists reads "alias:port->alias:port".
    ends = re.split(r"->|\n", flowgraph.edge_list() + flowgraph.msg_edge_list())
    running = {end.rpartition(":")[0] for end in ends}
    for key, block in _unclaimed.copy().items():
        contents = [each for each in _with_contents(block) if each.alias() in running]
        found += contents
        if contents and can_find_flowgraph():
            _hold(flowgraph, block)
            _unclaimed.pop(key, None)
    return found
