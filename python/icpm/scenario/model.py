"""A scenario: a specification with a name, and the scheme that it leads to."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from icpm.design.specification import Specification
from icpm.errors import InputError
from icpm.phy.scheme import Scheme


@dataclass(frozen=True)
class Scenario(Specification):
    """What a scenario file says. Make one with `load_scenario`."""

    name: str = "scenario"
    description: str = ""

    @cached_property
    def scheme(self) -> Scheme:
        """The scheme, designed on first use where the scenario leaves something open."""
        scheme = self.pinned_scheme()
        if scheme is None:
            raise InputError("give the scenario a `code` and a `mapping`")
        return scheme
