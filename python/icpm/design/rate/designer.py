"""Designing a PSK or QAM scheme for its demands' mutual information, at their own SNRs."""

from __future__ import annotations

import dataclasses

import numpy as np

from icpm.coding.binary_code import BinaryCode
from icpm.design.budget import Budget, Watch, rounds
from icpm.design.mappings.geometry import Geometry
from icpm.design.one_symbol import design_one_symbol
from icpm.design.rate.scores import SAME_RATE, RateScores
from icpm.design.rate.search import Entry, RateSearch, best_entry
from icpm.design.result import BETTER_MAPPING_NOTE, SHARE_NOTE, Design, Gap
from icpm.design.search.choices import Choices
from icpm.design.search.constellation_search import scheme_of
from icpm.design.search.rotation import candidate_angles
from icpm.design.specification import Specification
from icpm.errors import InputError
from icpm.phy.channel_model import ChannelModel
from icpm.phy.scheme import Scheme

#: The longest code, in bits, by how receivers decode.
MAX_RATE_BITS = {"alone": 8, "successive": 5}


def design_for_rate(specification: Specification, watch: Watch, quick: bool) -> Design:
    """The best scheme found; or a pinned one, compared with the other mappings of its code.

    The search starts from the design with the best distances, which also shows that the floors
    can be met. That design stays unless another has higher rates.
    """
    pinned = specification.pinned_scheme()
    start = pinned or _best_distances(specification, watch)
    open_ = dataclasses.replace(specification, mapping=None) if pinned else specification
    designer, first = _Designer(open_, start), None
    for number, budget in enumerate(rounds(watch, quick)):
        before = designer.leader
        designer.improve(budget)
        if number == 0 and not watch.fired:
            first = designer.leader
        is_stuck = number >= 2 and designer.leader is before and not designer.can_finish
        if designer.is_finished or is_stuck or (pinned and designer.leader is not designer.initial):
            break
    if pinned:
        return designer.verdict_on(pinned)
    design = designer.design()
    if quick or designer.leader is first:
        return design
    return dataclasses.replace(design, notes=(*design.notes, SHARE_NOTE))


def _best_distances(specification: Specification, watch: Watch) -> Scheme:
    is_max_min = specification.order == "max-min"
    by_distance = dataclasses.replace(
        specification,
        objective="max-min" if is_max_min else "inter-set",
        order="priority" if is_max_min else specification.order,
        decoding="alone",
        snr_db=None,
        channel=ChannelModel(),
    )
    if specification.length == "best" and not specification.codes:
        by_distance = dataclasses.replace(by_distance, length="shortest")
    return design_one_symbol(by_distance, watch, quick=True).scheme


