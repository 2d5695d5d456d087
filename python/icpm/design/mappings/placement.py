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
from icpm.design.mappings.sat_placer import MappingFormula
from icpm.design.mappings.table_placer import TablePlacer, all_mappings, all_relabellings

#: The most points for which all mappings are listed, and for which a SAT solver is asked.
MAX_TABLE_POINTS = 8
MAX_SAT_POINTS = 64
_UNFINISHED_KEPT = 6

#: A mapping; False if there is provably none; None if the budget ran out first.
Answer = np.ndarray | bool | None


class Placer(Protocol):
    def place(self, needs: tuple[Need, ...], budget: Budget) -> Answer: ...


def make_placer(geometry: Geometry, mapping: Sequence[int] | None, relabel: bool) -> Placer:
    """A placer over all mappings; or over one, after any change of basis if `relabel` is set."""
    if mapping is not None:
        if not relabel:
            return TablePlacer(geometry, np.array([mapping]))
        if geometry.size <= 16:
            return TablePlacer(geometry, all_relabellings(mapping))
        return LinearPlacer(geometry, mapping)
    if geometry.size <= MAX_TABLE_POINTS:
        return TablePlacer(geometry, all_mappings(geometry.size))
    return FreePlacer(geometry)


class FreePlacer:
    """Tries counting, then linear mappings, then the solver, and remembers what it has settled."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._linear = LinearPlacer(geometry, range(geometry.size))
        self._settled: dict[tuple[Need, ...], Answer] = {}
        self._unfinished: dict[tuple[Need, ...], MappingFormula] = {}

    def place(self, needs: tuple[Need, ...], budget: Budget) -> Answer:
        if self._settled.get(needs) is None:
            self._settled[needs] = self._search(needs, budget)
        return self._settled[needs]

    def _search(self, needs: tuple[Need, ...], budget: Budget) -> Answer:
        size = self._geometry.size
        if needs not in self._unfinished:
            if overcrowded(self._geometry, needs, budget):
                return False
            brief = Budget(min(budget.left, 4 * size**2), budget.watch, budget)
            found = self._linear.place(
                needs, brief if size <= MAX_SAT_POINTS else budget.share(0.2)
            )
            if isinstance(found, np.ndarray):
                return found
        return self._solve(needs, budget) if size <= MAX_SAT_POINTS else None

    def _solve(self, needs: tuple[Need, ...], budget: Budget) -> Answer:
        formula = self._unfinished.pop(needs, None) or MappingFormula(self._geometry, needs)
        answer = formula.solve(budget)
        if answer is None:
            self._unfinished[needs] = formula
            if len(self._unfinished) > _UNFINISHED_KEPT:
                del self._unfinished[next(iter(self._unfinished))]
        return formula.mapping() if answer else answer
