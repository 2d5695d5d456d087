"""Opening and closing files and sockets as a block starts and stops."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from icpm.blocks.base import Block


@contextlib.contextmanager
def failing(block: Block) -> Iterator[None]:
    """Make an error the block's failure. Raised from `start` or `stop`, it would be lost."""
    try:
        yield
    except Exception as error:
        block.fail(error)