class _Designer:
    """A search for each length and angle."""

    def __init__(self, specification: Specification, start: Scheme) -> None:
        self._specification, self._choices = specification, Choices(specification)
        self._longest = MAX_RATE_BITS[specification.decoding]
        if start.code.length > self._longest:
            raise InputError(
                f"the rate objective is limited to {1 << self._longest} points with `decoding: "
                f"{specification.decoding}`, and this design has {start.code.label_count}; "
                "use `objective: inter-set`",
                ("objective",),
            )
        self._searches: dict[tuple[int, float], RateSearch] = {}
        self._keys: list[tuple[int, float]] = []
        geometry = Geometry(start.modulation, start.code.length, start.rotation)
        self._start_scheme, self._scores = start, RateScores(specification, geometry)
        assert isinstance(start.code, BinaryCode)
        mapping = np.array(start.mapping)
        score = self._scores.of(start.code, mapping[None], Budget())[0]
        self.initial = Entry(score, start.code, mapping, geometry)

    def _entries(self, lengths: list[int]) -> list[Entry]:
        entries = [self.initial, *(e for search in self._searches.values() for e in search.entries)]
        return [each for each in entries if each.geometry.length in lengths]

    @property
    def leader(self) -> Entry:
        """The start is out of the running once a shorter code is found, if that was asked for."""
        return best_entry(self._entries(self._lengths) or [self.initial])

    @property
    def _lengths(self) -> list[int]:
        return sorted({length for length, _ in self._keys}) or [self.initial.geometry.length]

    @property
    def can_finish(self) -> bool:
        return all(search.lists_mappings for search in self._searches.values())

    @property
    def is_finished(self) -> bool:
        return self._choices.settled and self._is_searched(self._lengths)

    def _is_searched(self, lengths: list[int]) -> bool:
        """Whether nothing of these lengths, at the angles that are tried, can do better."""
        searches = [self._searches.get(key) for key in self._keys if key[0] in lengths]
        if not (searches and self._entries(lengths)):
            return False
        best = best_entry(self._entries(lengths)).score
        return all(
            search and (search.is_complete or (best >= search.scores.ceiling - SAME_RATE).all())
            for search in searches
        )

    def improve(self, budget: Budget) -> None:
        specification = self._specification
        self._choices.improve(budget.share(0.5))
        if not self._choices.ready:
            return
        self._keys = [
            (length, angle)
            for length in self._choices.lengths
            if length <= self._longest
            for angle in (
                candidate_angles(specification.problem, length, grid=True)
                if isinstance(specification.rotation, str)
                else [specification.rotation]
            )
        ]
        for done, (length, angle) in enumerate(self._keys):
            if budget.exhausted or self.is_finished:
                break
            if (length, angle) not in self._searches:
                geometry = Geometry(specification.modulation, length, angle)
                search = RateSearch(specification, self._choices.codes(length), geometry)
                if (length, angle) == (
                    self.initial.geometry.length,
                    self.initial.geometry.rotation,
                ):
                    search.entries.append(self.initial)
                self._searches[length, angle] = search
            self._searches[length, angle].improve(budget.share(1 / (len(self._keys) - done)))

    def verdict_on(self, pinned: Scheme) -> Design:
        scope = self._choices.scope(self._lengths)
        if self.leader is self.initial and self.is_finished:
            return Design(pinned, True, scope)
        if self.leader is self.initial:
            return Design(pinned, False, scope, self._gap(self.initial, self._lengths))
        notes = (BETTER_MAPPING_NOTE,)
        return Design(pinned, False, scope, self._gap(self.initial, self._lengths), notes=notes)

    def design(self) -> Design:
        notes = []
        if not self._choices.settled:
            lower_bound = self._choices.minrank.lower_bound
            notes.append(f"A shorter code may exist: the lower bound is {lower_bound}.")
        if self._specification.rotation == "auto":
            notes.append("Rates were compared on a grid of angles only.")
        lengths = self._lengths if self._entries(self._lengths) else [self.initial.geometry.length]
        each = [self._design_among([n]) for n in lengths if len(lengths) > 1 and self._entries([n])]
        design = self._design_among(lengths)
        proven = design.proven_optimal and self._choices.settled
        return dataclasses.replace(
            design, proven_optimal=proven, lengths=tuple(each), notes=tuple(notes)
        )

    def _design_among(self, lengths: list[int]) -> Design:
        best, scheme = best_entry(self._entries(lengths)), self._start_scheme
        if best is not self.initial:
            rows = np.array(best.code.rows)
            scheme = scheme_of(self._specification, best.geometry, rows, best.mapping)
        on_grid = self._specification.rotation == "auto"
        proven = not on_grid and self._is_searched(lengths)
        gap = None if proven or on_grid else self._gap(best, lengths)
        return Design(scheme, proven, self._choices.scope(lengths), gap)

    def _gap(self, entry: Entry, lengths: list[int]) -> Gap | None:
        """The first rate of `entry` that is short of what may be possible."""
        if self._is_searched(lengths):
            ceiling = best_entry(self._entries(lengths)).score
        else:
            modulation, angle = self._specification.modulation, entry.geometry.rotation
            geometries = (Geometry(modulation, length, angle) for length in lengths)
            ceilings = [RateScores(self._specification, each).ceiling for each in geometries]
            ceiling = np.max(ceilings, axis=0)
        floors = len(self._scores.floors)
        columns = zip(self._scores.demands, entry.score[floors:], ceiling[floors:], strict=True)
        for demand, achieved, bound in columns:
            if achieved > bound + SAME_RATE:  # it misses a floor, or ties in all that came before
                return None
            if achieved < bound - SAME_RATE:
                whose = None if self._specification.order == "max-min" else demand
                return Gap(whose, "rate", float(achieved), float(bound))
        return None
