"""The shortest linear index code: bounds from the graph, and a SAT solver for the gap."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from icpm.coding import gf2
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Problem
from icpm.design.budget import SECOND, Budget, Watch
from icpm.design.codes.side_information import Graph, mask_of, members_of
from icpm.design.conflicts import echelon
from icpm.design.sat import Clause, Formula

#: A formula with more products than this would pass a few hundred megabytes.
_MAX_PRODUCTS = 150_000


@dataclass(frozen=True)
class Minrank:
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
    reduced = (tuple(messages - bit for bit in members_of(terms)) for terms in echelon(mirrored))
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
        self._formulas: dict[int, _DecodingFormula] = {}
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
        brief = Budget(min(budget.left, SECOND / 10), budget.watch, budget)
        self._formulas = {
            size: formula
            for size, formula in self._formulas.items()
            if size in (self.lower_bound, len(self.sums) - 1)
        }
        if length not in self._formulas:
            self._formulas[length] = _DecodingFormula(self._graph, self._acyclic, length)
        formula = self._formulas[length]
        if formula.products > _MAX_PRODUCTS:
            self.estimate(brief)
        elif (answer := formula.solve(brief)) is True:
            self.sums = formula.sums()
        elif answer is False:
            self.lower_bound = length + 1


class _DecodingFormula(Formula):
    """Says that a code of at most `length` sums exists.

    Each demand has a combination of the coded bits that holds its message and nothing else
    unknown. A change of basis makes the rows of the acyclic messages unit vectors.
    """

    def __init__(self, graph: Graph, acyclic: tuple[int, ...], length: int) -> None:
        super().__init__()
        self._graph, self._acyclic, self._length = graph, acyclic, length
        self._free = [m for m in members_of(graph.messages) if m not in acyclic]
        self._rows = self.variables(len(self._free), length)
        fixed = mask_of(acyclic)
        self.products = sum(
            (graph.messages & ~knows & ~fixed).bit_count() * (length - (fixed & ~knows).bit_count())
            for _, knows in graph.demands
        )

    def clauses(self) -> Iterator[Clause]:
        yield from self._echelon_form()
        for wants, knows in self._graph.demands:
            yield from self._decoding(wants, knows)

    def _decoding(self, wants: int, knows: int) -> Iterator[Clause]:
        weights = {
            bit: self.variable()
            for bit in range(self._length)
            if bit >= len(self._acyclic) or knows >> self._acyclic[bit] & 1
        }
        for message, row in zip(self._free, self._rows.tolist(), strict=True):
            if knows >> message & 1:
                continue
            terms = [row[self._acyclic.index(wants)]] if wants in self._acyclic else []
            for bit, weight in weights.items():
                terms.append(product := self.variable())
                yield from ((-product, weight), (-product, row[bit]), (product, -weight, -row[bit]))
            yield from self._parity(terms, odd=message == wants)

    def _parity(self, terms: list[int], odd: bool) -> Iterator[Clause]:
        if not terms:
            terms = [self.variable()]
            yield (-terms[0],)
        total = terms[0]
        for term in terms[1:]:
            before, total = total, self.variable()
            yield from ((-before, -term, -total), (before, term, -total))
            yield from ((before, -term, total), (-before, term, total))
        yield (total if odd else -total,)

    def _echelon_form(self) -> Iterator[Clause]:
        """The first row to use each further coded bit is its unit vector; they come in order."""
        never = self.variable()
        yield (-never,)
        used = dict.fromkeys(range(len(self._acyclic), self._length), never)
        for row in self._rows.tolist():
            for bit, before in used.items():
                yield from ((-row[bit], before, -other) for other in row if other != row[bit])
                if bit - 1 in used:
                    yield (-row[bit], used[bit - 1])
            for bit, before in used.items():
                used[bit] = now = self.variable()
                yield from ((-now, before, row[bit]), (now, -before), (now, -row[bit]))

    def sums(self) -> list[int]:
        free = np.array(self._free)
        sums = [mask_of(free[column].tolist()) for column in self.model(self._rows).T]
        for bit, message in enumerate(self._acyclic):
            sums[bit] |= 1 << message
        return list(echelon(sums))
