"""What the designer returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

from icpm.analysis.gains import DemandFigures, demand_figures
from icpm.coding.problem import Demand
from icpm.design.specification import Specification
from icpm.displayable import Displayable
from icpm.phy.scheme import Scheme

#: For a design that `Scenario.scheme` would not reach.
SHARE_NOTE = (
    "Other commands design this scenario with a short search, which may end elsewhere. "
    "To use this design, save it with -o and share that file."
)
BETTER_MAPPING_NOTE = "A better mapping exists; remove `mapping` to get it."


@dataclass(frozen=True)
class Gap:
    """The first quantity of the objective that is not proven best, and what it could be at best.

    `measure` is "inter-set", "min-distance", "error-rate" or "rate". `demand` is None where the
    worst of several demands counts.
    """

    demand: Demand | None
    measure: str
    achieved: float
    bound: float

    @property
    def db(self) -> float:
        """The ratio of the two, as one of distances or of rates."""
        if not (self.achieved and self.bound):
            return math.inf
        return abs(math.log10(self.bound / self.achieved)) * (
            10 if self.measure in ("error-rate", "rate") else 20
        )


@dataclass(frozen=True)
class Design(Displayable):
    """A valid scheme, and how good it is known to be.

    `proven_optimal` is true only if nothing within `scope` does better under the objective;
    otherwise `gap`, where there is one, says by how much something might. `ties_proven` says
    that the tie-breaks are proven as well. `lengths` holds the best design of each length, where
    several were compared. `notes` are sentences for the user.
    """

    scheme: Scheme
    proven_optimal: bool
    scope: str
    gap: Gap | None = None
    ties_proven: bool = False
    lengths: tuple[Design, ...] = ()
    notes: tuple[str, ...] = ()
    #: What was asked for, by which `report` names the scenario and the objective.
    specification: Specification | None = field(default=None, compare=False, repr=False)

    @cached_property
    def demands(self) -> list[DemandFigures]:
        """The distances and gains of each demand, in priority order."""
        return demand_figures(self.scheme)
