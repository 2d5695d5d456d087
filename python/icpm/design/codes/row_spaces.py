"""Every index code of one length, up to a change of basis, which only relabels the points."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from icpm.coding.problem import Problem
from icpm.design.budget import Budget
from icpm.design.codes.label_sets import LabelSets
from icpm.design.conflicts import decodings

#: Codes times labels: how much is listed at most.
MAX_LISTED = 1 << 22
_WORDS_PER_BATCH = 1 << 17
_SAMPLE = 32


class RowSpaces:
    """Builds the matrices L in echelon form, a row at a time, for many codes at once.

    Each partial code carries two sets for each demand: D, which the wanted row must avoid, and
    w + D, which the interfering rows must avoid. It is dropped once a message has no row left.

    With `limit` = (a demand's place, a size), only the codes whose D for that demand is no
    larger. Unless `every` is set, a message that nobody wants is sent only to fill the length,
    since leaving it out harms no one.
    """

    def __init__(
        self,
        problem: Problem,
        length: int,
        limit: tuple[int, int] | None = None,
        every: bool = False,
    ) -> None:
        self._length, self._labels, self._messages = length, 1 << length, problem.messages
        self._sets, self._limit = LabelSets(length), limit
        demands = decodings(problem)
        #: [message, kind of set, demand]: the sets that a message's row must avoid.
        self._avoids = np.zeros((problem.messages, 2, len(demands)), bool)
        for place, (wanted, interfering) in enumerate(demands):
            self._avoids[wanted, 0, place] = self._avoids[interfering, 1, place] = True
        self._unwanted = ~self._avoids[:, 0].any(axis=1)
        self._fillers = self._unwanted & (not every)
        self._limited = self._avoids[:, 1, limit[0]] if limit else np.zeros_like(self._unwanted)
        self._batch = max(16, _WORDS_PER_BATCH // (len(demands) * self._sets.words))

    def listed(self, budget: Budget) -> np.ndarray | None:
        """The rows [code, message] of them all, or None if that is too much work or memory."""
        start = np.zeros((1, self._messages), np.int16)
        sets = self._sets.empty(2, self._avoids.shape[2], 1)
        sets[0, :, :, 0] = 1
        found, room = [start[:0]], MAX_LISTED // self._labels
        for codes in self._extend(start, sets, list(range(self._messages)), budget):
            found.append(codes)
            if (room := room - len(codes)) < 0:
                return None
        return None if budget.exhausted else np.concatenate(found)

    def _extend(
        self, codes: np.ndarray, sets: np.ndarray, left: list[int], budget: Budget
    ) -> Iterator[np.ndarray]:
        """Choose the rows that are `left`. `sets` is [kind, demand, code, word]."""
        budget.spend(200 + 10 * len(left) + sets.nbytes * (len(left) + 8 * self._length) / 15_000)
        if not left:
            yield codes
            return
        barred = np.stack([np.bitwise_or.reduce(sets[self._avoids[m]], axis=0) for m in left])
        alive = np.flatnonzero(~self._sets.are_full(barred).any(axis=0))
        if not len(alive):
            return
        choice = self._tightest(left, barred[:, alive[:: 1 + len(alive) // _SAMPLE]])
        message, rest = left[choice], left[:choice] + left[choice + 1 :]
        allowed = ~self._sets.members(barred[choice, alive])
        allowed &= self._in_echelon_form(codes[alive], message, len(rest))
        if self._limit and self._limited[message]:
            span = self._sets.members(sets[0, self._limit[0], alive])
            allowed &= span | (span.sum(axis=1) < self._limit[1])[:, None]
        budget.spend(allowed.size / 100 + len(codes) / 20)
        parents, rows = np.nonzero(allowed)
        for start in range(0, len(rows), self._batch):
            if budget.exhausted:
                return
            batch = slice(start, start + self._batch)
            longer = codes[alive[parents[batch]]]
            longer[:, message] = rows[batch]
            grown = self._grown(sets.take(alive[parents[batch]], axis=2), message, rows[batch])
            yield from self._extend(longer, grown, rest, budget)

    def _tightest(self, left: list[int], barred: np.ndarray) -> int:
        """Which of `left` to choose next: one with few rows open, and wanted ones first."""
        pressure = self._sets.members(barred).sum(axis=(1, 2))
        ranking = (self._avoids[left].sum(axis=(1, 2)), pressure, self._limited[left])
        return int(np.lexsort((*ranking, ~self._unwanted[left]))[-1])

    def _in_echelon_form(self, codes: np.ndarray, message: int, rows_left: int) -> np.ndarray:
        """A row is the next unit vector, or a sum of earlier ones if the length can be reached."""
        labels = np.arange(self._labels, dtype=np.int16)
        unit = np.bitwise_or.reduce(codes, axis=1)[:, None] + np.int16(1)
        dependent = labels == 0 if self._fillers[message] else labels < unit
        return (labels == unit) | (dependent & (unit >= self._labels >> rows_left))

    def _grown(self, sets: np.ndarray, message: int, rows: np.ndarray) -> np.ndarray:
        wanting, disturbed = self._avoids[message]
        sets[:, disturbed] |= self._sets.shifted(sets[:, disturbed], rows)
        sets[1, wanting] = self._sets.shifted(sets[0, wanting], rows)
        return sets
