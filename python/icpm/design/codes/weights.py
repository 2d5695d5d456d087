"""Asking a SAT solver for a code that gives each demand a least Hamming weight."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from icpm.coding import gf2
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Problem
from icpm.design.budget import Budget
from icpm.design.codes.bases import Sums, sums_of
from icpm.design.codes.candidates import ranks
from icpm.design.codes.row_spaces import RowSpaces
from icpm.design.codes.side_information import mask_of, members_of
from icpm.design.conflicts import decodings
from icpm.design.sat import Clause, Formula
from icpm.phy.constellations import MAX_SYMBOL_BITS

#: A candidate is checked by listing its effective sets.
MAX_LENGTH = 14
_FAULTS_AT_ONCE = 4
_MAX_SPANS = 200


class WeightSearch:
    """Finds a code of `length` sums with given weights, or proves that there is none.

    Where the row spaces can be listed, only those that Singleton's bound leaves are tried, one by
    one. That spares the solver from proving that no other code decodes, which it does badly.
    """

    def __init__(self, problem: Problem, length: int, span: Sums | None) -> None:
        self._problem, self._length, self._span = problem, length, span
        self._spaces: np.ndarray | None = None
        self._listing_work = 0.0
        self._weights: list[int] = []
        self._open: list[Sums | None] = []
        self._formula: _WeightFormula | None = None
        self.sums: Sums = ()

    def find(self, weights: list[int], budget: Budget) -> bool | None:
        """True with the code in `sums`, False, or None if a later call is to carry on."""
        if self._list_spaces(budget) or weights != self._weights:
            self._weights, self._open, self._formula = weights, self._spans(weights, budget), None
        while self._open:
            if self._formula is None:
                self._formula = _WeightFormula(self._problem, self._length, weights, self._open[-1])
            if (answer := self._formula.search(budget)) is not False:
                self.sums = self._formula.sums
                return answer
            self._open.pop()
            self._formula = None
        return False

    def _list_spaces(self, budget: Budget) -> bool:
        """Try to list them, whenever there is twice the work to spare; say if that succeeded."""
        listable = self._span is None and self._length <= MAX_SYMBOL_BITS
        if not listable or self._spaces is not None or budget.left < 2 * self._listing_work:
            return False
        self._listing_work = budget.left
        spaces = RowSpaces(self._problem, self._length, every=True).listed(budget.share(0.3))
        self._spaces = spaces
        return spaces is not None

    def _spans(self, weights: list[int], budget: Budget) -> list[Sums | None]:
        if (rows := self._spaces) is None:
            return [self._span]
        budget.spend(rows.size * self._length / 100)
        for weight, (_, interfering) in zip(weights, decodings(self._problem), strict=True):
            if weight > 1:
                rows = rows[ranks(rows[:, interfering], self._length) <= self._length - weight]
        if len(rows) > _MAX_SPANS:
            return [None]
        return [sums_of(BinaryCode.from_rows(each, self._length)) for each in rows.tolist()]


class _WeightFormula(Formula):
    """Says that a code of `length` sums gives demand i a weight of `weights[i]` or more.

    In full, that is a constraint for every set of messages that a demand can confuse. Only those
    that a candidate breaks are added, so a refutation is still a proof. With `span`, the sums are
    a basis of that code.
    """

    def __init__(
        self, problem: Problem, length: int, weights: Sequence[int], span: Sums | None = None
    ) -> None:
        super().__init__()
        self._problem, self._length, self._weights, self._span = problem, length, weights, span
        self._entries = self.variables(problem.messages, length)
        self._labels = {2 << index: row for index, row in enumerate(self._entries.tolist())}
        self._pending: list[Clause] = []
        self._bit_counts = np.array([label.bit_count() for label in range(1 << length)])
        self.sums: Sums = ()

    def clauses(self) -> Iterator[Clause]:
        # The order of the sums does not matter, so they descend.
        for first, second in itertools.pairwise(self._entries.T.tolist()):
            equal = self.variable()
            yield (equal,)
            for one, other in zip(first, second, strict=True):
                before, equal = equal, self.variable()
                yield from ((-before, one, -other), (-before, one, equal), (-before, -other, equal))
        if self._span is not None:
            for check in gf2.orthogonal(self._span, (2 << self._problem.messages) - 2):
                yield from ((-bit,) for bit in self._label(check))
        yield from self._pending
        self._pending = []

    def search(self, budget: Budget) -> bool | None:
        """Like `solve`; once it returns True, `sums` is such a code."""
        while answer := self.solve(budget):
            entries = self.model(self._entries)
            self.sums = tuple(mask_of((np.flatnonzero(bits) + 1).tolist()) for bits in entries.T)
            rows = (entries @ (1 << np.arange(self._length))).tolist()
            faults = dict(self._light_sets(rows))
            dependent = gf2.orthogonal(rows, (1 << self._length) - 1)
            if not faults and not dependent:
                return True
            for messages, weight in faults.items():
                absent = [-bit for bit in self._label(messages)]
                self._pending += self.at_most(absent, self._length - weight)
            for chosen in dependent[:1]:
                self._require_independent(list(members_of(chosen)))
            budget.spend(len(self._weights) * (60 + 2**self._length / 200) + 2 * len(self._pending))
            self.add(self._pending)
            self._pending = []
        return answer

    def _light_sets(self, rows: list[int]) -> Iterator[tuple[int, int]]:
        """Sets of messages whose label is too light, with the weight needed; the greatest last."""
        for weight, place in sorted((weight, place) for place, weight in enumerate(self._weights)):
            demand, basis = self._problem.demands[place], gf2.Basis()
            others = [m for m in self._problem.interfering(demand) if basis.add(rows[m - 1])]
            labels = gf2.span(basis.vectors) ^ rows[demand.message - 1]
            light = np.flatnonzero(self._bit_counts[labels] < weight)
            simplest = light[np.argsort(self._bit_counts[light], kind="stable")[:_FAULTS_AT_ONCE]]
            for chosen in simplest.tolist():
                yield mask_of([demand.message, *(others[i] for i in members_of(chosen))]), weight

    def _label(self, messages: int) -> list[int]:
        """Variables for the label that is sent when just these messages are 1."""
        if messages not in self._labels:
            last = 1 << messages.bit_length() - 1
            self._labels[messages] = self._add(self._label(messages ^ last), self._labels[last])
        return self._labels[messages]

    def _require_independent(self, sums: list[int]) -> None:
        total, *others = self._entries.T[sums].tolist()
        for other in others:
            total = self._add(total, other)
        self._pending.append(total)

    def _add(self, first: list[int], second: list[int]) -> list[int]:
        total = self.variables(len(first)).tolist()
        for a, b, c in zip(first, second, total, strict=True):
            self._pending += [(-a, -b, -c), (a, b, -c), (a, -b, c), (-a, b, c)]
        return list(total)
