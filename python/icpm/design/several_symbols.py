"""Designing for BPSK and QPSK: the code, and the basis whose sums become the symbols."""

from __future__ import annotations

import dataclasses
import math

from icpm.coding import gf2
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import MAX_MESSAGES
from icpm.coding.trellis import TrellisTooLargeError
from icpm.design.budget import Budget, Watch, rounds
from icpm.design.codes.bases import (
    HammingObjective,
    HillClimbing,
    Score,
    Sums,
    sums_of,
    systematic_basis,
)
from icpm.design.codes.minrank import lengthened
from icpm.design.codes.side_information import Graph
from icpm.design.codes.weights import MAX_LENGTH, WeightSearch
from icpm.design.floors import check_floors
from icpm.design.result import SHARE_NOTE, Design, Gap
from icpm.design.search.choices import Choices
from icpm.design.specification import Specification
from icpm.errors import InputError
from icpm.phy.scheme import Scheme

_OBJECTIVES = ("inter-set", "max-min")


def design_several_symbols(specification: Specification, watch: Watch, quick: bool) -> Design:
    """The best code and basis; or one given code as it is, compared with its other bases."""
    if specification.objective not in _OBJECTIVES:
        raise InputError(
            f"{specification.modulation} is designed for {' or '.join(_OBJECTIVES)}, not for "
            f"{specification.objective}; change or remove `objective`",
            ("objective",),
        )
    designer, first = _Designer(specification), None
    for budget in rounds(watch, quick):
        designer.improve(budget)
        if first is None and designer.searches and not watch.fired:
            first = designer.leader.local_search.best
        if designer.proven or designer.choices.infeasible:
            break
    design = designer.design()
    if (pinned := specification.pinned_scheme()) is not None:
        return designer.verdict(pinned, design)
    if designer.leader.local_search.best != first:
        design = dataclasses.replace(design, notes=(*design.notes, SHARE_NOTE))
    check_floors(design, specification, certain=designer.floors_proven)
    return design


class _CodeFamilySearch:
    """The search among all codes of one length, or all bases of one given code.

    Hill climbing finds good codes, and a SAT solver finds better ones or shows there are none.
    """

    def __init__(self, scorer: HammingObjective, start: Sums, given: bool, budget: Budget) -> None:
        self._scorer, self._span, self.length = scorer, start if given else None, len(start)
        self.local_search = HillClimbing(scorer, start, given, budget)
        self.local_search.offer(systematic_basis(scorer, start, budget), budget)
        # By Singleton's bound, a weight is at most the length less the interference's rank.
        self._bounds = list(scorer.values([self.length - r for r in self._least_ranks(budget)]))
        self._search = WeightSearch(scorer.problem, self.length, self._span)

    def _least_ranks(self, budget: Budget) -> list[int]:
        problem, graph, ranks = self._scorer.problem, Graph.of(self._scorer.problem), []
        for demand in problem.demands:
            unknown = self._scorer.unknown(demand)
            if self._span is not None:
                ranks.append(gf2.rank(each & unknown for each in self._span) - 1)
                continue
            acyclic = graph.within(unknown).acyclic_set(budget, width=4)
            ranks.append(max(len(acyclic), self.length - len(demand.receiver.knows)) - 1)
        return ranks

    @property
    def values(self) -> Score:
        return self.local_search.score[: len(self._bounds)]

    @property
    def ceiling(self) -> Score:
        """No code here has larger values, in lexicographic order."""
        return tuple(self._bounds)

    def improve(self, budget: Budget) -> None:
        provable = self.length <= MAX_LENGTH
        self.local_search.climb(budget.share(0.3 if provable else 1))
        while provable and self.values < self.ceiling and not budget.exhausted:
            # A bound is lowered only once all earlier values are at theirs, and so final.
            index = next(i for i, value in enumerate(self.values) if value < self._bounds[i])
            weights = self._weights([*self.values[:index], self.values[index] + 1])
            if (answer := self._search.find(weights, budget)) is False:
                self._bounds[index] = self.values[index]
            elif answer:
                self.local_search.offer(self._search.sums, budget)
                self.local_search.offer(
                    systematic_basis(self._scorer, self._search.sums, budget), budget
                )
        self.local_search.climb(budget.share(0.5))

    def _weights(self, values: list[int]) -> list[int]:
        """What each demand needs, for the first criteria to reach `values`."""
        weights = [1] * len(self._scorer.problem.demands)
        for criterion, value in zip(self._scorer.criteria, values, strict=False):
            for place in criterion.demands:
                weights[place] = max(weights[place], value)
        return weights


