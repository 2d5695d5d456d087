"""Saying which receivers' floors a scheme misses."""

from __future__ import annotations

from icpm.analysis.distances import inter_set_distance
from icpm.design.result import Design
from icpm.design.search.criteria import FLOOR_SLACK
from icpm.design.specification import Specification
from icpm.errors import IcpmError, InputError
from icpm.phy.scheme import Scheme

_NAMED = 6


def missed_floors(scheme: Scheme) -> str:
    """A phrase that names the demands below their floors; empty if there are none."""
    missed = [
        f"{demand} gets {distance:.4f} against a floor of {demand.receiver.floor:g}"
        for demand in scheme.problem.demands
        if demand.receiver.floor
        and (distance := inter_set_distance(scheme, demand)) < demand.receiver.floor - FLOOR_SLACK
    ]
    more = [f"and {len(missed) - _NAMED} more"] if len(missed) > _NAMED else []
    return ", ".join(missed[:_NAMED] + more)


def check_floors(design: Design, specification: Specification, certain: bool) -> None:
    """Raise unless the floors are met. `certain` says that no design does better on them."""
    missed = missed_floors(design.scheme)
    if not missed:
        return
    if certain:
        several = sum(bool(demand.receiver.floor) for demand in specification.problem.demands) > 1
        raise InputError(
            f"the floors cannot all be met by {design.scope}: at best"
            f"{', serving them in priority order' if several else ''}, {missed}; "
            "lower or remove that `floor`",
            ("receivers",),
        )
    raise IcpmError(
        f"no design was found that meets the floors: in the best, {missed}; lower that `floor`, "
        "or search for longer with `gr-icpm design --time-limit`"
    )
