"""Designing for PSK and QAM: a contest between lengths and angles, in rounds of growing work."""

from __future__ import annotations

import dataclasses

import numpy as np

from icpm.design.budget import Budget, Watch, rounds
from icpm.design.floors import check_floors
from icpm.design.mappings.geometry import Geometry
from icpm.design.result import SHARE_NOTE, Design
from icpm.design.search.choices import Choices
from icpm.design.search.contender import Contender, Score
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
        return _judge(pinned, specification, watch, quick)
    contest, first = _Contest(specification), None
    for number, budget in enumerate(rounds(watch, quick)):
        contest.play(budget)
        if number == 0 and contest.entered and not watch.fired:
            first = contest.winner.scheme
        if contest.proven or contest.choices.hopeless:
            break
    if watch.fired and contest.entered and not contest.proven:
        contest.winner.search.polish(Budget(_POLISH_WORK))
    design = contest.design()
    check_floors(design, specification, certain=contest.floors_proven)
    if quick or design.scheme == first:
        return design
    return dataclasses.replace(design, notes=(*design.notes, SHARE_NOTE))


def _judge(scheme: Scheme, specification: Specification, watch: Watch, quick: bool) -> Design:
    """Compare a scheme in which nothing is open with the other mappings of its code."""
    contest = _Contest(dataclasses.replace(specification, mapping=None), break_ties=False)
    rows = np.array(specification.codes[0].rows, np.int16)
    for budget in rounds(watch, quick):
        contest.play(budget)
        score = contest.winner.score_of(rows, np.array(scheme.mapping), Budget())
        if score >= contest.ceiling or score < contest.winner.score:
            break
    scope = contest.choices.scope([scheme.code.length])
    if score >= contest.ceiling:
        return Design(scheme, True, scope)
    notes = ("A better mapping exists; remove `mapping` to get it.",) * (
        score < contest.winner.score
    )
    return Design(scheme, False, scope, contest.winner.gap(score, contest.ceiling), notes=notes)


class _Contest:
    def __init__(self, specification: Specification, break_ties: bool = True) -> None:
        self._specification, self._break_ties = specification, break_ties
        self.choices = Choices(specification)
        # An error rate can be lowest at any angle, so a grid is searched, which proves nothing.
        self._on_grid = specification.rotation == "auto" and specification.objective == "error-rate"
        #: By length and angle; None until there is work to spare for it.
        self._contenders: dict[tuple[int, float], Contender | None] = {}
        self._tied: tuple[Contender, Score] | None = None

    @property
    def entered(self) -> list[Contender]:
        return [each for each in self._contenders.values() if each is not None]

    @property
    def winner(self) -> Contender:
        """Of equals, the shortest and least rotated."""
        return max(self.entered, key=lambda contender: contender.score)

    @property
    def ceiling(self) -> Score:
        return self._ceiling_among(self.choices.lengths)

    def _ceiling_among(self, lengths: list[int]) -> Score:
        """What has not been searched is bounded only by the width of its constellation."""
        ceilings = [each.ceiling for each in self.entered if each.geometry.length in lengths]
        unsearched = {length for (length, _), each in self._contenders.items() if each is None}
        for length in unsearched.intersection(lengths):
            radius = np.abs(labelled_set(self._specification.modulation).points(length)).max()
            ceilings.append(self.winner.ceiling_within(2 * float(radius)))
        return max(ceilings)

    @property
    def proven(self) -> bool:
        return bool(self.entered) and self.choices.settled and self.winner.score >= self.ceiling

    @property
    def floors_proven(self) -> bool:
        """Whether no scheme does better on the floors."""
        count = len(self.winner.objective.floors)
        return self.winner.score[:count] >= self.ceiling[:count]

    def play(self, budget: Budget) -> None:
        self.choices.improve(budget.share(0.5 if self.entered else 0.7))
        if not self.choices.ready:
            return
        self._contenders = {key: self._contenders.get(key) for key in self._keys()}
        best = self.winner.score if self.entered else ()
        open_keys = [
            key
            for key, contender in self._contenders.items()
            if contender is None or contender.ceiling > best
        ]
        for done, key in enumerate(open_keys):
            if budget.exhausted and self.entered:
                break
            share = budget.share(min(1, 2 / (len(open_keys) - done + 1)))
            contender = self._contenders[key] = self._contenders[key] or self._enter(*key, share)
            contender.improve(share)
        winner = self.winner
        if self._break_ties and self._tied != (winner, winner.score):
            winner.break_ties(Budget(_TIE_WORK, budget.watch))
            self._tied = (winner, winner.score)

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

    def _enter(self, length: int, angle: float, budget: Budget) -> Contender:
        geometry = Geometry(self._specification.modulation, length, angle)
        kind = Contender
        if self._specification.objective == "error-rate":
            from icpm.design.search.error_rate import ErrorRateContender  # SciPy is slow to import

            kind = ErrorRateContender
        return kind(self._specification, self.choices.codes(length), geometry, budget)

    def design(self) -> Design:
        if not self.entered:
            raise self.choices.no_code()
        lengths, notes = self.choices.lengths, []
        design = self._design_among(lengths)
        if not self.choices.settled:
            notes.append(
                f"A shorter code may exist: the lower bound is {self.choices.minrank.lower_bound}."
            )
        if self._on_grid:
            notes.append("Error rates were compared on a grid of angles only.")
        searched = sorted({contender.geometry.length for contender in self.entered})
        each = [self._design_among([length]) for length in searched] if len(lengths) > 1 else []
        proven = design.proven_optimal and self.choices.settled
        return dataclasses.replace(
            design, proven_optimal=proven, lengths=tuple(each), notes=tuple(notes)
        )

    def _design_among(self, lengths: list[int]) -> Design:
        rivals = [each for each in self.entered if each.geometry.length in lengths]
        best = max(rivals, key=lambda contender: contender.score)
        ceiling = self._ceiling_among(lengths)
        proven = not self._on_grid and best.score >= ceiling
        gap = None if self._on_grid or proven else best.gap(best.score, ceiling)
        return Design(
            best.scheme, proven, self.choices.scope(lengths), gap, proven and best.ties_proven
        )
