"""The lowest exact error rates, in priority order, at one SNR on one channel."""

from __future__ import annotations

import itertools
import math

import numpy as np

from icpm.analysis.exact import exact_error_rates
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Problem, Receiver
from icpm.design.budget import Budget
from icpm.design.codes.candidates import CodeSearch
from icpm.design.conflicts import Conflict, decodings
from icpm.design.mappings.geometry import Geometry
from icpm.design.mappings.symmetry import distinct_rows
from icpm.design.mappings.table_placer import TablePlacer
from icpm.design.result import Gap
from icpm.design.search.choices import GivenCodes
from icpm.design.search.code_classes import CodeClasses
from icpm.design.search.constellation_search import ConstellationSearch, Score
from icpm.design.specification import Specification
from icpm.phy.scheme import Scheme

#: Rates are compared in steps of 0.1%, which is above the error of their integration.
_STEP = 1e-3


def _merit(rate: float) -> float:
    return float(round(-math.log(max(rate, 1e-300)) / _STEP))


class ErrorRateSearch(ConstellationSearch):
    """Starts from the design with the best distances, which also settles the floors.

    Where the mappings can be listed it then compares them all. Elsewhere it swaps labels while
    that helps, which proves nothing.
    """

    def __init__(
        self,
        specification: Specification,
        codes: GivenCodes | CodeSearch,
        geometry: Geometry,
        budget: Budget,
    ) -> None:
        super().__init__(specification, codes, geometry, budget)
        self._floors = len(self.objective.floors)
        self._order = [criterion.demands[0] for criterion in self.objective.goals]
        self._merits: dict[bytes, float] = {}
        self._tables: dict[Conflict, np.ndarray] = {}
        self._best: tuple[Score, np.ndarray, np.ndarray] = ((), np.zeros(0), np.zeros(0))
        self._proven = False
        self._offer(self.search.rows, self.search.mapping, budget)

    @property
    def score(self) -> Score:
        return self._best[0]

    @property
    def ceiling(self) -> Score:
        if self._proven:
            return self.score
        widest = self.ceiling_within(self.geometry.distances[-1])
        return super().ceiling[: self._floors] + widest[self._floors :]

    @property
    def ties_proven(self) -> bool:
        return self._proven

    @property
    def scheme(self) -> Scheme:
        return self.scheme_of(*self._best[1:])

    def score_of(self, rows: np.ndarray, mapping: np.ndarray, budget: Budget) -> Score:
        return self._score(rows, mapping, (), budget)

    def gap(self, score: Score, ceiling: Score) -> Gap:
        gap = super().gap(score, ceiling)
        if score[: self._floors] != ceiling[: self._floors]:
            return gap
        rates = (math.exp(-_STEP * merit) for merit in (gap.achieved, gap.bound))
        return Gap(gap.demand, "error-rate", *rates)

    def improve(self, budget: Budget) -> None:
        super().improve(budget.share(0.5))
        self.search.break_ties(budget.share(0.2))
        self._offer(self.search.rows, self.search.mapping, budget)
        if isinstance(self.placer, TablePlacer):
            self._compare_all(self.placer, budget)
        elif self.given_mapping is None:
            self._swap_labels(budget)

    def break_ties(self, budget: Budget) -> None:
        """Of designs with equal rates, the one with the best distances came first and stays."""

    def _offer(self, rows: np.ndarray, mapping: np.ndarray, budget: Budget) -> bool:
        score = self._score(rows, mapping, self.score, budget)
        if better := score > self.score:
            self._best = (score, rows, mapping)
        return better

    def _score(self, rows: np.ndarray, mapping: np.ndarray, rival: Score, budget: Budget) -> Score:
        """The score, cut short where it falls behind `rival` or the time is up."""
        score = super().score_of(rows, mapping, budget)[: self._floors]
        for place in self._order:
            if score < rival[: len(score)]:
                break
            if budget.watch.expired() and len(score) > self._floors:
                unknown = len(self.search.ceiling) - len(score)
                return () if rival else score + (0.0,) * unknown
            score += (self._merit_of(self.search.conflict(rows, place), mapping, budget),)
        return score

    def _swap_labels(self, budget: Budget) -> None:
        pairs = itertools.combinations(range(self.geometry.size), 2)
        swaps = sorted(pairs, key=lambda pair: self.geometry.levels[pair])
        untried = len(swaps)
        for first, second in itertools.cycle(swaps):
            if budget.exhausted or not untried:
                return
            _, rows, mapping = self._best
            mapping = mapping.copy()
            mapping[[first, second]] = mapping[[second, first]]
            untried = len(swaps) if self._offer(rows, mapping, budget) else untried - 1

    def _compare_all(self, placer: TablePlacer, budget: Budget) -> None:
        candidates, problem = self.codes.candidates, self.specification.problem
        floors = self.search.values[: self._floors]
        codes_left = CodeClasses(
            candidates.rows, decodings(problem), self.geometry.size, self.relabel
        )
        for criterion, level in zip(self.objective.floors, floors, strict=True):
            codes_left.select_criterion(criterion, budget)
            codes_left.fix(criterion, level, self.search.rows)
        settled: list[float] = []
        for criterion in self.objective.goals:
            codes_left.select_criterion(criterion, budget)
            leaders, classes = codes_left.classes(budget)
            merits = []
            for rows in codes_left.rows[leaders]:
                merits.append(self._best_merits(placer, rows, settled, budget).max())
                if budget.exhausted:
                    return
            settled.append(max(merits))
            codes_left.keep(np.array(merits)[classes], settled[-1])
            codes_left.distinguish()
        rows = codes_left.rows[0]
        chosen = self._best_merits(placer, rows, settled[:-1], budget).argmax()
        self._offer(rows, placer.mappings[chosen], budget)
        floors_proven = floors == self.search.ceiling[: self._floors]
        self._proven = (
            floors_proven and candidates.unlisted_sizes is None and not budget.watch.fired
        )

    def _best_merits(
        self, placer: TablePlacer, rows: np.ndarray, settled: list[float], budget: Budget
    ) -> np.ndarray:
        """Each mapping's merit for the next demand; −∞ where it fails a floor or an earlier one."""
        open_ = placer.meeting(self.search.needs(rows, self.search.values[: self._floors]))
        for place, least in zip(self._order, [*settled, -math.inf], strict=False):
            merits = self._table(placer, self.search.conflict(rows, place), budget)
            open_ &= merits >= least
            budget.spend(20)
        return np.where(open_, merits, -math.inf)

    def _table(self, placer: TablePlacer, conflict: Conflict, budget: Budget) -> np.ndarray:
        if conflict in self._tables:
            return self._tables[conflict]
        budget.spend(placer.mappings.size / 4)
        splits = self._splits(conflict, placer.mappings)
        distinct, which = distinct_rows(splits)
        merits = np.zeros(len(distinct))
        for number, first in enumerate(np.unique(which, return_index=True)[1]):
            if budget.exhausted:
                return merits[which]
            merits[number] = self._merit_of(conflict, placer.mappings[first], budget)
        return self._tables.setdefault(conflict, merits[which])

    def _splits(self, conflict: Conflict, mappings: np.ndarray) -> np.ndarray:
        """What a rate depends on: for each point, the first of its half-set and of the other."""
        classes = conflict.classes(self.geometry.size)
        own, other = classes[mappings], classes[mappings ^ conflict.offset]
        firsts = [(half[:, :, None] == own[:, None, :]).argmax(axis=2) for half in (own, other)]
        return np.hstack(firsts).astype(np.int16)

    def _merit_of(self, conflict: Conflict, mapping: np.ndarray, budget: Budget) -> float:
        key = self._splits(conflict, mapping[None]).tobytes()
        budget.spend(50)
        if key not in self._merits:
            # A one-receiver problem with this conflict, whose known messages fill the code.
            length = self.geometry.length
            rows = [conflict.offset, *conflict.basis, *(1 << bit for bit in range(length))]
            knows = tuple(range(len(rows) - length + 1, len(rows) + 1))
            scheme = Scheme(
                Problem(len(rows), (Receiver("R", (1,), knows),)),
                BinaryCode.from_rows(rows, length),
                self.geometry.modulation,
                tuple(mapping.tolist()),
                self.geometry.rotation,
            )
            self._merits[key] = _merit(self._rate(scheme))
            budget.spend(self._work_per_rate(conflict))
        return self._merits[key]

    def _work_per_rate(self, conflict: Conflict) -> float:
        faded = self.specification.channel.fading != "awgn"
        return 1000 if self.geometry.size <= 8 else conflict.size * (8000 if faded else 1000)

    def _pair_score(self, distance: float) -> float:
        alone = Scheme(Problem(1, (Receiver("R", (1,)),)), BinaryCode(1, ((1,),)), "psk", (0, 1))
        return _merit(self._rate(alone, 20 * math.log10(distance / 2)))

    def _rate(self, scheme: Scheme, gain_db: float = 0.0) -> float:
        snr_db = (self.specification.snr_db or 0.0) + gain_db
        return float(exact_error_rates(scheme, self.specification.channel, [snr_db])[0, 0])
