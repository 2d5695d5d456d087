"""The search for the best rates at one length and one angle."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from icpm.coding.binary_code import BinaryCode
from icpm.design.budget import Budget
from icpm.design.codes.candidates import CodeSearch
from icpm.design.mappings.geometry import Geometry
from icpm.design.mappings.placement import listed_mappings
from icpm.design.mappings.symmetry import distinct_rows
from icpm.design.rate.scores import SAME_RATE, RateScores, best_rows
from icpm.design.search.choices import GivenCodes
from icpm.design.specification import Specification

# Iterated local search: the neighbours in one step, the steps without gain that end a descent,
# the most steps, and the random moves that start the next descent.
_NEIGHBOURS = 96
_PATIENCE = 3
_MAX_STEPS = 200
_KICK = 3


class Entry(NamedTuple):
    score: np.ndarray
    code: BinaryCode
    mapping: np.ndarray
    geometry: Geometry


def best_entry(entries: Sequence[Entry]) -> Entry:
    """Of equals, the first."""
    return entries[best_rows(np.array([entry.score for entry in entries]))[0]]


class RateSearch:
    """Tries every code with every mapping where both can be listed; else iterated local search.

    `entries` keeps all that ties for the first column, since ties are judged at the very end.
    """

    def __init__(
        self, specification: Specification, codes: GivenCodes | CodeSearch, geometry: Geometry
    ) -> None:
        self.geometry, self._codes = geometry, codes
        self.scores = RateScores(specification, geometry)
        self.entries: list[Entry] = []
        self._given = specification.mapping_for(geometry.length)
        relabel = self._given is None or not specification.codes
        self._listed = listed_mappings(geometry.size, self._given, relabel)
        self._signal_set = specification.signal_set
        self._tried: set[bytes] = set()
        self._descents = 0
        self._random = np.random.RandomState(0)  # the one stream that NumPy never changes

    @property
    def lists_mappings(self) -> bool:
        return self._listed is not None

    @property
    def is_complete(self) -> bool:
        """Whether every code has been tried with every mapping."""
        candidates = self._codes.candidates
        return (
            self._listed is not None
            and candidates.unlisted_sizes is None
            and all(rows.tobytes() in self._tried for rows in candidates.rows)
        )

    @property
    def _is_at_ceiling(self) -> bool:
        return any((entry.score >= self.scores.ceiling - SAME_RATE).all() for entry in self.entries)

    def offer(self, code: BinaryCode, mappings: np.ndarray, budget: Budget) -> Entry:
        """Score `code` with each of `mappings`, keep what may win, and return the best."""
        scores = self.scores.of(code, mappings, budget)
        rows = self._tied_rows(scores) if mappings is self._listed else best_rows(scores)[:1]
        found = [Entry(scores[row], code, mappings[row], self.geometry) for row in rows]
        entries = self.entries + found
        kept = self._tied_rows(np.array([entry.score for entry in entries]))
        self.entries = [entries[row] for row in kept]
        budget.spend(300 + 3 * len(entries))
        return best_entry(found)

    def _tied_rows(self, scores: np.ndarray) -> np.ndarray:
        """The first row with each score, among those that tie for the floors and the first rate."""
        rows = best_rows(scores[:, : len(self.scores.floors) + 1])
        firsts = np.unique(distinct_rows(scores[rows].round(5))[1], return_index=True)[1]
        return rows[np.sort(firsts)]

    def improve(self, budget: Budget) -> None:
        self._codes.improve(budget.share(0.3))
        budget.watch.activity = f"comparing the rates of {self.geometry.size} points"
        codes = self._codes.candidates.rows
        if self._listed is None:
            while not (budget.exhausted or self._is_at_ceiling):
                self._descend(*self._next_start(codes), budget)
            return
        for rows in codes:
            if budget.exhausted:
                return
            if rows.tobytes() not in self._tried:
                self.offer(self._code(rows), self._listed, budget)
                self._tried.add(rows.tobytes())

    def _code(self, rows: np.ndarray) -> BinaryCode:
        return BinaryCode.from_rows(rows.tolist(), self.geometry.length)

    def _next_start(self, codes: np.ndarray) -> tuple[BinaryCode, np.ndarray]:
        """In turn: near the best so far, and afresh from a standard mapping of the next code."""
        fresh, is_odd = divmod(self._descents, 2)
        self._descents += 1
        if self.entries and not is_odd:
            _, code, mapping, _ = best_entry(self.entries)
            kicks = _KICK if fresh else 0
        else:
            code = self._code(codes[fresh // 2 % len(codes)])
            name = "natural" if fresh % 2 else "gray"
            mapping = np.array(self._given or self._signal_set.named_mapping(name, code.length))
            kicks = 0
            for _ in range(code.length**2 if fresh > 1 else 0):
                mapping = self._change_basis(mapping)
        for _ in range(kicks):
            mapping = self._neighbour(mapping, self.scores.subgroups(code))
        return code, mapping

    def _descend(self, code: BinaryCode, mapping: np.ndarray, budget: Budget) -> None:
        subgroups, idle = self.scores.subgroups(code), 0
        # Fewer for large constellations, so that a time limit is noticed soon.
        count = min(_NEIGHBOURS, 16 * _NEIGHBOURS // self.geometry.size)
        for _ in range(_MAX_STEPS):
            neighbours = [self._neighbour(mapping, subgroups) for _ in range(count)]
            budget.spend(30 * count)
            best = self.offer(code, np.array([mapping, *neighbours]), budget).mapping
            idle = idle + count if np.array_equal(best, mapping) else 0
            if idle >= _PATIENCE * _NEIGHBOURS or budget.exhausted:
                return
            mapping = best

    def _neighbour(self, mapping: np.ndarray, subgroups: list[np.ndarray]) -> np.ndarray:
        """A change of basis, a swap of two labels, or a swap of two cosets that a demand sees."""
        kind = self._random.randint(3)
        if kind == 0 or self._given is not None:
            return self._change_basis(mapping)
        subgroup = (
            subgroups[self._random.randint(len(subgroups))] if kind == 1 else np.zeros(1, int)
        )
        coset = subgroup ^ self._random.randint(len(mapping))
        shift = self._random.randint(1, len(mapping))
        moved = np.zeros(len(mapping), bool)
        moved[coset] = moved[coset ^ shift] = True
        return np.where(moved[mapping], mapping ^ shift, mapping)

    def _change_basis(self, mapping: np.ndarray) -> np.ndarray:
        """Add one bit of every label to some others, or swap two bits."""
        one, other = self._random.permutation(self.geometry.length)[:2]
        if self._random.randint(2):
            differ = (mapping >> one ^ mapping >> other) & 1
            return mapping ^ differ * (1 << one | 1 << other)
        more = self._random.randint(len(mapping)) if self._random.randint(2) else 0
        targets = (more | 1 << other) & ~(1 << one)
        return mapping ^ (mapping >> one & 1) * targets
