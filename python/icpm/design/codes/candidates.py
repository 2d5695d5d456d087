"""The codes that a design chooses among: all of a length where that is possible, else good ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from icpm.coding.problem import Problem
from icpm.design.budget import SECOND, Budget
from icpm.design.codes.decoding_formula import DecodingFormula
from icpm.design.codes.label_sets import LabelSets
from icpm.design.codes.minrank import MinrankSearch, lengthened
from icpm.design.codes.row_spaces import RowSpaces
from icpm.design.codes.side_information import Graph, mask_of
from icpm.design.conflicts import decodings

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
        self._graph = Graph.of(problem)
        self._turn_to(order[0])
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
        listing = budget.share(0.7)
        while not (self._listed or listing.exhausted):
            self._apply_theorem(listing)
            self._shrink(listing.share(0.2))
            if not (self._skip_unaffected() or self._list_smallest(listing)):
                break
        if not self._listed:
            self._mutate(budget.share(0.5))
            self._shrink(budget)

    def _turn_to(self, place: int) -> None:
        """Treat this demand as the first."""
        self._first, self._known = place, self._problem.demands[place].receiver.knows
        self._unknown = self._graph.within(~mask_of(self._known))
        self._reduced = MinrankSearch(self._unknown)
        self._shrinking: tuple[int, DecodingFormula] | None = None

    def _skip_unaffected(self) -> bool:
        """Move on from a demand that sees the whole constellation whatever the code."""
        sees_all_points = 2 * self._sizes[self._first] == 1 << self._length
        if not (sees_all_points and self._first_decides) or self._first == self._order[-1]:
            return False
        self._turn_to(self._order[self._order.index(self._first) + 1])
        return True

    def _padded(self, sums: Sequence[int]) -> np.ndarray:
        """Messages that the first receiver knows lengthen a code at no cost to it."""
        code = lengthened(self._problem.messages, sums, self._length, self._known)
        return np.array([code.rows], np.int16)

    def _apply_theorem(self, budget: Budget) -> None:
        """Sudhakaran and Rajan's Theorem 5.1, as a bound and as a code.

        The first receiver's effective set holds a code for the messages that it does not know,
        and need hold no more if those that it knows are sent uncoded.
        """
        self._reduced.improve(budget.share(0.25).at_most(SECOND))
        first = self._first
        self._sizes[first] = max(self._sizes[first], 1 << self._reduced.lower_bound - 1)
        self.candidates = Candidates(self.candidates.rows, tuple(self._sizes))
        uncoded = [1 << message for message in self._known if self._graph.messages >> message & 1]
        if len(uncoded) + len(self._reduced.sums) <= self._length:
            self._add(uncoded + self._reduced.sums, budget)

    def _add(self, sums: Sequence[int], budget: Budget) -> None:
        rows = np.concatenate([self.candidates.rows, self._padded(sums)])
        self.candidates = Candidates(self._best_first(rows, budget), tuple(self._sizes))

    def _shrink(self, budget: Budget) -> None:
        """Ask a solver for codes that give the first demand an ever smaller effective set."""
        first = self._first
        rank = int(ranks(self.candidates.rows[:, self._demands[first][1]], self._length).min())
        while 1 << rank > self._sizes[first] and not budget.exhausted:
            if self._shrinking is None or self._shrinking[0] != rank:
                acyclic, confined = self._unknown.acyclic_set(budget), self._unknown.messages
                if len(acyclic) > rank:
                    return
                formula = DecodingFormula(self._graph, acyclic, self._length, confined, rank)
                self._shrinking = (rank, formula)
            formula = self._shrinking[1]
            answer = None if formula.too_large else formula.solve(budget)
            if answer is False:
                self._sizes[first] = 1 << rank
                self.candidates = Candidates(self.candidates.rows, tuple(self._sizes))
            if not answer:
                return
            self._add(formula.sums(), budget)
            rank -= 1

    def _list_smallest(self, budget: Budget) -> bool:
        """List the codes, if any, that meet the first demand's bound. Returns whether it could."""
        size = self._sizes[self._first]
        limit = (self._first, size) if 2 * size < 1 << self._length else None
        rows = RowSpaces(self._problem, self._length, limit).listed(budget)
        if rows is None:
            return False
        self._listed = len(rows) > 0
        self._sizes[self._first] = 2 * size
        rows = self._best_first(rows, budget) if self._listed else self.candidates.rows
        self.candidates = Candidates(rows, tuple(self._sizes) if limit else None)
        return True

    def _mutate(self, budget: Budget) -> None:
        """An evolutionary search: change one row, and keep the smallest effective sets."""
        codes = self.candidates.rows
        for step in range(20 * self._problem.messages):
            if budget.exhausted:
                break
            message = step % self._problem.messages
            parents, rows = np.nonzero(self._allowed_rows(codes, message, budget))
            drawn = self._random.permutation(len(rows))[: 4 * _POPULATION]
            changed = codes[parents[drawn]]
            changed[:, message] = rows[drawn]
            pool = np.concatenate([changed[ranks(changed, self._length) == self._length], codes])
            pool = pool[np.sort(np.unique(pool, axis=0, return_index=True)[1])]
            budget.spend(300 + pool.size / 10)
            codes = self._best_first(pool, budget)[:_POPULATION]
        self.candidates = Candidates(codes, tuple(self._sizes))

    def _allowed_rows(self, codes: np.ndarray, message: int, budget: Budget) -> np.ndarray:
        """The rows [code, label] that `message` can change to with every demand still decoding."""
        affected = [(w, others) for w, others in self._demands if message in (w, *others)]
        rows = np.pad(codes, ((0, 0), (0, 1)))
        rows[:, message] = 0
        # One table for all demands, padded with the column of zeros.
        columns = np.full((len(affected), 1 + max(len(others) for _, others in self._demands)), -1)
        for line, (wanted, others) in zip(columns, affected, strict=True):
            line[: 1 + len(others)] = [wanted, *others]
        table = rows[:, columns].reshape(-1, columns.shape[1])
        barred = LabelSets(self._length).cosets(table[:, 0], table[:, 1:], budget)
        return ~barred.reshape(len(codes), len(affected), 1 << self._length).any(axis=1)

    def _best_first(self, rows: np.ndarray, budget: Budget) -> np.ndarray:
        keys = []
        for place in self._order[self._order.index(self._first) :][:_RANKED_DEMANDS]:
            interfering = rows[:, self._demands[place][1]]
            keys.append(ranks(interfering, self._length))
            budget.spend(self._length * (15 + len(rows) / 20 + interfering.size / 500))
        return rows[np.lexsort(keys[::-1])]
