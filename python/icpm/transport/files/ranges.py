"""A set of byte ranges."""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable

import numpy as np


class Ranges:
    """Which bytes are held, as the ascending edges start, stop, start, stop and so on.

    >>> held = Ranges([0, 10, 20, 30])
    >>> held.add(5, 15)
    >>> held.total, held.gaps(40)
    (25, [(15, 20), (30, 40)])
    """

    def __init__(self, edges: Iterable[int] = ()) -> None:
        self.edges = array("q", edges)
        self.total = sum(self.edges[1::2]) - sum(self.edges[::2])

    @property
    def end(self) -> int:
        return self.edges[-1] if self.edges else 0

    def covers(self, start: int, stop: int) -> bool:
        place = bisect_right(self.edges, start)
        return stop <= start or (place % 2 == 1 and stop <= self.edges[place])

    def covered(self, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """`covers` for many ascending ranges at once."""
        low = bisect_right(self.edges, starts[0]) // 2 * 2
        edges = np.array([*self.edges[low : bisect_right(self.edges, stops[-1]) + 1], 0])
        places = np.searchsorted(edges[:-1], starts, "right")
        return (stops <= starts) | ((places % 2 == 1) & (stops <= edges[places]))

    def within(self, start: int, stop: int) -> int:
        """How many bytes of this range are held."""
        low, high = bisect_right(self.edges, start), bisect_left(self.edges, stop)
        edges = [*[start] * (low % 2), *self.edges[low:high], *[stop] * (high % 2)]
        return sum(edges[1::2]) - sum(edges[::2]) if start < stop else 0

    def add(self, start: int, stop: int) -> None:
        if start < stop:
            self.total += stop - start - self.within(start, stop)
            low, high = bisect_left(self.edges, start), bisect_right(self.edges, stop)
            self.edges[low:high] = array("q", [start] * (1 - low % 2) + [stop] * (1 - high % 2))

    def cut(self, length: int) -> None:
        """Drop all from `length` on."""
        self.total -= self.within(length, self.end)
        place = bisect_left(self.edges, length)
        self.edges[place:] = array("q", [length] * (place % 2))

    def gaps(self, length: int) -> list[tuple[int, int]]:
        """What is missing of the first `length` bytes, as (start, stop)."""
        edges = [0, *(min(edge, length) for edge in self.edges), length]
        return [pair for pair in zip(edges[::2], edges[1::2], strict=True) if pair[0] < pair[1]]
