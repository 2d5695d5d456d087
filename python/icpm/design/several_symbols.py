"""Designing for BPSK and QPSK: the code, and the basis whose sums become the symbols."""

from __future__ import annotations

import dataclasses
import math

from icpm.coding import gf2
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import MAX_MESSAGES
from icpm.coding.trellis import TrellisTooLargeError
from icpm.design.budget import Budget, Watch, rounds
from icpm.design.codes.bases import Climber, Judge, Score, Sums, dedicate, sums_of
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
    contest, first = _Contest(specification), None
    for budget in rounds(watch, quick):
        contest.play(budget)
        if first is None and contest.entrants and not watch.fired:
            first = contest.winner.climber.best
        if contest.proven or contest.choices.hopeless:
            break
    design = contest.design()
    if (pinned := specification.pinned_scheme()) is not None:
        return contest.verdict(pinned, design)
    if contest.winner.climber.best != first:
        design = dataclasses.replace(design, notes=(*design.notes, SHARE_NOTE))
    check_floors(design, specification, certain=contest.floors_proven)
    return design


class _Entrant:
    """All codes of one length, or all bases of one given code."""

    def __init__(self, judge: Judge, start: Sums, given: bool, budget: Budget) -> None:
        self._judge, self._span, self.length = judge, start if given else None, len(start)
        self.climber = Climber(judge, start, given, budget)
        self.climber.offer(dedicate(judge, start, budget), budget)
        # By Singleton's bound, a weight is at most the length less the interference's rank.
        self._bounds = list(judge.values([self.length - r for r in self._least_ranks(budget)]))
        self._search = WeightSearch(judge.problem, self.length, self._span)

    def _least_ranks(self, budget: Budget) -> list[int]:
        problem, graph, ranks = self._judge.problem, Graph.of(self._judge.problem), []
        for demand in problem.demands:
            unknown = self._judge.unknown(demand)
            if self._span is not None:
                ranks.append(gf2.rank(each & unknown for each in self._span) - 1)
                continue
            acyclic = graph.within(unknown).acyclic_set(budget, width=4)
            ranks.append(max(len(acyclic), self.length - len(demand.receiver.knows)) - 1)
        return ranks

    @property
    def values(self) -> Score:
        return self.climber.score[: len(self._bounds)]

    @property
    def ceiling(self) -> Score:
        """No code here has larger values, in lexicographic order."""
        return tuple(self._bounds)

    def improve(self, budget: Budget) -> None:
        provable = self.length <= MAX_LENGTH
        self.climber.climb(budget.share(0.3 if provable else 1))
        while provable and self.values < self.ceiling and not budget.exhausted:
            # A bound is lowered only once all earlier values are at theirs, and so final.
            index = next(i for i, value in enumerate(self.values) if value < self._bounds[i])
            weights = self._weights([*self.values[:index], self.values[index] + 1])
            if (answer := self._search.find(weights, budget)) is False:
                self._bounds[index] = self.values[index]
            elif answer:
                self.climber.offer(self._search.sums, budget)
                self.climber.offer(dedicate(self._judge, self._search.sums, budget), budget)
        self.climber.climb(budget.share(0.5))

    def _weights(self, values: list[int]) -> list[int]:
        """What each demand needs, for the first criteria to reach `values`."""
        weights = [1] * len(self._judge.problem.demands)
        for criterion, value in zip(self._judge.criteria, values, strict=False):
            for place in criterion.demands:
                weights[place] = max(weights[place], value)
        return weights


