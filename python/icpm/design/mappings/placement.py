"""Finding a mapping that meets given needs, by whichever method suits the size."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from icpm.design.budget import Budget
from icpm.design.conflicts import Need
from icpm.design.mappings.crowding import overcrowded
from icpm.design.mappings.geometry import Geometry
from icpm.design.mappings.linear_placer import LinearPlacer
from icpm.design.mappings.sat_placer import MappingFormula, clause_estimate
from icpm.design.mappings.table_placer import TablePlacer, all_mappings, all_relabellings
from icpm.design.sat import WORK_PER_CLAUSE

#: The most points for which all mappings are listed.
MAX_TABLE_POINTS = 8
#: Up to here the solver is so quick that little work is spent on linear mappings.
_SMALL = 64
#: For all of one placer's formulas together; it stands for about 200 MB.
_MAX_CLAUSES = 1_500_000
_FORMULAS_KEPT = 8

#: A mapping; False if there is provably none; None if the budget ran out first.
Answer = np.ndarray | bool | None


class Placer(Protocol):
    def place(self, needs: tuple[Need, ...], budget: Budget, cheap_only: bool = False) -> Answer:
        """If `cheap_only`, the costly methods may be left out."""


def make_placer(geometry: Geometry, mapping: Sequence[int] | None, relabel: bool) -> Placer:
    """A placer over all mappings; or over one, after any change of basis if `relabel` is set."""
    listed = listed_mappings(geometry.size, mapping, relabel)
    if listed is not None:
        return TablePlacer(geometry, listed)
    return FreePlacer(geometry) if mapping is None else LinearPlacer(geometry, mapping)


def listed_mappings(size: int, mapping: Sequence[int] | None, relabel: bool) -> np.ndarray | None:
    """The mappings [mapping, point] that `make_placer` chooses among, or None if too many."""
    if mapping is None:
        return all_mappings(size) if size <= MAX_TABLE_POINTS else None
    if not relabel:
        return np.array([mapping])
    return all_relabellings(mapping) if size <= 16 else None


class FreePlacer:
    """Tries counting, then linear mappings, then the solver, and remembers the answers."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._linear = LinearPlacer(geometry, range(geometry.size))
        self._answers: dict[tuple[Need, ...], Answer] = {}
        self._formulas: dict[tuple[object, ...], MappingFormula] = {}

    def place(self, needs: tuple[Need, ...], budget: Budget, cheap_only: bool = False) -> Answer:
        retry = cheap_only and self._geometry.size > _SMALL and self._answers.get(needs) is None
        if retry or needs not in self._answers:
            self._answers[needs] = self._glance(needs, budget)
        if self._answers[needs] is None and not cheap_only:
            self._answers[needs] = self._solve(needs, budget)
        return self._answers[needs]

    def _glance(self, needs: tuple[Need, ...], budget: Budget) -> Answer:
        if overcrowded(self._geometry, needs, budget):
            return False
        size = self._geometry.size
        brief = budget.at_most(4 * size**2) if size <= _SMALL else budget.share(0.2)
        found = self._linear.place(needs, brief)
        return found if isinstance(found, np.ndarray) else None

    def _solve(self, needs: tuple[Need, ...], budget: Budget) -> Answer:
        """Writing a formula costs more than solving it, so one is tightened where it can be."""
        key = (needs[:-1], *((need.conflict, need.pairs is None) for need in needs[-1:]))
        formula = self._formulas.pop(key, None)
        if formula and formula.last and needs[-1].implies(formula.last):
            formula.tighten(needs[-1])
        else:
            clauses = clause_estimate(self._geometry, needs)
            if clauses > min(_MAX_CLAUSES, budget.left / WORK_PER_CLAUSE):
                return None
            self._make_room(clauses)
            formula = MappingFormula(self._geometry, needs)
        answer = formula.solve(budget)
        if answer is not False:
            self._formulas[key] = formula
        return formula.mapping() if answer else answer

    def _make_room(self, clauses: int) -> None:
        while len(self._formulas) >= _FORMULAS_KEPT or (
            clauses + sum(formula.size for formula in self._formulas.values()) > _MAX_CLAUSES
        ):
            del self._formulas[next(iter(self._formulas))]
