"""Designing a code over Z_M for its side information gain."""

from __future__ import annotations

from icpm.analysis.ring_gain import side_information_gain
from icpm.coding.ring_code import RingCode
from icpm.design.budget import Watch, rounds
from icpm.design.codes.circulant import CirculantSearch
from icpm.design.floors import missed_floors
from icpm.design.result import SHARE_NOTE, Design
from icpm.design.specification import Specification
from icpm.errors import InputError
from icpm.phy.scheme import Scheme

_SAME_GAIN_DB = 1e-9


def design_ring(specification: Specification, watch: Watch, quick: bool) -> Design:
    """The best circulant code found; or the given code, compared with the circulant ones."""
    problem, ring = specification.problem, specification.ring
    assert ring is not None
    pinned = specification.pinned_scheme()
    search, first = CirculantSearch(ring, problem.messages), None
    for budget in rounds(watch, quick):
        search.improve(budget)
        if first is None and not watch.fired:
            first = search.best
        if search.finished or (pinned is not None and _beats(search.best, pinned)):
            break
    scheme = pinned or Scheme(problem, search.best, specification.modulation)
    if pinned is None and (missed := missed_floors(scheme)):
        raise InputError(
            f"a code over a ring is chosen by its side information gain alone, and {missed}; "
            "lower or remove that `floor`, or give `generators` that meet it",
            ("receivers",),
        )
    notes, beaten = [], pinned is not None and _beats(search.best, pinned)
    if beaten:
        notes.append(
            f"The circulant code with first row {search.best.generators[0]} has a larger gain; "
            "remove `generators` to search for the best."
        )
    elif not search.finished:
        notes.append(f"The search covered {search.tried} of {search.rows} first rows.")
    if pinned is None and search.best != first:
        notes.append(SHARE_NOTE)
    scope = f"all circulant codes over Z_{ring}"
    return Design(scheme, search.finished and not beaten, scope, notes=tuple(notes))


def _beats(code: RingCode, given: Scheme) -> bool:
    assert isinstance(given.code, RingCode)
    gains = [side_information_gain(each) or 0.0 for each in (code, given.code)]
    return gains[0] > gains[1] + _SAME_GAIN_DB
