"""How large the buffers around this package's blocks are.

A call into Python costs as much as decoding some ten thousand symbols, so speed comes from few,
large calls. The price is latency wherever a slow sink lets the buffers fill.
"""

from __future__ import annotations

from icpm.errors import check_integer

DEFAULT_BUFFER_ITEMS = 3 << 16
#: What GNU Radio gives a port unless told otherwise.
STOCK_BUFFER_BYTES = 1 << 16
# Ports wider than the gains of a 2x2 channel get fewer items, for the same bytes.
_BYTES_PER_ITEM = 32

_items = DEFAULT_BUFFER_ITEMS


def set_buffer_items(items: int = DEFAULT_BUFFER_ITEMS) -> int:
    """Set the buffer size of the blocks made from now on, and return the size before."""
    global _items
    before, _items = _items, check_integer("the buffer size", items, 2, 1 << 24)
    return before


def buffer_items(item_bytes: int = _BYTES_PER_ITEM) -> int:
    return max(2, _items * _BYTES_PER_ITEM // max(item_bytes, _BYTES_PER_ITEM))
