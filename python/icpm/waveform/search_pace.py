"""Bounding the work of a search that cannot keep up with a live source."""

from __future__ import annotations

_TURNS_OF_REST = 7


class SearchPace:
    """Says when a search is narrowed to the likeliest places, and when it covers the whole band.

    It is narrowed only while the receiver is behind, and even then the whole band gets one turn in
    eight. Every search begins with such a turn.

    Args:
        turn: Its length in samples, which should hold a few frames.
    """

    def __init__(self, turn: int) -> None:
        self._turn, self._since, self._is_narrow = turn, 0, False

    def begin(self, sample: int) -> None:
        """A new search begins at this sample of the stream."""
        self._since, self._is_narrow = sample, False

    def is_narrow(self, sample: int, behind: bool) -> bool:
        """Whether the search is narrowed from this sample on."""
        length = self._turn * (_TURNS_OF_REST if self._is_narrow else 1)
        is_over = sample >= self._since + length
        narrow = behind and (not is_over if self._is_narrow else is_over)
        if narrow != self._is_narrow:
            self._since, self._is_narrow = sample, narrow
        return narrow
