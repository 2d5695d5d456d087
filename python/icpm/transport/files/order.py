"""Which piece of a file is sent when, under the carousel and under the fountain."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

#: The most source pieces that are coded together, which bounds the memory and the time a piece.
GENERATION_PIECES = 5120
#: Generations take turns in runs of up to this many pieces, so that a loss is shared among them.
_RUN_PIECES = 128


@dataclass(frozen=True)
class PieceOrder:
    """The order of the pieces of `size` bytes, cut into pieces of `piece_bytes`.

    The carousel sends the source pieces over and over, as one generation. The fountain goes on
    with repair pieces instead, which are numbered on from the source pieces of their generation.

    >>> list(PieceOrder(1000, 100, fountain=False).runs(8, 4))
    [(0, 8, 2), (0, 0, 2)]
    >>> list(PieceOrder(1000, 100, fountain=True).runs(8, 4))
    [(0, 8, 4)]
    """

    size: int
    piece_bytes: int
    fountain: bool

    @cached_property
    def source_pieces(self) -> int:
        return max(1, -(-self.size // self.piece_bytes))

    @cached_property
    def generations(self) -> int:
        return -(-self.source_pieces // GENERATION_PIECES) if self.fountain else 1

    @cached_property
    def _runs_per_generation(self) -> tuple[int, int]:
        """How many runs hold the largest generation, and their length."""
        largest = -(-self.source_pieces // self.generations)
        runs = -(-largest // _RUN_PIECES)
        return runs, -(-largest // runs)

    @property
    def pass_pieces(self) -> int:
        """After so many pieces, every source piece has been sent."""
        if self.generations == 1:
            return self.source_pieces
        runs, length = self._runs_per_generation
        return self.generations * runs * length

    def generation(self, number: int) -> tuple[int, int]:
        """The first source piece of a generation, and how many it has."""
        first, end = (n * self.source_pieces // self.generations for n in (number, number + 1))
        return first, end - first

    def runs(self, first: int, count: int) -> Iterator[tuple[int, int, int]]:
        """`count` pieces from the `first` sent on, as (generation, number in it, count)."""
        end = first + count
        while first < end:
            if not self.fountain:
                generation, number = 0, first % self.source_pieces
                most = self.source_pieces - number
            elif self.generations == 1:
                generation, number, most = 0, first, count
            else:
                length = self._runs_per_generation[1]
                run, within = divmod(first, length)
                turn, generation = divmod(run, self.generations)
                number, most = turn * length + within, length - within
            taken = min(most, end - first)
            yield generation, number, taken
            first += taken
