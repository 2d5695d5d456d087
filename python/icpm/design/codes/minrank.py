"""The shortest linear index code: bounds from the graph, and a SAT solver for the gap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from icpm.coding import gf2
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Problem
from icpm.design.budget import SECOND, Budget, Watch
from icpm.design.codes.decoding_formula import DecodingFormula
from icpm.design.codes.side_information import Graph, mask_of, members_of
from icpm.displayable import Displayable


@dataclass(frozen=True)
class Minrank(Displayable):
    """The shortest code found, and a length below which no linear code exists."""

    code: BinaryCode
    lower_bound: int

    @property
    def length(self) -> int:
        return self.code.length

    @property
    def proven_optimal(self) -> bool:
        return self.length == self.lower_bound


def shortest_code(problem: Problem, watch: Watch) -> Minrank:
    """Search until the length is proven or `watch` expires."""
    search, work = MinrankSearch(Graph.of(problem)), SECOND
    while True:
        search.improve(Budget(work, watch))
        if search.proven or watch.expired():
            return Minrank(code_of(problem.messages, search.sums), search.lower_bound)
        work *= 2


def code_of(messages: int, sums: list[int]) -> BinaryCode:
    """The code that `sums` span, in reduced echelon form so that it reads easily."""
    mirrored = [mask_of(messages - message for message in members_of(terms)) for terms in sums]
    reduced = (
        tuple(messages - bit for bit in members_of(terms)) for terms in gf2.echelon(mirrored)
    )
    return BinaryCode(messages, tuple(reduced))


def lengthened(messages: int, sums: Sequence[int], length: int, first: Sequence[int]) -> BinaryCode:
    """The code of `sums` with uncoded messages added up to `length`, preferring those `first`."""
    basis = gf2.Basis(sums)
    for message in (*first, *range(1, messages + 1)):
        if len(basis) < length:
            basis.add(1 << message)
    return code_of(messages, basis.vectors)


class MinrankSearch:
    """Narrows the minrank from both sides. Each call of `improve` carries on from the last."""

    def __init__(self, graph: Graph) -> None:
        self._parts = [_Part(component) for component in graph.components()]

    @property
    def sums(self) -> list[int]:
        """The best code so far, as masks of messages."""
        return [terms for part in self._parts for terms in part.sums]

    @property
    def lower_bound(self) -> int:
        return sum(part.lower_bound for part in self._parts)

    @property
    def proven(self) -> bool:
        return self.lower_bound == len(self.sums)

    def improve(self, budget: Budget, enough: int = 0, most: int = 64) -> None:
        """Stop early at a code as short as `enough`, or a lower bound above `most`."""
        for part in self._parts:
            part.estimate(budget.share(0.5))
        while not (self.proven or budget.exhausted):
            for part in self._parts:
                if len(self.sums) <= enough or self.lower_bound > most:
                    return
                budget.watch.activity = f"minrank is {self.lower_bound} to {len(self.sums)}"
                if not part.proven:
                    part.step(budget)


class _Part:
    """One strongly connected component."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._acyclic: tuple[int, ...] = ()
        self._formulas: dict[int, DecodingFormula] = {}
        self._estimates = self._steps = 0
        self.sums = [1 << message for message in members_of(graph.messages)]
        self.lower_bound = 1

    @property
    def proven(self) -> bool:
        return self.lower_bound == len(self.sums)

    def estimate(self, budget: Budget) -> None:
        if self.proven:
            return
        self._estimates += 1
        acyclic = self._graph.acyclic_set(budget.share(0.5), width=300 * self._estimates)
        self._acyclic = max(self._acyclic, acyclic, key=len)
        self.lower_bound = max(self.lower_bound, len(acyclic))
        attempts = len(self.sums) ** 2 * self._estimates
        self.sums = min(self.sums, self._graph.cover(budget, attempts, self._estimates), key=len)

    def step(self, budget: Budget) -> None:
        """Work briefly on shortening the code or, in turn, on raising the bound."""
        self._steps += 1
        length = len(self.sums) - 1 if self._steps % 2 else self.lower_bound
        brief = budget.at_most(SECOND / 10)
        self._formulas = {
            size: formula
            for size, formula in self._formulas.items()
            if size in (self.lower_bound, len(self.sums) - 1)
        }
        if length not in self._formulas:
            self._formulas[length] = DecodingFormula(self._graph, self._acyclic, length)
        formula = self._formulas[length]
        if formula.too_large:
            self.estimate(brief)
        elif (answer := formula.solve(brief)) is True:
            self.sums = formula.sums()
        elif answer is False:
            self.lower_bound = length + 1