class _Contest:
    def __init__(self, specification: Specification) -> None:
        self._specification, self._judge = specification, Judge(specification)
        self.choices = Choices(specification, MAX_MESSAGES)
        self.entrants: dict[int | BinaryCode, _Entrant] = {}
        self._all_entered = False

    @property
    def winner(self) -> _Entrant:
        """Of those with equal distances, the shortest."""
        entrants = self.entrants.values()
        return max(entrants, key=lambda each: (each.values, -each.length, each.climber.score))

    @property
    def ceiling(self) -> Score:
        return max(each.ceiling for each in self.entrants.values())

    @property
    def proven(self) -> bool:
        return self._all_entered and self.choices.settled and self.winner.values >= self.ceiling

    @property
    def floors_proven(self) -> bool:
        count = self._judge.floors
        return self._all_entered and self.winner.values[:count] >= self.ceiling[:count]

    def play(self, budget: Budget) -> None:
        self.choices.improve(budget.share(0.6))
        if not self.choices.ready:
            return
        lengths = self.choices.lengths
        given = [code for code in self._specification.codes if code.length in lengths]
        keys: list[int | BinaryCode] = [*dict.fromkeys(given)] if given else [*lengths]
        self.entrants = {key: self.entrants[key] for key in keys if key in self.entrants}
        for key in reversed(keys):  # the longest is the likeliest to win
            if key not in self.entrants and not (budget.exhausted and self.entrants):
                self._enter(key, budget, last=key == keys[0])
        self._all_entered = len(self.entrants) == len(keys)
        for done, entrant in enumerate(self.entrants.values()):
            if entrant.ceiling >= self.winner.values:
                budget.watch.activity = f"choosing the sums of a code of length {entrant.length}"
                entrant.improve(budget.share(min(1, 2 / (len(self.entrants) - done + 1))))

    def _enter(self, key: int | BinaryCode, budget: Budget, last: bool) -> None:
        given = isinstance(key, BinaryCode)
        start = sums_of(key) if isinstance(key, BinaryCode) else self._lengthened(key)
        try:
            self.entrants[key] = _Entrant(self._judge, start, given, budget)
        except TrellisTooLargeError:
            if last and not self.entrants:
                raise

    def _lengthened(self, length: int) -> Sums:
        """The shortest code and then plain messages, first those that the leading demands know."""
        problem = self._judge.problem
        known = [m for place in self._judge.order for m in problem.demands[place].receiver.knows]
        return sums_of(lengthened(problem.messages, self.choices.minrank.sums, length, known))

    def design(self) -> Design:
        if not self.entrants:
            raise self.choices.no_code()
        lengths = sorted({entrant.length for entrant in self.entrants.values()})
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
        rivals = [each for each in self.entrants.values() if each.length in lengths]
        best = self.winner if self.winner in rivals else max(rivals, key=lambda each: each.values)
        ceiling, modulation = max(each.ceiling for each in rivals), self._specification.modulation
        sums = sorted(best.climber.best, key=lambda terms: (terms & -terms, terms))
        scheme = Scheme(self._judge.problem, self._judge.code(tuple(sums)), modulation)
        given = sum(code.length in lengths for code in self._specification.codes)
        span = f"{lengths[0]}" + f" to {lengths[-1]}" * (len(lengths) > 1)
        scope = f"all bases of the {f'{given} given codes' if given > 1 else 'given code'}"
        scope = scope if given else f"all linear codes of length {span} in all bases"
        if len(rivals) < (given or len(lengths)) and not self._all_entered:
            # Of the codes not yet looked at, all that is known is that no weight exceeds a length.
            ceiling = self._judge.values([lengths[-1]] * len(self._judge.problem.demands))
        return Design(scheme, best.values >= ceiling, scope, self._gap(best.values, ceiling))

    def verdict(self, pinned: Scheme, best: Design) -> Design:
        """How a scheme whose basis the user fixed compares with the `best` of the same code."""
        assert isinstance(pinned.code, BinaryCode)
        values = self._judge.score(sums_of(pinned.code), Budget())[: len(self.ceiling)]
        note = f"Another basis of this code does better: {best.scheme.code}."
        notes = (note,) if values < self.winner.values else ()
        gap = self._gap(values, self.ceiling)
        return Design(pinned, values >= self.ceiling, best.scope, gap, notes=notes)

    def _gap(self, values: Score, ceiling: Score) -> Gap | None:
        judge = self._judge
        for criterion, *weights in zip(judge.criteria, values, ceiling, strict=True):
            if weights[0] < weights[1]:
                alone = len(criterion.demands) == 1
                demand = judge.problem.demands[criterion.demands[0]] if alone else None
                achieved, bound = (judge.spacing * math.sqrt(weight) for weight in weights)
                return Gap(demand, "inter-set", achieved, bound)
        return None
