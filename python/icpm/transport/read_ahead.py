"""Making a transmitter's next frames on a second core, while the last ones are modulated."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from icpm.transport.base import Batch


def read_ahead(batches: Iterator[Batch]) -> Iterator[Batch]:
    """The same batches and errors, each batch made while the one before is in use."""
    pool, batch = ThreadPoolExecutor(1, "icpm-source"), next(batches, None)
    try:
        while batch is not None:
            try:
                following = pool.submit(next, batches, None)
            except RuntimeError:  # the program's main thread has ended, and pools with it
                yield batch
                yield from batches
                return
            yield batch
            batch = following.result()
    finally:
        pool.shutdown(wait=False)
