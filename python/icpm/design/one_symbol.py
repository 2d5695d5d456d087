"""Designing for PSK and QAM: a search for each length and angle, in rounds of growing work."""

from __future__ import annotations

import dataclasses

import numpy as np

from icpm.design.budget import Budget, Watch, rounds
from icpm.design.floors import check_floors
from icpm.design.mappings.geometry import Geometry
from icpm.design.result import BETTER_MAPPING_NOTE, SHARE_NOTE, Design
from icpm.design.search.choices import Choices
from icpm.design.search.constellation_search import ConstellationSearch, Score
from icpm.design.search.rotation import candidate_angles
from icpm.design.specification import Specification
from icpm.phy.scheme import Scheme
from icpm.phy.signal_sets import labelled_set

_TIE_WORK = 1_500_000
_POLISH_WORK = 300_000


def design_one_symbol(specification: Specification, watch: Watch, quick: bool) -> Design:
    """The first round is all of a `quick` search. Later ones change a design only to improve it."""
    pinned = specification.pinned_scheme()
    if pinned is not None:
        return _assess(pinned, specification, watch, quick)
    designer, first = _Designer(specification), None
    for number, budget in enumerate(rounds(watch, quick)):
        designer.improve(budget)
        if number == 0 and designer.started and not watch.fired:
            first = designer.leader.scheme
        if designer.proven or designer.choices.infeasible:
            break
    if watch.fired and designer.started and not designer.proven:
        designer.leader.search.polish(Budget(_POLISH_WORK))
    design = designer.design()
    check_floors(design, specification, certain=designer.floors_proven)
    if quick or design.scheme == first:
        return design
    return dataclasses.replace(design, notes=(*design.notes, SHARE_NOTE))


def _assess(scheme: Scheme, specification: Specification, watch: Watch, quick: bool) -> Design:
    """Compare a scheme in which nothing is open with the other mappings of its code."""
    designer = _Designer(dataclasses.replace(specification, mapping=None), break_ties=False)
    rows = np.array(specification.codes[0].rows, np.int16)
    for budget in rounds(watch, quick):
        designer.improve(budget)
        score = designer.leader.score_of(rows, np.array(scheme.mapping), Budget())
        if score >= designer.ceiling or score < designer.leader.score:
            break
    scope = designer.choices.scope([scheme.code.length])
    if score >= designer.ceiling:
        return Design(scheme, True, scope)
    notes = (BETTER_MAPPING_NOTE,) if score < designer.leader.score else ()
    return Design(scheme, False, scope, designer.leader.gap(score, designer.ceiling), notes=notes)


class _Designer:
    """Branch and bound over lengths and angles: one is searched only while it could still win."""

    def __init__(self, specification: Specification, break_ties: bool = True) -> None:
        self._specification, self._break_ties = specification, break_ties
        self.choices = Choices(specification)
        # An error rate can be lowest at any angle, so a grid is searched, which proves nothing.
        self._on_grid = specification.rotation == "auto" and specification.objective == "error-rate"
        #: By length and angle; None until there is work to spare for it.
        self._searches: dict[tuple[int, float], ConstellationSearch | None] = {}
        self._tied: tuple[ConstellationSearch, Score] | None = None

    @property
    def started(self) -> list[ConstellationSearch]:
        return [each for each in self._searches.values() if each is not None]

    @property
    def leader(self) -> ConstellationSearch:
        """Of equals, the shortest and least rotated."""
        return max(self.started, key=lambda candidate: candidate.score)

    @property
    def ceiling(self) -> Score:
        return self._ceiling_among(self.choices.lengths)

    def _ceiling_among(self, lengths: list[int]) -> Score:
        """What has not been searched is bounded only by the width of its constellation."""
        ceilings = [each.ceiling for each in self.started if each.geometry.length in lengths]
        unsearched = {length for (length, _), each in self._searches.items() if each is None}
        for length in unsearched.intersection(lengths):
            radius = np.abs(labelled_set(self._specification.modulation).points(length)).max()
            ceilings.append(self.leader.ceiling_within(2 * float(radius)))
        return max(ceilings)

    @property
    def proven(self) -> bool:
        return bool(self.started) and self.choices.settled and self.leader.score >= self.ceiling

    @property
    def floors_proven(self) -> bool:
        """Whether no scheme does better on the floors."""
        count = len(self.leader.objective.floors)
        return self.leader.score[:count] >= self.ceiling[:count]

    def improve(self, budget: Budget) -> None:
        self.choices.improve(budget.share(0.5 if self.started else 0.7))
        if not self.choices.ready:
            return
        self._searches = {key: self._searches.get(key) for key in self._keys()}
        best = self.leader.score if self.started else ()
        open_keys = [
            key
            for key, candidate in self._searches.items()
            if candidate is None or candidate.ceiling > best
        ]
        for done, key in enumerate(open_keys):
            if budget.exhausted and self.started:
                break
            share = budget.share(min(1, 2 / (len(open_keys) - done + 1)))
            candidate = self._searches[key] = self._searches[key] or self._start(*key, share)
            candidate.improve(share)
        leader = self.leader
        if self._break_ties and self._tied != (leader, leader.score):
            leader.break_ties(Budget(_TIE_WORK, budget.watch))
            self._tied = (leader, leader.score)

    def _keys(self) -> list[tuple[int, float]]:
        problem, rotation = self._specification.problem, self._specification.rotation
        return [
            (length, angle)
            for length in self.choices.lengths
            for angle in (
                candidate_angles(problem, length, self._on_grid)
                if isinstance(rotation, str)
                else [rotation]
            )
        ]

    def _start(self, length: int, angle: float, budget: Budget) -> ConstellationSearch:
        geometry = Geometry(self._specification.modulation, length, angle)
        kind = ConstellationSearch
        if self._specification.objective == "error-rate":
            from icpm.design.search.error_rate import ErrorRateSearch  # SciPy is slow to import

            kind = ErrorRateSearch
        return kind(self._specification, self.choices.codes(length), geometry, budget)

    def design(self) -> Design:
        if not self.started:
            raise self.choices.no_code()
        lengths, notes = self.choices.lengths, []
        design = self._design_among(lengths)
        if not self.choices.settled:
            notes.append(
                f"A shorter code may exist: the lower bound is {self.choices.minrank.lower_bound}."
            )
        if self._on_grid:
            notes.append("Error rates were compared on a grid of angles only.")
        searched = sorted({candidate.geometry.length for candidate in self.started})
        each = [self._design_among([length]) for length in searched] if len(lengths) > 1 else []
        proven = design.proven_optimal and self.choices.settled
        return dataclasses.replace(
            design, proven_optimal=proven, lengths=tuple(each), notes=tuple(notes)
        )

    def _design_among(self, lengths: list[int]) -> Design:
        among = [each for each in self.started if each.geometry.length in lengths]
        best = max(among, key=lambda candidate: candidate.score)
        ceiling = self._ceiling_among(lengths)
        proven = not self._on_grid and best.score >= ceiling
        gap = None if self._on_grid or proven else best.gap(best.score, ceiling)
        return Design(
            best.scheme, proven, self.choices.scope(lengths), gap, proven and best.ties_proven
        )
