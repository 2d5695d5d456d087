"""The side-information decoder: equalised symbols and known messages in, wanted messages out."""

from __future__ import annotations

from collections.abc import Callable

from icpm.coding.problem import Receiver
from icpm.errors import check_choice
from icpm.phy.demapping.base import Demapper as Demapper
from icpm.phy.demapping.closest_point import ClosestPointDemapper
from icpm.phy.demapping.recovery import RECOVERY_RULES, RecoveryDemapper
from icpm.phy.demapping.table import TableDemapper as TableDemapper
from icpm.phy.demapping.trellis import TrellisDemapper
from icpm.phy.scheme import MAX_TABLE_LABELS, Scheme

RULES = ("ml", "min-distance", *RECOVERY_RULES)

# By the structure of a signal set: the largest effective set that is weighed point by point, and
# the decoder for larger ones. A trellis gives the same LLRs as a table, so it takes over as soon
# as it is quicker; the closest-point search gives only max-log.
_BEYOND_TABLES: dict[str, tuple[int, Callable[[Scheme, Receiver, str], Demapper]]] = {
    "table": (MAX_TABLE_LABELS, TableDemapper),
    "trellis": (32, TrellisDemapper),
    "lattice": (4096, lambda scheme, receiver, rule: ClosestPointDemapper(scheme, receiver)),
}


def make_demapper(scheme: Scheme, receiver: Receiver | str | int, rule: str = "ml") -> Demapper:
    """The decoder of one receiver, given by name or by its place in the priority order."""
    check_choice("rule", rule, RULES)
    receiver = scheme.problem.receiver(receiver)
    if rule in RECOVERY_RULES:
        return RecoveryDemapper(scheme, receiver, rule)
    size = scheme.code.effective_size(scheme.problem, receiver)
    largest, other_demapper = _BEYOND_TABLES[scheme.signal_set.structure]
    if size > largest or scheme.code.label_count > MAX_TABLE_LABELS:
        return other_demapper(scheme, receiver, rule)
    return TableDemapper(scheme, receiver, rule)
