"""Linear index codes that are shorter than any cover by cliques and cycles, for a few streams."""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Iterator, Sequence

import numpy as np

from icpm.coding import gf2
from icpm.design.codes.side_information import mask_of, members_of
from icpm.planning.streams import Streams

_MAX_STREAMS = 10
# The search for one code visits at most so many subspaces, and all searches together ten times so.
_MAX_VISITS = 3000

#: A wanted stream's bit, the mask of the streams that the receiver knows, and that receiver.
_Demand = tuple[int, int, int]


def add_short_codes(streams: Streams, alone: np.ndarray) -> int:
    """Add a shortest code for all streams, and for those that are left without the weakest or
    the smallest. `alone` is what a bit of each stream costs by itself. Returns how many are new.
    """
    sizes = {
        number: streams.groups[stream.group].size
        for number, stream in enumerate(streams.streams)
        if stream.group is not None and stream.audience == streams.groups[stream.group].wanters
    }
    if len(sizes) > _MAX_STREAMS:
        return 0
    subsets = {
        tuple(number for number in sizes if alone[number] <= cost and sizes[number] >= size)
        for cost, size in itertools.product(alone[list(sizes)], sizes.values())
    }
    added, visits = 0, 0
    for subset in sorted(subsets, key=lambda each: (-len(each), each)):
        if len(subset) < 3 or visits > 10 * _MAX_VISITS:
            break
        search = _ShortestCode(_demands(streams, subset), len(subset))
        visits += search.visits
        # Rows that share no stream are cliques, which are better off with rates of their own.
        if sum(search.best) != functools.reduce(operator.or_, search.best):
            added += streams.add_recipe(
                (tuple(subset[place] for place in members_of(row)), audience)
                for row, audience in search.audiences()
            )
    return added


def _demands(streams: Streams, subset: Sequence[int]) -> list[_Demand]:
    demands = []
    for place, number in enumerate(subset):
        for receiver in members_of(streams[number].audience):
            known = (at for at, each in enumerate(subset) if streams[each].knowers >> receiver & 1)
            demands.append((1 << place, mask_of(known), receiver))
    return sorted(demands, key=lambda demand: demand[1].bit_count())


class _ShortestCode:
    """Depth-first search for a fitting matrix of least rank over GF(2), within a limit of visits.

    Each demand that the rows so far do not serve adds its stream plus some that it knows. At the
    end, terms that no demand needs are taken out.
    """

    def __init__(self, demands: list[_Demand], streams: int) -> None:
        self._demands, self.visits = demands, 0
        self._seen: set[tuple[int, ...]] = set()
        self.best = [1 << place for place in range(streams)]
        self._extend([], 0)
        for index, place in itertools.product(range(len(self.best)), range(streams)):
            sparser = [row & ~((at == index) << place) for at, row in enumerate(self.best)]
            if all(self._serves(sparser, demand) for demand in demands):
                self.best = sparser
        self.best = [row for row in self.best if row]

    @staticmethod
    def _serves(rows: list[int], demand: _Demand) -> bool:
        wanted, known, _ = demand
        return wanted in gf2.Basis(row & ~known for row in rows)

    def _extend(self, rows: list[int], first: int) -> None:
        for index in range(first, len(self._demands)):
            if not self._serves(rows, self._demands[index]):
                break
        else:
            self.best = rows
            return
        wanted, known, _ = self._demands[index]
        for part in _subsets(known):
            if len(rows) + 1 >= len(self.best) or self.visits >= _MAX_VISITS:
                return
            longer = [*rows, wanted | part]
            if (span := gf2.echelon(longer)) not in self._seen:
                self._seen.add(span)
                self.visits += 1
                self._extend(longer, index + 1)

    def audiences(self) -> list[tuple[int, int]]:
        """Each row of the best code, with the receivers that need it."""
        audiences = dict.fromkeys(self.best, 0)
        for wanted, known, receiver in self._demands:
            basis = gf2.Basis()
            # A receiver's own row, if it has one, comes first, so that it needs no other.
            own = [row for row in self.best if row & ~known == wanted]
            useful = [row for row in own + self.best if basis.add(row & ~known)]
            for place in members_of(basis.coordinates(wanted)):
                audiences[useful[place]] |= 1 << receiver
        return list(audiences.items())


def _subsets(mask: int) -> Iterator[int]:
    """All subsets of `mask`, from the whole down to none."""
    part = mask
    while part:
        yield part
        part = part - 1 & mask
    yield 0
