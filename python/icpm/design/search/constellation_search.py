"""The search for the best distances on one constellation: one length, at one angle."""

from __future__ import annotations

import math

import numpy as np

from icpm.coding import gf2
from icpm.coding.binary_code import BinaryCode
from icpm.design.budget import Budget
from icpm.design.codes.candidates import CodeSearch
from icpm.design.codes.minrank import code_of
from icpm.design.codes.side_information import mask_of
from icpm.design.mappings.geometry import Geometry
from icpm.design.mappings.linear_placer import mapping_for_one
from icpm.design.mappings.placement import make_placer
from icpm.design.result import Gap
from icpm.design.search.choices import GivenCodes
from icpm.design.search.criteria import objective_of
from icpm.design.search.lexicographic import LexicographicSearch
from icpm.design.search.rotation import implied_floor
from icpm.design.specification import Specification
from icpm.phy.scheme import Scheme

#: The floors' and goals' values, larger being better, in the order in which they count.
Score = tuple[float, ...]


class ConstellationSearch:
    """Has a valid `scheme` from the start. No scheme here scores above `ceiling`."""

    def __init__(
        self,
        specification: Specification,
        codes: GivenCodes | CodeSearch,
        geometry: Geometry,
        budget: Budget,
    ) -> None:
        self.specification, self.geometry, self.codes = specification, geometry, codes
        problem, length = specification.problem, geometry.length
        implied = implied_floor(problem, length) if specification.rotation == "auto" else 0.0
        self.objective = objective_of(specification, implied)
        self.given_mapping = specification.mapping_for(length)
        self.relabel = self.given_mapping is None or not specification.codes
        self.placer = make_placer(geometry, self.given_mapping, self.relabel)
        self.search = LexicographicSearch(problem, self.objective, geometry, self.placer)
        budget.spend(geometry.size**2 / 5)
        self._offer_first_code(budget)

    def _offer_first_code(self, budget: Budget) -> None:
        rows, first = self.codes.candidates.rows[0], self.objective.goals[0]
        conflict = self.search.conflict(rows, first.demands[0], first.whole_set)
        mapping = self.given_mapping or mapping_for_one(conflict, self.geometry.length)
        self.search.offer(rows, np.array(mapping), budget)

    @property
    def score(self) -> Score:
        return self.search.in_distances(self.search.values)

    @property
    def ceiling(self) -> Score:
        return self.search.in_distances(self.search.ceiling)

    def ceiling_within(self, diameter: float) -> Score:
        """A ceiling for any constellation whose points are at most `diameter` apart."""
        floors, goals = len(self.objective.floors), len(self.objective.goals)
        return (math.inf,) * floors + (self._pair_score(diameter),) * goals

    def _pair_score(self, distance: float) -> float:
        """A goal's value for a demand that has only two points to tell apart."""
        return round(distance, 9)

    @property
    def ties_proven(self) -> bool:
        return self.search.ties_proven

    def score_of(self, rows: np.ndarray, mapping: np.ndarray, budget: Budget) -> Score:
        return self.search.in_distances(self.search.evaluate(rows, mapping, budget))

    def improve(self, budget: Budget) -> None:
        before = self.codes.candidates.rows[0]
        self.codes.improve(budget.share(0.5))
        if not np.array_equal(before, self.codes.candidates.rows[0]):
            self._offer_first_code(budget)
        self.search.improve(self.codes.candidates, self.relabel, budget)

    def break_ties(self, budget: Budget) -> None:
        self.search.break_ties(budget)

    def gap(self, score: Score, ceiling: Score) -> Gap:
        """Where `score` first falls short of `ceiling`."""
        index = next(i for i, value in enumerate(score) if value != ceiling[i])
        criterion = self.objective.criteria[index]
        demands = [self.specification.problem.demands[place] for place in criterion.demands]
        demand = demands[0] if len(demands) == 1 else None
        return Gap(demand, criterion.measure, score[index], min(ceiling[index], criterion.enough))

    @property
    def scheme(self) -> Scheme:
        return self.scheme_of(self.search.rows, self.search.mapping)

    def scheme_of(self, rows: np.ndarray, mapping: np.ndarray) -> Scheme:
        return scheme_of(self.specification, self.geometry, rows, mapping)


def scheme_of(
    specification: Specification, geometry: Geometry, rows: np.ndarray, mapping: np.ndarray
) -> Scheme:
    """A code and mapping in the basis that the user gave, or else in one that reads easily."""
    code = BinaryCode.from_rows(rows.tolist(), geometry.length)
    given_mapping = specification.mapping_for(geometry.length)
    if given_mapping is not None:
        renamed = np.array(given_mapping)[np.argsort(mapping)]
        code = BinaryCode.from_rows(renamed[rows].tolist(), geometry.length)
        mapping = renamed[mapping]
    elif not specification.codes:
        code = code_of(code.messages, [mask_of(terms) for terms in code.sums])
        old, new = gf2.Basis(rows.tolist()), gf2.Basis(code.rows)
        mapping = gf2.span(new.vectors)[np.argsort(gf2.span(old.vectors))][mapping]
    labels = tuple(mapping.tolist())
    return Scheme(specification.problem, code, geometry.modulation, labels, geometry.rotation)
