"""The best (code, mapping) pair on one constellation, by lexicographic branch and bound.

Criteria are maximised one at a time, and each value reached constrains all later ones.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from icpm.coding.problem import Problem
from icpm.design.budget import Budget
from icpm.design.codes.candidates import Candidates
from icpm.design.conflicts import Conflict, Need, decodings, essential
from icpm.design.mappings.geometry import Geometry
from icpm.design.mappings.placement import Placer
from icpm.design.search.code_classes import CodeClasses
from icpm.design.search.criteria import FLOOR_SLACK, Criterion, Objective

#: The part of the remaining work that one criterion, or one question within it, may use.
_SHARE = 0.5


class LexicographicSearch:
    """Holds the best pair so far, as `rows` and `mapping`, and a proven `ceiling`.

    `values` and `ceiling` have an entry for each criterion: a level, or minus a count of pairs.
    No pair's values come after the ceiling in lexicographic order.
    """

    def __init__(
        self, problem: Problem, objective: Objective, geometry: Geometry, placer: Placer
    ) -> None:
        self._problem, self._objective = problem, objective
        self._geometry, self._placer = geometry, placer
        self._criteria, self._demands = objective.criteria, decodings(problem)
        self._conflicts: dict[tuple[bytes, int, bool], Conflict] = {}
        self._codes_left: CodeClasses | None = None
        self.rows = self.mapping = np.zeros(0, int)
        self.values: tuple[int, ...] = ()
        self.ceiling = self._bounds_for([1] * len(self._demands))
        self.ties_proven = False

    def conflict(self, rows: np.ndarray, place: int, whole_set: bool = False) -> Conflict:
        key = (rows.tobytes(), place, whole_set)
        if key not in self._conflicts:
            if len(self._conflicts) > 50_000:
                self._conflicts.clear()
            wanted, interfering = self._demands[place]
            self._conflicts[key] = Conflict.of(
                int(rows[wanted]), rows[interfering].tolist(), whole_set
            )
        return self._conflicts[key]

    def evaluate(self, rows: np.ndarray, mapping: np.ndarray, budget: Budget) -> tuple[int, ...]:
        profile = self._geometry.profile(mapping)
        budget.spend(self._geometry.size**2 / 50 + len(self._criteria) * (15 + len(rows) / 2))
        values = []
        for criterion in self._criteria:
            conflicts = [self.conflict(rows, p, criterion.whole_set) for p in criterion.demands]
            level = min(int(profile.level(conflict)) for conflict in conflicts)
            if criterion.measure == "pairs":
                values.append(-int(profile.pairs_at(conflicts[0], level)))
            else:
                values.append(min(level, self._enough(criterion)))
        return tuple(values)

    def offer(self, rows: np.ndarray, mapping: np.ndarray, budget: Budget) -> None:
        """Keep this pair if it is the best so far."""
        values = self.evaluate(rows, mapping, budget)
        if values > self.values:
            self.rows, self.mapping, self.values = rows, mapping, values

    def in_distances(self, values: Sequence[int]) -> tuple[float, ...]:
        """The decisive ones of `values`, in a form that compares across constellations.

        A floor that is met counts as infinite, since the implied one differs between lengths.
        """
        return tuple(
            math.inf
            if level >= self._enough(criterion)
            else round(float(self._geometry.distances[level]), 9)
            for criterion, level in zip(self._criteria[: len(self.ceiling)], values, strict=False)
        )

    def improve(self, candidates: Candidates, relabel: bool, budget: Budget) -> None:
        """Search the floors and goals. `relabel` says that the placer can change the basis."""
        rows = np.concatenate([self.rows[None], candidates.rows])
        self._codes_left = CodeClasses(rows, self._demands, self._geometry.size, relabel)
        ceiling = self._settle(self._codes_left, range(self._objective.decisive), budget)
        if candidates.unlisted_sizes is not None:
            unlisted = self._bounds_for(candidates.unlisted_sizes)
            self._codes_left.complete &= unlisted < self.values[: len(unlisted)]
            ceiling = max(ceiling, unlisted)
        self.ceiling = min(self.ceiling, ceiling)

    def break_ties(self, budget: Budget) -> None:
        if self._codes_left is not None:
            indices = range(self._objective.decisive, len(self._criteria))
            self._settle(self._codes_left, indices, budget)
            self.ties_proven, self._codes_left = self._codes_left.complete, None

    def polish(self, budget: Budget) -> None:
        """Serve the later demands of a pair that a search left behind when it was cut short."""
        for index, criterion in enumerate(self._criteria[: self._objective.decisive]):
            if budget.exhausted:
                return
            size = max(self.conflict(self.rows, place).size for place in criterion.demands)
            self._bisect(self.rows, index, self._bound(criterion, size), budget.share(0.3))

    def optimal_codes(self, candidates: Candidates, budget: Budget) -> np.ndarray:
        """Search without a limit on work. Returns codes among which are all the optimal ones."""
        codes_left = CodeClasses(candidates.rows, self._demands, self._geometry.size, relabel=True)
        self._settle(codes_left, range(len(self._criteria)), budget)
        return codes_left.rows

    def _settle(self, codes_left: CodeClasses, indices: range, budget: Budget) -> tuple[int, ...]:
        """Maximise these criteria in turn. Returns their ceiling."""
        ceiling = [self._bound(self._criteria[index], 1) for index in indices]
        for position, index in enumerate(indices):
            if budget.exhausted:
                codes_left.complete = False
                break
            exact = codes_left.complete
            most = self._maximise(codes_left, index, budget)
            if exact:
                ceiling[position] = most
        return tuple(ceiling)

    def _maximise(self, codes_left: CodeClasses, index: int, budget: Budget) -> int:
        """Raise one criterion, and drop the codes that fall short. Returns an upper bound."""
        criterion = self._criteria[index]
        budget.watch.activity = f"{self._geometry.size} points, {self._describe(criterion)}"
        sizes = codes_left.select_criterion(criterion, budget)
        bounds = np.zeros(self._geometry.size + 1, int)
        for size in np.unique(sizes).tolist():
            bounds[size] = self._bound(criterion, size)
        bounds = codes_left.keep(bounds[sizes], self.values[index])
        leaders, classes = codes_left.classes(budget)
        ceilings, reached = bounds[leaders], np.zeros(len(leaders), bool)
        share = budget.share(_SHARE)
        for number in np.argsort(-ceilings, kind="stable").tolist():
            if ceilings[number] < self.values[index] or share.exhausted:
                break
            rows = codes_left.rows[leaders[number]]
            ceilings[number], reached[number] = self._try_code(rows, index, ceilings[number], share)
        most = int(ceilings.max(initial=self.values[index]))
        if most > self.values[index]:
            # With no proof left to win, spend nothing more on codes of unknown worth.
            codes_left.complete = False
            reached[classes[(codes_left.rows == self.rows).all(axis=1)]] = True
            ceilings[~reached] = self.values[index] - 1
        codes_left.keep(ceilings[classes], self.values[index])
        codes_left.fix(criterion, self.values[index], self.rows)
        return most

    def _try_code(
        self, rows: np.ndarray, index: int, ceiling: int, budget: Budget
    ) -> tuple[int, bool]:
        """Try one code. Returns its upper bound, and whether it is known to match the best."""
        best = self.values[index]
        if best and not np.array_equal(rows, self.rows):
            answer = self._reaches(rows, index, best, budget)
            if not answer:
                return (ceiling if answer is None else best - 1), False
        ceiling = self._bisect(rows, index, ceiling, budget)
        while self.values[index] < ceiling and not budget.exhausted:
            answer = self._reaches(rows, index, self.values[index] + 1, budget)
            if answer is None:
                break
            ceiling = ceiling if answer else self.values[index]
        return ceiling, True

    def _bisect(self, rows: np.ndarray, index: int, ceiling: int, budget: Budget) -> int:
        """Bisect for the best value, by the cheap methods alone. Returns the new upper bound."""
        target = high = int(ceiling)
        while self.values[index] < high and not budget.exhausted:
            answer = self._reaches(rows, index, target, budget, cheap_only=True)
            if not answer:
                high = target - 1
                ceiling = ceiling if answer is None else high
            target = (self.values[index] + high + 1) // 2
        return ceiling

    def _reaches(
        self, rows: np.ndarray, index: int, target: int, budget: Budget, cheap_only: bool = False
    ) -> bool | None:
        """Whether the code can give criterion `index` this value, at no cost to earlier ones."""
        needs = self.needs(rows, (*self.values[:index], target))
        budget.spend(40 + 20 * index + 5 * len(needs) * index)
        answer = self._placer.place(needs, budget.share(_SHARE), cheap_only)
        if not isinstance(answer, np.ndarray):
            return answer
        values = self.evaluate(rows, answer, budget)
        if values[: index + 1] > self.values[: index + 1]:
            self.rows, self.mapping, self.values = rows, answer, values
        return True

    def needs(self, rows: np.ndarray, values: Sequence[int]) -> tuple[Need, ...]:
        """What a mapping must do for the code to reach `values` in the leading criteria."""
        needs = []
        levels: dict[int, int] = {}
        for criterion, value in zip(self._criteria, values, strict=False):
            for place in criterion.demands:
                if criterion.measure == "pairs":
                    needs.append(Need(self.conflict(rows, place), levels[place], -value))
                    continue
                levels[place] = value
                if value:
                    needs.append(Need(self.conflict(rows, place, criterion.whole_set), value))
        return essential(needs)

    def _bounds_for(self, sizes: Sequence[int]) -> tuple[int, ...]:
        """A bound for each decisive criterion, if each demand's D is at least this large."""
        return tuple(
            self._bound(criterion, max(sizes[place] for place in criterion.demands))
            for criterion in self._criteria[: self._objective.decisive]
        )

    def _bound(self, criterion: Criterion, size: int) -> int:
        if criterion.measure == "pairs":
            return -1
        bound = self._geometry.bound(size * 2 if criterion.whole_set else size, criterion.whole_set)
        return min(bound, self._enough(criterion))

    def _enough(self, criterion: Criterion) -> int:
        return self._geometry.level_from(criterion.enough - FLOOR_SLACK)

    def _describe(self, criterion: Criterion) -> str:
        alone = len(criterion.demands) == 1
        whom = self._problem.demands[criterion.demands[0]] if alone else "the worst demand"
        return f"{'nearest pairs' if criterion.measure == 'pairs' else 'distance'} of {whom}"
