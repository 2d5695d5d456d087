"""The codes that a design chooses among: all of a length where that is possible, else good ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from icpm.coding.problem import Problem
from icpm.design.budget import SECOND, Budget
from icpm.design.codes.minrank import MinrankSearch, lengthened
from icpm.design.codes.row_spaces import RowSpaces, allowed_rows, decodings
from icpm.design.codes.side_information import Graph, mask_of

#: How many demands' effective sets decide which codes are tried first.
_RANKED_DEMANDS = 12
_POPULATION = 24


@dataclass(frozen=True, eq=False)
class Candidates:
    """`rows` [code, message], the most promising first.

    If some codes are left out, `unlisted_sizes` holds for each demand a size |D| that none of
    those goes below.
    """

    rows: np.ndarray
    unlisted_sizes: tuple[int, ...] | None = None


def ranks(rows: np.ndarray, length: int) -> np.ndarray:
    """The rank over GF(2) of each set of `rows` [..., row]."""
    total = np.zeros(rows.shape[:-1], np.int8)
    for _ in range(min(length, rows.shape[-1])):
        pivot = rows.max(axis=-1, keepdims=True)
        total += pivot[..., 0] > 0
        rows = np.minimum(rows, rows ^ pivot)
    return total


class CodeSearch:
    """Finds the candidates of one length, more of them as it is given more work.

    `order` holds the demands' places, most important first. `first_decides` says that only the
    codes with the smallest effective set for the first of them can be optimal.
    """

    def __init__(
        self,
        problem: Problem,
        length: int,
        shortest: Sequence[int],
        order: Sequence[int],
        first_decides: bool,
    ) -> None:
        self._problem, self._length, self._order = problem, length, order
        self._first_decides = first_decides
        self._demands = decodings(problem)
        self._known = problem.demands[order[0]].receiver.knows
        self._graph = Graph.of(problem)
        self._reduced = MinrankSearch(self._graph.within(~mask_of(self._known)))
        self._sizes = [
            1 << max(0, length - len(demand.receiver.knows) - 1) for demand in problem.demands
        ]
        self._random = np.random.RandomState(0)  # the one stream that NumPy never changes
        self._listed = False
        self.candidates = Candidates(self._padded(shortest), tuple(self._sizes))

    def improve(self, budget: Budget) -> None:
        if self.candidates.unlisted_sizes is None or (self._listed and self._first_decides):
            return
        budget.watch.activity = f"listing the codes of length {self._length}"
        if not self._first_decides:
            rows = RowSpaces(self._problem, self._length).listed(budget.share(0.6))
            if rows is not None:
                self.candidates = Candidates(self._best_first(rows, budget))
                return
        if not self._listed:
            self._apply_theorem(budget)
            self._list_smallest(budget.share(0.8))
        if not self._listed:
            self._mutate(budget)

    def _padded(self, sums: Sequence[int]) -> np.ndarray:
        """Messages that the first receiver knows lengthen a code at no cost to it."""
        code = lengthened(self._problem.messages, sums, self._length, self._known)
        return np.array([code.rows], np.int16)

    def _apply_theorem(self, budget: Budget) -> None:
        """Sudhakaran and Rajan's Theorem 5.1, as a bound and as a code.

        The first receiver's effective set holds a code for the messages that it does not know,
        and need hold no more if those that it knows are sent uncoded.
        """
        self._reduced.improve(Budget(min(budget.left / 4, SECOND), budget.watch, budget))
        first = self._order[0]
        self._sizes[first] = max(self._sizes[first], 1 << self._reduced.lower_bound - 1)
        uncoded = [1 << message for message in self._known if self._graph.messages >> message & 1]
        rows = self.candidates.rows
        if len(uncoded) + len(self._reduced.sums) <= self._length:
            rows = np.concatenate([rows, self._padded(uncoded + self._reduced.sums)])
        self.candidates = Candidates(self._best_first(rows, budget), tuple(self._sizes))

    def _list_smallest(self, budget: Budget) -> None:
        """List the codes that give the first demand its smallest effective set."""
        first = self._order[0]
        while not self._listed:
            spaces = RowSpaces(
                self._problem, self._length, self._demands[first], self._sizes[first]
            )
            rows = spaces.listed(budget)
            if rows is None:
                return
            self._sizes[first] *= 2
            self._listed = len(rows) > 0
            rows = self._best_first(rows, budget) if self._listed else self.candidates.rows
            whole = self._listed and self._sizes[first] == 1 << self._length
            self.candidates = Candidates(rows, None if whole else tuple(self._sizes))

    def _mutate(self, budget: Budget) -> None:
        """Change one row at a time, keeping the codes with the smallest effective sets."""
        codes, labels = self.candidates.rows, 1 << self._length
        for step in range(20 * self._problem.messages):
            if budget.exhausted:
                break
            message = step % self._problem.messages
            parents, rows = np.nonzero(allowed_rows(codes, message, self._demands, labels, budget))
            drawn = self._random.permutation(len(rows))[: 4 * _POPULATION]
            changed = codes[parents[drawn]]
            changed[:, message] = rows[drawn]
            pool = np.concatenate([changed[ranks(changed, self._length) == self._length], codes])
            pool = pool[np.sort(np.unique(pool, axis=0, return_index=True)[1])]
            budget.spend(300 + pool.size / 10)
            codes = self._best_first(pool, budget)[:_POPULATION]
        self.candidates = Candidates(codes, tuple(self._sizes))

    def _best_first(self, rows: np.ndarray, budget: Budget) -> np.ndarray:
        keys = []
        for place in self._order[:_RANKED_DEMANDS]:
            interfering = rows[:, self._demands[place][1]]
            keys.append(ranks(interfering, self._length))
            budget.spend(self._length * (15 + len(rows) / 20 + interfering.size / 500))
        return rows[np.lexsort(keys[::-1])]
