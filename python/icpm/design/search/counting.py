"""Every optimal (code, mapping) pair of a small problem."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from icpm.coding.binary_code import BinaryCode
from icpm.design.budget import Budget, Watch
from icpm.design.codes.candidates import Candidates
from icpm.design.codes.minrank import code_of
from icpm.design.codes.row_spaces import RowSpaces
from icpm.design.codes.side_information import mask_of
from icpm.design.conflicts import Need, required_levels
from icpm.design.mappings.geometry import Geometry
from icpm.design.mappings.placement import make_placer
from icpm.design.search.choices import Choices, GivenCodes
from icpm.design.search.criteria import Objective, objective_of
from icpm.design.search.lexicographic import LexicographicSearch
from icpm.design.specification import CHANNEL_OBJECTIVES, Specification
from icpm.errors import IcpmError, InputError, check_integer
from icpm.phy.scheme import Scheme

MAX_COUNTED_BITS = 4
MAX_COUNTED_MAPPINGS = 2_000_000
_BATCH = 1 << 14


@dataclass(frozen=True, eq=False)
class OptimalDesigns:
    """For each optimal code, its optimal `mappings` [mapping, point] with label 0 on point 0.

    Iterating yields them as schemes, and `len` counts those. Each stands for `translations`
    mappings, got by adding one label to all. A designed code stands for its row space, which
    has `bases` different sets of sums.
    """

    mappings: dict[BinaryCode, np.ndarray]
    bases: int
    translations: int
    _specification: Specification = dataclasses.field(repr=False)

    @property
    def codes(self) -> tuple[BinaryCode, ...]:
        return tuple(self.mappings)

    def __len__(self) -> int:
        return sum(len(mappings) for mappings in self.mappings.values())

    def __iter__(self) -> Iterator[Scheme]:
        problem, modulation = self._specification.problem, self._specification.modulation
        rotation = float(self._specification.rotation)
        for code, mappings in self.mappings.items():
            for mapping in mappings:
                yield Scheme(problem, code, modulation, tuple(mapping.tolist()), rotation)


def list_optimal(
    specification: Specification, demands: int | None, fewest_pairs: bool, watch: Watch
) -> OptimalDesigns:
    """The pairs that are optimal for the first `demands` demands; a given mapping is ignored."""
    specification = dataclasses.replace(specification, mapping=None)
    budget = Budget(watch=watch)
    length, candidates = _codes(specification, budget)
    geometry = Geometry(specification.modulation, length, float(specification.rotation))
    objective = _objective(specification, demands, fewest_pairs)
    placer = make_placer(geometry, None, relabel=True)
    search = LexicographicSearch(specification.problem, objective, geometry, placer)
    search.offer(candidates.rows[0], np.arange(geometry.size), budget)
    found: dict[BinaryCode, np.ndarray] = {}
    room = MAX_COUNTED_MAPPINGS
    for rows in search.optimal_codes(candidates, budget):
        code = BinaryCode.from_rows(rows.tolist(), length)
        if not specification.codes:
            code = code_of(code.messages, [mask_of(terms) for terms in code.sums])
        needs = search.needs(np.array(code.rows, np.int16), search.values)
        found[code] = _mappings(geometry, needs, room, budget)
        room -= len(found[code])
    if watch.fired:
        raise IcpmError("the optimal designs were not all listed in the time; raise `time_limit_s`")
    if any(map(math.isfinite, search.in_distances(search.values[: len(objective.floors)]))):
        raise InputError("no design meets the floors; `gr-icpm design` says which fail")
    ordered = math.prod((1 << length) - (1 << bit) for bit in range(length))
    bases = 1 if specification.codes else ordered // math.factorial(length)
    found = {code: mappings for code, mappings in found.items() if len(mappings)}
    return OptimalDesigns(found, bases, geometry.size, specification)


def _codes(specification: Specification, budget: Budget) -> tuple[int, Candidates]:
    specification.problem.check_fits_one_code()
    if (
        not specification.is_labelled
        or specification.objective in CHANNEL_OBJECTIVES
        or specification.rotation == "auto"
    ):
        raise InputError(
            "optimal designs are listed for binary codes on PSK or QAM, at a fixed rotation and "
            "under an objective of distances; change the scenario to that"
        )
    choices = Choices(specification, MAX_COUNTED_BITS)
    choices.improve(budget)
    if choices.infeasible or (choices.settled and choices.lengths[0] > MAX_COUNTED_BITS):
        raise InputError(
            f"optimal designs are listed only where a code of at most {MAX_COUNTED_BITS} bits "
            "exists and is asked for; use find_design for one optimal design"
        )
    if not choices.settled:
        raise IcpmError("the shortest length was not proven in the time; raise `time_limit_s`")
    if len(choices.lengths) > 1:
        raise InputError("optimal designs are listed for one length; give `length` as a number")
    length = choices.lengths[0]
    if specification.codes:
        return length, GivenCodes(specification, length).candidates
    rows = RowSpaces(specification.problem, length, every=True).listed(budget)
    if rows is None:
        raise IcpmError(f"there are too many codes of length {length} to list; give `codes`")
    return length, Candidates(rows)


def _objective(specification: Specification, demands: int | None, fewest_pairs: bool) -> Objective:
    """The objective cut down to the leading demands, with the wanted tie-breaks made decisive."""
    whole, total = objective_of(specification), len(specification.problem.demands)
    count = total if demands is None else check_integer("demands", demands, 1, total)
    goals = whole.goals[: len(whole.goals) - total + count]
    served = {criterion.demands for criterion in goals}
    ties = tuple(tie for tie in whole.ties if fewest_pairs and tie.demands in served)
    return Objective(whole.floors, goals + ties, ())


def _mappings(geometry: Geometry, needs: tuple[Need, ...], room: int, budget: Budget) -> np.ndarray:
    found = [np.zeros((0, geometry.size), np.int8)]
    for mappings in _Placements(geometry, needs).complete(budget):
        for need in needs:
            if need.pairs is not None:
                mappings = mappings[geometry.profile(mappings).meets(need)]
        found.append(mappings.astype(np.int8))
        if (room := room - len(mappings)) < 0:
            raise InputError(
                f"there are more than {MAX_COUNTED_MAPPINGS:,} optimal designs, which is the limit "
                "for listing them; give a `code`, or count more demands"
            )
    listed = np.concatenate(found)
    return listed[np.lexsort(listed.T[::-1])]


class _Placements:
    """Places one label at a time in many partial mappings, held as masks of each label's points."""

    def __init__(self, geometry: Geometry, needs: tuple[Need, ...]) -> None:
        self._labels = labels = np.arange(geometry.size)
        far = geometry.levels >= required_levels(needs, geometry.size)[:, None, None]
        far &= labels[:, None] != labels
        far[0] = labels[:, None] == labels
        #: [difference, point]: where a label may lie if another, that much apart, has the point.
        self._allowed = (far << labels).sum(axis=-1).astype(np.uint16)

    def complete(self, budget: Budget) -> Iterator[np.ndarray]:
        return self._extend(self._allowed[:, 0][None], self._labels[1:].tolist(), budget)

    def _extend(self, masks: np.ndarray, left: list[int], budget: Budget) -> Iterator[np.ndarray]:
        if not left:
            yield np.argsort(masks, axis=1)
            return
        label = min(left, key=lambda each: int(masks[0, each]).bit_count())
        rest = [other for other in left if other != label]
        parents, points = np.nonzero(masks[:, label, None] >> self._labels & 1)
        children = masks[parents] & self._allowed[self._labels ^ label].T[points]
        children = children[children.all(axis=1)]
        for start in range(0, len(children), _BATCH):
            if not budget.exhausted:
                yield from self._extend(children[start : start + _BATCH], rest, budget)
