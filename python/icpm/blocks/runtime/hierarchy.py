"""Containers of blocks: a hierarchical block, and a whole flowgraph."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from icpm.blocks.runtime.base import Port
from icpm.blocks.runtime.lifetime import HeldByFlowgraph, HoldsBlocks, held_by


class Hierarchy(HeldByFlowgraph, HoldsBlocks, gr.hier_block2):
    """A hierarchical block whose ports are given as NumPy types."""

    def __init__(self, name: str, inputs: Sequence[Port], outputs: Sequence[Port]) -> None:
        sides = (gr.py_io_signature(len(ports), len(ports), ports) for ports in (inputs, outputs))
        gr.hier_block2.__init__(self, name, *(side.gr_io_signature() for side in sides))

    def size_buffers(self, items: int) -> None:
        """Like `Block.size_buffers`, for every block inside."""
        for block in _own_blocks(self):
            block.size_buffers(items)

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        # GNU Radio would hand the limit to the blocks inside without calling their override.
        for block in _own_blocks(self):
            block.set_max_output_buffer(port_and_items[-1])

    def expose_control(self, port: str, inner: Any) -> None:
        """Give this block the message input `port` of a block inside it."""
        self.message_port_register_hier_in(port)
        self.msg_connect(self, port, inner, port)


class Flowgraph(HoldsBlocks, gr.top_block):
    """A top block that frees this package's blocks with itself, under the stock gateway too."""

    def size_buffers(self, items: int) -> None:
        """Like `Block.size_buffers`, for every block connected so far."""
        for block in _own_blocks(self):
            block.size_buffers(items)


def _own_blocks(container: Any) -> list[Any]:
    return [block for block in held_by(container) if isinstance(block, HeldByFlowgraph)]


def connect_ports(
    flowgraph: Any, source: Any, target: Any, count: int, first_in: int = 0, first_out: int = 0
) -> None:
    """Connect `count` consecutive outputs of `source` to as many inputs of `target`."""
    for index in range(count):
        flowgraph.connect((source, first_out + index), (target, first_in + index))
