"""The linear program: how long to run each candidate phase, so that the total is least."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from icpm.planning.search.candidates import Candidate
from icpm.planning.streams import Recipe, Streams

# A phase costs this much more if the first receiver is in it, and less and less for later ones.
# It is too little to trade for airtime, and decides among schedules of equal airtime.
_PRIORITY_COST = 1e-5
_PRIORITY_DECAY = 0.6
# Likewise, a code of several transmissions is used only where it gains.
_RECIPE_COST = 1e-5
# Unused candidates are forgotten, the least promising first, past so many for each row.
_SPARE_PER_ROW = 3
_LEAST_SPARE = 1500


@dataclass(frozen=True)
class Solution:
    """A schedule in real numbers, without framing.

    Attributes:
        symbols: How many symbols each phase lasts.
        recipe_bytes: How many bytes of each of its members a recipe takes.
    """

    symbols: dict[Candidate, float]
    recipe_bytes: dict[Recipe, float]

    @property
    def total(self) -> float:
        return sum(self.symbols.values())


class Program:
    """The restricted master problem of column generation.

    Attributes:
        prices: From the last solution, how many symbols one more bit of each stream would cost.
    """

    def __init__(self, streams: Streams, code_rates: np.ndarray) -> None:
        self._streams, self._code_rates = streams, code_rates
        self._columns: dict[Candidate, tuple[float, dict[int, float]]] = {}
        self._kept: set[Candidate] = set()
        self.prices = np.zeros(0)

    def add(self, candidate: Candidate, keep: bool = False) -> bool:
        """Offer a phase, which with `keep` is never forgotten. Is it new?"""
        if keep:
            self._kept.add(candidate)
        if candidate in self._columns:
            return False
        entries: dict[int, float] = {}
        for stream, bits in candidate.bits_per_symbol(self._code_rates).items():
            for row in self._streams[stream].rows:
                entries[row] = entries.get(row, 0.0) + bits
        audience = self._streams.audience_of(candidate.streams)
        first = (audience & -audience).bit_length() - 1
        self._columns[candidate] = 1 + _PRIORITY_COST * _PRIORITY_DECAY**first, entries
        return True

    def solve(self, seconds: float, without: frozenset[Candidate] = frozenset()) -> Solution | None:
        """The best schedule that has none of `without`; None if none is found in `seconds`."""
        if seconds <= 0:
            return None
        candidates = [each for each in self._columns if each not in without]
        recipes = list(self._streams.recipes.values())
        columns = [self._columns[each] for each in candidates]
        columns += [(_RECIPE_COST, self._entries_of(recipe)) for recipe in recipes]
        costs, matrix = np.array([cost for cost, _ in columns]), self._matrix(columns)
        needs = 8.0 * np.array(self._streams.needs)
        unit = float(np.median(needs[needs > 0]))
        options = {"time_limit": min(seconds, 1e6)}
        method = "highs-ipm" if len(needs) > 500 else "highs-ds"
        result = linprog(costs, -matrix, -needs / unit, method=method, options=options)
        if result.status != 0:
            return None
        duals = (-result.ineqlin.marginals).clip(0)
        self.prices = np.array([duals[list(each.rows)].sum() for each in self._streams.streams])
        amounts = np.where(result.x > 1e-9, result.x * unit, 0).tolist()
        used = zip(recipes, amounts[len(candidates) :], strict=True)
        solution = Solution(
            {each: time for each, time in zip(candidates, amounts, strict=False) if time},
            {recipe: bits / 8 for recipe, bits in used if bits},
        )
        self._forget(candidates, (costs - matrix.T @ duals)[: len(candidates)], solution)
        return solution

    def _entries_of(self, recipe: Recipe) -> dict[int, float]:
        entries = {self._streams[stream].rows[0]: -1.0 for stream, _ in recipe.sums}
        for member in recipe.members:
            for row in self._streams[member].rows:
                entries[row] = entries.get(row, 0.0) + 1
        return entries

    def _matrix(self, columns: list[tuple[float, dict[int, float]]]) -> sparse.csc_matrix:
        starts = np.cumsum([0, *(len(entries) for _, entries in columns)])
        rows = [row for _, entries in columns for row in entries]
        values = [value for _, entries in columns for value in entries.values()]
        shape = len(self._streams.needs), len(columns)
        return sparse.csc_matrix((values, rows, starts), shape)

    def _forget(
        self, candidates: list[Candidate], reduced_costs: np.ndarray, solution: Solution
    ) -> None:
        room = max(_LEAST_SPARE, _SPARE_PER_ROW * len(self._streams.needs))
        for index in np.argsort(reduced_costs, kind="stable")[room:]:
            if candidates[index] not in self._kept and candidates[index] not in solution.symbols:
                del self._columns[candidates[index]]
