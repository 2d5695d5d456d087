"""A formula for a SAT solver that is built and solved a little at a time, within a budget."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from icpm.design.budget import Budget
from icpm.design.sat_solvers import Clause as Clause
from icpm.design.sat_solvers import installed_solver

_CLAUSES_PER_SLICE = 5000
_CONFLICTS_PER_SLICE = 500
WORK_PER_CLAUSE = 1.5


class Formula:
    """Subclasses yield the `clauses`, and read the `model` once `solve` has returned True."""

    def __init__(self) -> None:
        self._solver = installed_solver()()
        self._variables = 0
        self._unread: Iterator[Clause] | None = None
        self._searched = 0.0

    def clauses(self) -> Iterable[Clause]:
        raise NotImplementedError

    def variables(self, *shape: int) -> np.ndarray:
        """An array of new variables."""
        first = self._variables + 1
        self._variables += int(np.prod(shape))
        return np.arange(first, self._variables + 1).reshape(shape)

    def variable(self) -> int:
        self._variables += 1
        return self._variables

    def model(self, variables: np.ndarray) -> np.ndarray:
        return np.isin(variables, self._solver.true_variables())

    def add(self, clauses: Iterable[Clause]) -> None:
        """Tighten the formula. The solver keeps what it has learnt."""
        self._unread = itertools.chain(self._unread or self.clauses(), clauses)

    def solve(self, budget: Budget) -> bool | None:
        """Whether the formula can be satisfied; or None, and a later call carries on."""
        if not self._read(budget):
            return None
        # A solver cannot be interrupted, hence the slices. On the main thread python-sat would
        # also take over SIGINT, and leave the solver by a long jump.
        with ThreadPoolExecutor(1) as worker:
            while not budget.exhausted:
                answer = worker.submit(self._solver.solve, _CONFLICTS_PER_SLICE).result()
                self._charge(budget)
                if answer is not None:
                    return answer
        return None

    def _read(self, budget: Budget) -> bool:
        self._unread = self._unread or iter(self.clauses())
        while not budget.exhausted:
            clauses = list(itertools.islice(self._unread, _CLAUSES_PER_SLICE))
            self._solver.add(clauses)
            budget.spend(WORK_PER_CLAUSE * len(clauses))
            if len(clauses) < _CLAUSES_PER_SLICE:
                return True
        return False

    def _charge(self, budget: Budget) -> None:
        budget.spend(1000 + self._solver.work - self._searched)
        self._searched = self._solver.work

    def at_most(self, literals: Sequence[int], count: int) -> list[Clause]:
        """Clauses that let no more than `count` of `literals` hold."""
        if count >= len(literals):
            return []
        if count == 1 and len(literals) <= 8:
            return [(-first, -second) for first, second in itertools.combinations(literals, 2)]
        clauses, exceeds = self.counter(literals, count)
        return [*clauses, (-exceeds[count],)]

    def counter(self, literals: Sequence[int], most: int) -> tuple[list[Clause], list[int]]:
        """Clauses, and for each k up to `most` a literal that holds if more than k of these do."""
        clauses: list[Clause] = []
        exceeds: list[int] = []
        for literal in literals:
            before = exceeds
            exceeds = [self.variable() for _ in range(min(len(before), most) + 1)]
            clauses.append((-literal, exceeds[0]))
            clauses += [(-old, new) for old, new in zip(before, exceeds, strict=False)]
            clauses += [
                (-literal, -old, new) for old, new in zip(before, exceeds[1:], strict=False)
            ]
        return clauses, exceeds
