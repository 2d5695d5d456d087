"""Better bases and codes for BPSK and QPSK, found without a solver.

There a demand's distance is a Hamming weight, so unlike on one symbol the basis matters. A code is
held as its sums, each a mask of messages.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence

from icpm.coding import gf2
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Demand
from icpm.coding.trellis import TrellisTooLargeError, build_trellis, least_weight
from icpm.design.budget import Budget
from icpm.design.codes.side_information import mask_of, members_of
from icpm.design.search.criteria import FLOOR_SLACK, Criterion, demand_order, objective_of
from icpm.design.specification import Specification
from icpm.phy.signal_sets.spread import spread_distance

Sums = tuple[int, ...]
#: One value for each floor and goal of the objective, then the negated counts of nearest pairs.
Score = tuple[int, ...]


def sums_of(code: BinaryCode) -> Sums:
    return tuple(mask_of(terms) for terms in code.sums)


class HammingObjective:
    """Scores codes by a specification's objective, with distances counted in coded bits."""

    def __init__(self, specification: Specification) -> None:
        self.problem = specification.problem
        self.order = demand_order(specification)
        self.spacing = spread_distance(specification.signal_set)
        objective = objective_of(specification)
        self.criteria = objective.floors + objective.goals
        self.floors = len(objective.floors)

    def code(self, sums: Sums) -> BinaryCode:
        return BinaryCode(self.problem.messages, tuple(tuple(members_of(each)) for each in sums))

    def enough(self, criterion: Criterion) -> float:
        """The weight that meets a floor."""
        if math.isinf(criterion.enough):
            return math.inf
        return math.ceil((max(criterion.enough - FLOOR_SLACK, 0) / self.spacing) ** 2)

    def values(self, weights: Sequence[int]) -> Score:
        """The criteria's values, given a weight for each demand."""
        return tuple(
            int(min(self.enough(each), *(weights[place] for place in each.demands)))
            for each in self.criteria
        )

    def score(self, sums: Sums, budget: Budget) -> Score:
        """Raises TrellisTooLargeError for a code that the decoder would refuse."""
        code, demands = self.code(sums), self.problem.demands
        budget.spend(len(demands) * (40 + len(sums) * (25 + 0.5 * self.problem.messages)))
        trellises = (build_trellis(code, self.problem, demand) for demand in demands)
        weights, counts = zip(*map(least_weight, trellises), strict=True)
        return self.values(weights) + tuple(-counts[place] for place in self.order)

    def solves(self, sums: Sums) -> bool:
        if gf2.rank(sums) < len(sums):
            return False
        return all(
            1 << demand.message in gf2.Basis(each & self.unknown(demand) for each in sums)
            for demand in self.problem.demands
        )

    def unknown(self, demand: Demand) -> int:
        return mask_of(self.problem.unknown(demand.receiver))


def systematic_basis(scorer: HammingObjective, sums: Sums, budget: Budget) -> Sums:
    """A basis of the same code in which many sums give a demand its message outright.

    Each such sum adds 1 to the demand's Hamming weight. The choice is greedy, in priority order.
    A claim (mask, target) on a sum says that it must equal the target on the messages of the mask,
    and no later demand may undo one. So the first demand gets the most that this code allows,
    whatever the budget.
    """
    basis, claims = list(sums), [(0, 0)] * len(sums)
    for place in scorer.order:
        demand = scorer.problem.demands[place]
        unknown, wanted = scorer.unknown(demand), 1 << demand.message
        for index, (fixed, target) in enumerate(claims):
            is_late = place != scorer.order[0] and budget.exhausted
            clashes = (target ^ wanted) & fixed & unknown
            if is_late or clashes:
                continue
            budget.spend(10 + len(sums) ** 2 / 4)
            claim = fixed | unknown, target | wanted
            if (changed := _adjusted(basis, index, *claim)) is not None:
                basis[index], claims[index] = changed, claim
    return tuple(basis)


def _adjusted(sums: list[int], index: int, fixed: int, target: int) -> int | None:
    """sums[index] plus some of the others, such that it equals `target` on the mask `fixed`."""
    restricted = gf2.Basis()
    others = [each for i, each in enumerate(sums) if i != index and restricted.add(each & fixed)]
    result, difference = sums[index], (sums[index] ^ target) & fixed
    if difference not in restricted:
        return None
    for place in members_of(restricted.coordinates(difference)):
        result ^= others[place]
    return result


class HillClimbing:
    """Stochastic hill climbing, seeded. A step adds one sum to another, if that is no worse.

    Unless the code is `fixed`, a step may also put a message into a sum or take it out.
    """

    def __init__(self, scorer: HammingObjective, sums: Sums, fixed: bool, budget: Budget) -> None:
        self._scorer, self._fixed = scorer, fixed
        self._draw = random.Random(0).random  # the one method whose stream Python never changes
        self.best = self._current = sums
        self.score = scorer.score(sums, budget)

    def offer(self, sums: Sums, budget: Budget) -> bool:
        """Move to `sums` unless that is worse, and say whether it is better."""
        try:
            score = self._scorer.score(sums, budget)
        except TrellisTooLargeError:
            return False
        better = score > self.score
        if score >= self.score:
            self._current, self.score = sums, score
        if better or (score == self.score and _terms(sums) < _terms(self.best)):
            self.best = sums
        return better

    def climb(self, budget: Budget) -> None:
        """Walk until the budget ends, or long after the last gain."""
        length, messages = len(self.best), self._scorer.problem.messages
        left = patience = 3 * length * (length + messages)
        while left and not budget.exhausted:
            left -= 1
            sums = list(self._current)
            index = int(self._draw() * length)
            move = int(self._draw() * (length if self._fixed else length + messages))
            if move < length:
                sums[index] ^= sums[move]
            else:
                sums[index] ^= mask_of([move - length + 1])
            budget.spend(len(self._scorer.order) * (5 + length))
            if self._scorer.solves(tuple(sums)) and self.offer(tuple(sums), budget):
                left = patience


def _terms(sums: Sums) -> int:
    return sum(each.bit_count() for each in sums)
