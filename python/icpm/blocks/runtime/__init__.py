"""The base classes of this package's blocks, and all that works around GNU Radio for them.

A block imports from here, never from the modules inside. docs/extending-blocks.md explains both.
"""

from icpm.blocks.runtime.base import WORK_DONE, Block, Port, failing
from icpm.blocks.runtime.buffers import (
    DEFAULT_BUFFER_ITEMS,
    buffer_items,
    items_of_width,
    set_buffer_items,
)
from icpm.blocks.runtime.flushing import EndWatcher, Flushing, PaddingBlock
from icpm.blocks.runtime.gateway import copy_into
from icpm.blocks.runtime.grouped import Fused, GroupBlock, Rate
from icpm.blocks.runtime.hierarchy import Flowgraph, Hierarchy, connect_ports
from icpm.blocks.runtime.runner import run_flowgraph

__all__ = [
    "DEFAULT_BUFFER_ITEMS",
    "WORK_DONE",
    "Block",
    "EndWatcher",
    "Flowgraph",
    "Flushing",
    "Fused",
    "GroupBlock",
    "Hierarchy",
    "PaddingBlock",
    "Port",
    "Rate",
    "buffer_items",
    "connect_ports",
    "copy_into",
    "failing",
    "items_of_width",
    "run_flowgraph",
    "set_buffer_items",
]