class _Designer:
    """A search for each length or given code, which share the work, and the best among them."""

    def __init__(self, specification: Specification) -> None:
        self._specification, self._scorer = specification, HammingObjective(specification)
        self.choices = Choices(specification, MAX_MESSAGES)
        self.searches: dict[int | BinaryCode, _CodeFamilySearch] = {}
        self._all_started = False

    @property
    def leader(self) -> _CodeFamilySearch:
        """Of those with equal distances, the shortest."""
        searches = self.searches.values()
        return max(searches, key=lambda each: (each.values, -each.length, each.local_search.score))

    @property
    def ceiling(self) -> Score:
        return max(each.ceiling for each in self.searches.values())

    @property
    def proven(self) -> bool:
        return self._all_started and self.choices.settled and self.leader.values >= self.ceiling

    @property
    def floors_proven(self) -> bool:
        count = self._scorer.floors
        return self._all_started and self.leader.values[:count] >= self.ceiling[:count]

    def improve(self, budget: Budget) -> None:
        self.choices.improve(budget.share(0.6))
        if not self.choices.ready:
            return
        lengths = self.choices.lengths
        given = [code for code in self._specification.codes if code.length in lengths]
        keys: list[int | BinaryCode] = [*dict.fromkeys(given)] if given else [*lengths]
        self.searches = {key: self.searches[key] for key in keys if key in self.searches}
        for key in reversed(keys):  # the longest is the likeliest to win
            if key not in self.searches and not (budget.exhausted and self.searches):
                self._start(key, budget, last=key == keys[0])
        self._all_started = len(self.searches) == len(keys)
        for done, search in enumerate(self.searches.values()):
            if search.ceiling >= self.leader.values:
                budget.watch.activity = f"choosing the sums of a code of length {search.length}"
                search.improve(budget.share(min(1, 2 / (len(self.searches) - done + 1))))

    def _start(self, key: int | BinaryCode, budget: Budget, last: bool) -> None:
        given = isinstance(key, BinaryCode)
        start = sums_of(key) if isinstance(key, BinaryCode) else self._lengthened(key)
        try:
            self.searches[key] = _CodeFamilySearch(self._scorer, start, given, budget)
        except TrellisTooLargeError:
            if last and not self.searches:
                raise

    def _lengthened(self, length: int) -> Sums:
        """The shortest code and then plain messages, first those that the leading demands know."""
        problem = self._scorer.problem
        known = [m for place in self._scorer.order for m in problem.demands[place].receiver.knows]
        return sums_of(lengthened(problem.messages, self.choices.minrank.sums, length, known))

    def design(self) -> Design:
        if not self.searches:
            raise self.choices.no_code()
        lengths = sorted({search.length for search in self.searches.values()})
        each = [self._design_among([length]) for length in lengths] if len(lengths) > 1 else []
        bound = self.choices.minrank.lower_bound
        notes = (f"A shorter code may exist: the lower bound is {bound}.",)
        return dataclasses.replace(
            self._design_among(self.choices.lengths),
            proven_optimal=self.proven,
            lengths=tuple(each),
            notes=() if self.choices.settled else notes,
        )

    def _design_among(self, lengths: list[int]) -> Design:
        among = [each for each in self.searches.values() if each.length in lengths]
        best = self.leader if self.leader in among else max(among, key=lambda each: each.values)
        ceiling, modulation = max(each.ceiling for each in among), self._specification.modulation
        sums = sorted(best.local_search.best, key=lambda terms: (terms & -terms, terms))
        scheme = Scheme(self._scorer.problem, self._scorer.code(tuple(sums)), modulation)
        given = sum(code.length in lengths for code in self._specification.codes)
        span = f"{lengths[0]}" if len(lengths) == 1 else f"{lengths[0]} to {lengths[-1]}"
        if given > 1:
            scope = f"all bases of the {given} given codes"
        elif given:
            scope = "all bases of the given code"
        else:
            scope = f"all linear codes of length {span} in all bases"
        if len(among) < (given or len(lengths)) and not self._all_started:
            # Of the codes not yet looked at, all that is known is that no weight exceeds a length.
            ceiling = self._scorer.values([lengths[-1]] * len(self._scorer.problem.demands))
        return Design(scheme, best.values >= ceiling, scope, self._gap(best.values, ceiling))

    def verdict(self, pinned: Scheme, best: Design) -> Design:
        """How a scheme whose basis the user fixed compares with the `best` of the same code."""
        assert isinstance(pinned.code, BinaryCode)
        values = self._scorer.score(sums_of(pinned.code), Budget())[: len(self.ceiling)]
        note = f"Another basis of this code does better: {best.scheme.code}."
        notes = (note,) if values < self.leader.values else ()
        gap = self._gap(values, self.ceiling)
        return Design(pinned, values >= self.ceiling, best.scope, gap, notes=notes)

    def _gap(self, values: Score, ceiling: Score) -> Gap | None:
        scorer = self._scorer
        for criterion, weight, most in zip(scorer.criteria, values, ceiling, strict=True):
            if weight < most:
                alone = len(criterion.demands) == 1
                demand = scorer.problem.demands[criterion.demands[0]] if alone else None
                achieved, bound = (scorer.spacing * math.sqrt(each) for each in (weight, most))
                return Gap(demand, "inter-set", achieved, bound)
        return None
