"""The side-information decoder: equalised symbols and known messages in, wanted messages out."""

from __future__ import annotations

from icpm.coding.problem import Receiver
from icpm.coding.ring_code import RingCode
from icpm.errors import check_choice
from icpm.phy.demapping.base import Demapper as Demapper
from icpm.phy.demapping.closest_point import ClosestPointDemapper
from icpm.phy.demapping.recovery import RECOVERY_RULES, RecoveryDemapper
from icpm.phy.demapping.table import TableDemapper as TableDemapper
from icpm.phy.demapping.trellis import TrellisDemapper
from icpm.phy.scheme import MAX_TABLE_LABELS, ONE_SYMBOL, Scheme

RULES = ("ml", "min-distance", *RECOVERY_RULES)

# The largest effective sets that are weighed point by point. A trellis gives the same LLRs as a
# table, so it takes over as soon as it is quicker; the closest-point search gives only max-log.
_MAX_RING_SET = 4096
_MAX_SPREAD_SET = 32


def make_demapper(scheme: Scheme, receiver: Receiver | str | int, rule: str = "ml") -> Demapper:
    """The decoder of one receiver, given by name or by its place in the priority order."""
    check_choice("rule", rule, RULES)
    receiver = scheme.problem.receiver(receiver)
    if rule in RECOVERY_RULES:
        return RecoveryDemapper(scheme, receiver, rule)
    size = scheme.code.effective_size(scheme.problem, receiver)
    listed = scheme.code.label_count <= MAX_TABLE_LABELS
    if isinstance(scheme.code, RingCode):
        if not listed or size > _MAX_RING_SET:
            return ClosestPointDemapper(scheme, receiver)
    elif scheme.modulation not in ONE_SYMBOL and (not listed or size > _MAX_SPREAD_SET):
        return TrellisDemapper(scheme, receiver, rule)
    return TableDemapper(scheme, receiver, rule)
