"""What `objective: rate` maximises, for one code and many mappings at once."""

from __future__ import annotations

import functools
import math

import numpy as np

from icpm.analysis.rates import helpful_sums
from icpm.analysis.set_information import information_curve
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Demand, Sum
from icpm.design.budget import Budget
from icpm.design.mappings.geometry import Geometry
from icpm.design.rate.capacities import Capacities
from icpm.design.search.criteria import FLOOR_SLACK, demand_order, objective_of
from icpm.design.search.rotation import implied_floor
from icpm.design.specification import Specification

#: Rates that differ by less than this, in bits a symbol, count as equal.
SAME_RATE = 1e-4
# A floor's column is the distance that is missing, scaled so that no shortfall passes for a tie.
_FLOOR_SCALE = 1e6


def best_rows(scores: np.ndarray) -> np.ndarray:
    """The rows of `scores` that are best in the first column, of those in the second, and so on."""
    rows = np.arange(len(scores))
    for column in scores.T:
        rows = rows[column[rows] >= column[rows].max() - SAME_RATE]
    return rows


class RateScores:
    """A score has a column for each floor, and then each demand's rate in the order that counts.

    For max-min that order is from the lowest rate up.
    """

    def __init__(self, specification: Specification, geometry: Geometry) -> None:
        self._specification, self._problem = specification, specification.problem
        self._geometry = geometry
        self._capacities = Capacities(geometry.points, specification.channel)
        is_turned = specification.rotation == "auto"
        implied = implied_floor(self._problem, geometry.length) if is_turned else 0.0
        self.floors = objective_of(specification, implied).floors
        self.demands = [self._problem.demands[place] for place in demand_order(specification)]
        self._cosets = functools.lru_cache(maxsize=4096)(BinaryCode.label_sets)
        self._mappings = np.zeros(0)
        self._tables: dict[tuple[bytes, float], np.ndarray] = {}

    def of(self, code: BinaryCode, mappings: np.ndarray, budget: Budget) -> np.ndarray:
        """Scores [mapping, column]. Codes scored on the same array `mappings` share the work."""
        if mappings is not self._mappings:
            self._mappings, self._tables = mappings, {}
        rates = np.array([self._rate(code, demand, budget) for demand in self.demands]).T
        return np.hstack([self._floor_columns(code, budget), self._ranked(rates)])

    def subgroups(self, code: BinaryCode) -> list[np.ndarray]:
        """The label differences that a demand may meet, and those that keep its message."""
        return [
            self._cosets(code, known)[0]
            for demand in self.demands
            for known in (_known(demand), (*_known(demand), (demand.message,)))
        ]

    @functools.cached_property
    def ceiling(self) -> np.ndarray:
        """No score is higher: were all other messages known, a bit would pick one of two points."""
        farthest = np.array([0, self._geometry.distances[-1]], complex).reshape(1, 2, 1)
        curve = information_curve(farthest, self._specification.channel)
        rates = np.array([[curve(self._snr_db(demand)) for demand in self.demands]])
        return np.concatenate([np.zeros(len(self.floors)), self._ranked(rates)[0]])

    def _ranked(self, rates: np.ndarray) -> np.ndarray:
        return np.sort(rates, axis=1) if self._specification.order == "max-min" else rates

    def _snr_db(self, demand: Demand) -> float:
        return self._specification.snr_db_of(demand.receiver) or 0.0

    def _rate(self, code: BinaryCode, demand: Demand, budget: Budget) -> np.ndarray:
        """The demand's rate. With successive decoding, all messages are sent at that rate."""
        is_successive = self._specification.decoding == "successive"
        helpful = helpful_sums(code, self._problem, demand) if is_successive else []
        found: dict[bytes, np.ndarray] = {}

        def best_from(known: tuple[Sum, ...]) -> np.ndarray:
            subgroup, bits = self._remaining(code, known, demand, budget)
            if subgroup not in found:
                best = bits - self._remaining(code, (*known, (demand.message,)), demand, budget)[1]
                for terms in helpful:
                    smaller, left = self._remaining(code, (*known, terms), demand, budget)
                    if smaller != subgroup:
                        best = np.maximum(best, np.minimum(bits - left, best_from((*known, terms))))
                found[subgroup] = best
            return found[subgroup]

        return best_from(_known(demand))

    def _remaining(
        self, code: BinaryCode, known: tuple[Sum, ...], demand: Demand, budget: Budget
    ) -> tuple[bytes, np.ndarray]:
        """A name for the subgroup that `known` leaves, and I(label; y | known) by mapping."""
        cosets, snr_db = self._cosets(code, known), self._snr_db(demand)
        key = np.sort(cosets[0]).tobytes(), snr_db
        budget.spend(40 + len(self._mappings) / 100)
        if key not in self._tables:
            self._tables[key] = self._capacities.mean(cosets, self._mappings, snr_db, budget)
        return key[0], self._tables[key]

    def _floor_columns(self, code: BinaryCode, budget: Budget) -> np.ndarray:
        columns = np.zeros((len(self._mappings), len(self.floors)))
        if not self.floors:
            return columns
        points = self._geometry.points[np.argsort(self._mappings, axis=1)]
        labels = np.arange(self._geometry.size)
        for column, floor in zip(columns.T, self.floors, strict=True):
            least = np.full(len(points), math.inf)
            for demand in (self._problem.demands[place] for place in floor.demands):
                unchanged = self._cosets(code, (*_known(demand), (demand.message,)))[0]
                for difference in unchanged ^ code.rows[demand.message - 1]:
                    apart = np.abs(points - points[:, labels ^ difference])
                    least = np.minimum(least, apart.min(axis=1))
                    budget.spend(10 + points.size / 50)
            column[:] = np.minimum(least - floor.enough + FLOOR_SLACK, 0) * _FLOOR_SCALE
        return columns


def _known(demand: Demand) -> tuple[Sum, ...]:
    return tuple((message,) for message in demand.receiver.knows)
