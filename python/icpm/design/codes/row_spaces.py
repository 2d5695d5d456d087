"""Every index code of one length, up to a change of basis, which only relabels the points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from icpm.coding.problem import Problem
from icpm.design.budget import Budget
from icpm.design.conflicts import cosets

#: Codes times labels: how much is worked on at once, and how much is listed at most.
_BATCH = 1 << 16
MAX_LISTED = 1 << 22

#: A message's index, from 0, and those of the messages that interfere with one demand for it.
Decoding = tuple[int, list[int]]


def decodings(problem: Problem) -> list[Decoding]:
    """One for each demand, in priority order."""
    return [
        (demand.message - 1, [message - 1 for message in problem.interfering(demand)])
        for demand in problem.demands
    ]


def spans(
    offsets: np.ndarray | None, generators: np.ndarray, labels: int, budget: Budget
) -> np.ndarray:
    """`cosets`, charged to `budget`. With no offsets, the spans themselves."""
    budget.spend((1 + generators.shape[1]) * (8 + len(generators) * labels / 250))
    return cosets(
        np.zeros(len(generators), int) if offsets is None else offsets, generators, labels
    )


def allowed_rows(
    codes: np.ndarray, message: int, demands: Sequence[Decoding], labels: int, budget: Budget
) -> np.ndarray:
    """The rows [code, label] that `message` can take without making a demand undecodable.

    `codes` [code, message] holds the other rows; a column of zeros is not yet chosen.
    """
    chosen = codes.any(axis=0)
    chosen[message] = False
    barred = np.zeros((len(codes), labels), bool)
    for wanted, interfering in demands:
        if wanted == message or (chosen[wanted] and message in interfering):
            others = codes[:, [other for other in interfering if chosen[other]]]
            barred |= spans(None if wanted == message else codes[:, wanted], others, labels, budget)
    return ~barred


class RowSpaces:
    """Builds the matrices L in reduced echelon form, a row at a time, for many codes at once.

    With `first`, only those in which that demand's interference has at most `most` labels.
    Unless `every` is set, a message that nobody wants is sent only to fill the length, since
    leaving it out harms no one.
    """

    def __init__(
        self,
        problem: Problem,
        length: int,
        first: Decoding | None = None,
        most: int = 0,
        every: bool = False,
    ) -> None:
        self._length, self._labels, self._messages = length, 1 << length, problem.messages
        self._demands = decodings(problem)
        self._limited, self._most = first[1] if first else [], most
        wanted = {message for message, _ in self._demands}
        unwanted = [message for message in range(problem.messages) if message not in wanted]
        self._order = self._tightest_first(wanted) + unwanted
        self._fillers = [] if every else unwanted

    def _tightest_first(self, wanted: set[int]) -> list[int]:
        clashes = np.zeros((self._messages, self._messages), int)
        for message, interfering in self._demands:
            clashes[message, interfering] = 1
        clashes += clashes.T
        order: list[int] = []
        while rest := sorted(wanted.difference(order)):
            pressure = 1000 * clashes[:, order].sum(axis=1) + clashes.sum(axis=1)
            pressure[self._limited] += 2000
            order.append(rest[int(pressure[rest].argmax())])
        return order

    def listed(self, budget: Budget) -> np.ndarray | None:
        """The rows [code, message] of them all, or None if that is too much work or memory."""
        found = [np.zeros((0, self._messages), np.int16)]
        room = MAX_LISTED // self._labels
        for codes in self._extend(np.zeros((1, self._messages), np.int16), 0, budget):
            found.append(codes)
            if (room := room - len(codes)) < 0:
                return None
        return None if budget.exhausted else np.concatenate(found)

    def _extend(self, codes: np.ndarray, depth: int, budget: Budget) -> Iterator[np.ndarray]:
        if depth == self._messages:
            yield codes
            return
        parents, rows = np.nonzero(self._next_rows(codes, depth, budget))
        step = max(1, _BATCH // self._labels)
        for start in range(0, len(rows), step):
            if budget.exhausted:
                return
            longer = codes[parents[start : start + step]]
            longer[:, self._order[depth]] = rows[start : start + step]
            yield from self._extend(longer, depth + 1, budget)

    def _next_rows(self, codes: np.ndarray, depth: int, budget: Budget) -> np.ndarray:
        message, labels = self._order[depth], np.arange(self._labels)
        allowed = allowed_rows(codes, message, self._demands, self._labels, budget)
        budget.spend(50 + allowed.size / 50)
        # A row is a sum of the earlier ones, or else the next unit vector.
        unit = np.bitwise_or.reduce(codes, axis=1)[:, None].astype(int) + 1
        rows_left = self._messages - depth - 1
        may_depend = unit << min(rows_left, self._length) >= self._labels
        dependent = labels == 0 if message in self._fillers else labels < unit
        allowed &= (labels == unit) | (dependent & may_depend)
        if message in self._limited:
            chosen = [other for other in self._limited if other in self._order[:depth]]
            span = spans(None, codes[:, chosen], self._labels, budget)
            allowed &= span | (span.sum(axis=1) < self._most)[:, None]
        return allowed
