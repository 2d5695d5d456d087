"""An objective, spelled out as the quantities to maximise one after another."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from icpm.design.specification import Specification

#: Reports print four decimals, and a floor copied from one must count as met.
FLOOR_SLACK = 5e-5


@dataclass(frozen=True)
class Criterion:
    """One quantity, for the demands at these places of `Problem.demands`; the worst one counts.

    "pairs" is the number of nearest pairs, negated. A distance is worth no more than `enough`,
    which is how a floor is stated.
    """

    demands: tuple[int, ...]
    measure: Literal["inter-set", "min-distance", "pairs"] = "inter-set"
    enough: float = math.inf

    @property
    def whole_set(self) -> bool:
        return self.measure == "min-distance"


@dataclass(frozen=True)
class Objective:
    """Floors come first, then the objective's own criteria; those after it only break ties."""

    floors: tuple[Criterion, ...]
    goals: tuple[Criterion, ...]
    ties: tuple[Criterion, ...]

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        return self.floors + self.goals + self.ties

    @property
    def decisive(self) -> int:
        """How many criteria a proof of optimality must cover."""
        return len(self.floors) + len(self.goals)


def objective_of(specification: Specification, least_distance: float = 0.0) -> Objective:
    """`least_distance` is a floor for the receivers that state none."""
    demands, order = specification.problem.demands, demand_order(specification)
    floors = [
        Criterion((place,), enough=demands[place].receiver.floor)
        for place in order
        if demands[place].receiver.floor
    ]
    if least_distance:
        unstated = tuple(place for place in order if not demands[place].receiver.floor)
        floors += [Criterion(unstated, enough=least_distance)] if unstated else []
    distances = tuple(Criterion((place,)) for place in order)
    pairs = tuple(Criterion((place,), "pairs") for place in order)
    if specification.objective == "min-distance":
        goals = tuple(Criterion((place,), "min-distance") for place in order)
        return Objective(tuple(floors), goals, distances + pairs)
    if specification.objective == "max-min":
        distances = (Criterion(tuple(order)), *distances)
    return Objective(tuple(floors), distances, pairs)


def demand_order(specification: Specification) -> list[int]:
    """The places of the demands, in the order in which they are served.

    By side information, the smallest effective set comes first. While the code is open, that is
    not yet known, and the receiver that holds the most messages does.
    """
    problem = specification.problem
    receivers = [demand.receiver for demand in problem.demands]
    if specification.order != "side-information":
        return list(range(len(receivers)))
    if len(specification.codes) == 1:
        sizes = [specification.codes[0].effective_size(problem, each) for each in receivers]
    else:
        sizes = [len(problem.unknown(each)) for each in receivers]
    return sorted(range(len(receivers)), key=sizes.__getitem__)
