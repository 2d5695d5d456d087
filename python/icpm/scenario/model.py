"""A scenario: a specification with a name, and the scheme that it leads to."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from icpm.design.cache import quick_scheme
from icpm.design.specification import Specification
from icpm.phy.scheme import Scheme


@dataclass(frozen=True)
class Scenario(Specification):
    """What a scenario file says. Make one with `load_scenario`."""

    name: str = "scenario"
    description: str = ""

    def __str__(self) -> str:
        return self.name

    @cached_property
    def scheme(self) -> Scheme:
        """The scheme, designed on first use where the scenario leaves something open.

        That search does a fixed amount of work, so every host with this release gets the same
        scheme. `find_design` goes further, and says whether the result is optimal.
        """
        return self.pinned_scheme() or quick_scheme(self)
