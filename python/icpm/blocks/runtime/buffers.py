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
    """Set the buffer size of the blocks made from now on, anywhere in this program.

    Large buffers are fast; small ones let a change reach a live display sooner.

    Args:
        items: Items in the buffer at each port, from 2 to 16,777,216. The default is 196,608.
            The link's receivers take up to sixteen times as many at their inputs.

    Returns:
        The size before, with which to restore it.

    >>> before = icpm.set_buffer_items(4096)
    >>> icpm.set_buffer_items(before)
    4096
    """
    global _items
    before, _items = _items, check_integer("items", items, 2, 1 << 24)
    return before


def buffer_items() -> int:
    """The size that a block made now starts with."""
    return _items


def items_of_width(items: int, item_bytes: int) -> int:
    """How many items of `item_bytes` a port gets where ordinary ports get `items`."""
    return max(2, items * _BYTES_PER_ITEM // max(item_bytes, _BYTES_PER_ITEM))
