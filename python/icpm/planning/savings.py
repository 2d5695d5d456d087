"""Where a plan's saving comes from, in a sentence."""

from __future__ import annotations

from icpm.planning.phase import PlannedPhase
from icpm.planning.plan import Plan

_WAYS = {
    "cancelling": "receivers of unequal strength share a labelled symbol, and some cancel the "
    "bits of it that they have cached",
    "layering": "receivers of unequal strength share a labelled symbol, the stronger taking its "
    "finer bits",
    "own rates": "each file of an XOR goes at its own receiver's rate instead of the weakest's",
}
_LEAST_SHARE = 0.1
_NEARLY_ALL = 0.97


def explain_saving(plan: Plan) -> str:
    """How the plan compares with plain XOR, and what it does in most of its airtime."""
    of_unicast = 1 - plan.baselines["xor"] / plan.baselines["unicast"]
    xor = (
        f"saves {of_unicast:.0%} of unicast's airtime"
        if of_unicast
        else "is no better than unicast"
    )
    if plan.kept_to == "unicast":
        return f"The plan is kept to unicast. Plain XOR {xor}."
    if plan.kept_to == "xor":
        return f"The plan is kept to plain XOR, which {xor}."
    if plan.saving <= 0:
        return f"No labelled symbol was found to gain here, so the plan is plain XOR, which {xor}."
    shares: dict[str, float] = {}
    for phase, symbols in zip(plan.phases, plan.phase_symbols, strict=True):
        if way := _way(phase, plan):
            shares[way] = shares.get(way, 0) + symbols / plan.symbols
    reasons = [
        _WAYS[way] + ("" if share > _NEARLY_ALL else f" ({share:.0%} of the time)")
        for rank, (way, share) in enumerate(sorted(shares.items(), key=lambda pair: -pair[1])[:2])
        if not rank or share >= _LEAST_SHARE
    ]
    because = "; ".join(reasons) or "its labellings and phases suit the codes and frames better"
    return f"The plan saves {plan.saving:.0%} of plain XOR's airtime: {because}."


def _way(phase: PlannedPhase, plan: Plan) -> str | None:
    """The key in _WAYS of what the phase does; None if it is plain XOR."""
    used = [added for added in phase.label_bits if any(message.terms for message in added)]
    files = [frozenset(term.file for message in added for term in message.terms) for added in used]
    listeners = [
        frozenset(place for message in added for place in message.receivers) for added in used
    ]
    if _are_nested(files) and _are_nested(listeners):
        is_plain = len(set(files)) == 1 and all(len(added) == 1 for added in used)
        return None if is_plain else "own rates"
    caches = [plan.caches[place - 1] for place in phase.receivers]
    return "cancelling" if any(own <= cache for own in files for cache in caches) else "layering"


def _are_nested(sets: list[frozenset[int]]) -> bool:
    return all(first <= second or second <= first for first in sets for second in sets)
