"""The side-information graph of a problem, and the bounds on minrank that need no solver."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from icpm.coding.problem import Problem
from icpm.design.budget import Budget


def mask_of(messages: Iterable[int]) -> int:
    """A set of messages as an integer, in which bit m stands for message m."""
    return sum(1 << message for message in set(messages))


def members_of(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


@dataclass(frozen=True)
class Graph:
    """Demands as (wanted message, mask of known messages), among the wanted messages alone.

    A code can leave out what nobody wants, so such messages neither help nor interfere.
    """

    demands: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, problem: Problem) -> Graph:
        problem.check_fits_one_code()
        pairs = {(demand.message, mask_of(demand.receiver.knows)) for demand in problem.demands}
        graph = cls(tuple(sorted(pairs)))
        return graph.within(graph.messages)

    @cached_property
    def messages(self) -> int:
        return mask_of(message for message, _ in self.demands)

    def within(self, messages: int) -> Graph:
        """The problem that is left when all other messages are given to everyone."""
        messages &= self.messages
        pairs = {
            (wants, knows & messages) for wants, knows in self.demands if messages >> wants & 1
        }
        return Graph(tuple(sorted(pairs)))

    def components(self) -> list[Graph]:
        """The strongly connected parts, by Warshall's closure. Their minranks add up."""
        reach = {message: 1 << message for message in members_of(self.messages)}
        for wants, knows in self.demands:
            reach[wants] |= knows
        for via in reach:
            for message in reach:
                if reach[message] >> via & 1:
                    reach[message] |= reach[via]
        parts: dict[int, int] = {}
        for message, reached in reach.items():
            parts[reached] = parts.get(reached, 0) | 1 << message
        return [self.within(part) for part in parts.values()]

    def acyclic_set(self, budget: Budget, width: int = 200) -> tuple[int, ...]:
        """Many messages, each wanted by a receiver that knows none of the later ones.

        This is the maximum acyclic induced subgraph (MAIS) bound. Their rows are independent in
        every code, so their number bounds its length from below.
        A beam search keeps the `width` sequences that leave the most messages to go on with.
        """
        beam: dict[int, tuple[int, ...]] = {self.messages: ()}
        while True:
            longer = {
                rest & ~knows & ~(1 << wants): (*chosen, wants)
                for rest, chosen in beam.items()
                for wants, knows in self.demands
                if rest >> wants & 1
            }
            if not longer:
                return next(iter(beam.values()))
            budget.spend(0.3 * len(beam) * len(self.demands))
            kept = sorted(longer, key=int.bit_count, reverse=True)
            beam = {rest: longer[rest] for rest in kept[: 1 if budget.exhausted else width]}

    def cover(self, budget: Budget, attempts: int, seed: int) -> list[int]:
        """The sums of a short code, from a cover of the messages by cliques and cycles."""
        held = dict.fromkeys(members_of(self.messages), self.messages)
        for wants, knows in self.demands:
            held[wants] &= knows
        draw = random.Random(seed).random
        cliques = [1 << message for message in held]
        best = cliques
        for _ in range(attempts):
            # Iterated greedy: refilling whole cliques in a new order never needs more of them.
            cliques = _fill_cliques(sorted(cliques, key=lambda _: draw()), held)
            best = min(best, _join_cycles(cliques, held), key=len)
            budget.spend(10 * len(held) + len(cliques) ** 2)
            if budget.exhausted:
                break
        return best


def _fill_cliques(order: list[int], held: dict[int, int]) -> list[int]:
    """First fit: a message joins the first clique whose receivers all know it, and it them."""
    cliques: list[int] = []
    shared: list[int] = []
    for message in (message for group in order for message in members_of(group)):
        for index, clique in enumerate(cliques):
            if shared[index] >> message & 1 and not clique & ~held[message]:
                cliques[index] |= 1 << message
                shared[index] &= held[message]
                break
        else:
            cliques.append(1 << message)
            shared.append(held[message])
    return cliques


def _join_cycles(cliques: list[int], held: dict[int, int]) -> list[int]:
    """Send k cliques, of which each knows the next in a cycle, as k − 1 sums of neighbours."""
    knows = {}
    for clique in cliques:
        shared = -1
        for message in members_of(clique):
            shared &= held[message]
        knows[clique] = [other for other in cliques if not other & ~shared]
    sums: list[int] = []
    while knows:
        cycle = _shortest_cycle(next(iter(knows)), knows)
        if len(cycle) == 1:
            sums += cycle
        else:
            sums += [first | second for first, second in itertools.pairwise(cycle)]
        for clique in cycle:
            del knows[clique]
    return sums


def _shortest_cycle(start: int, successors: dict[int, list[int]]) -> list[int]:
    """A shortest cycle through `start` by breadth-first search, or `start` alone."""
    paths, seen = [[start]], {start}
    for path in paths:
        for following in successors[path[-1]]:
            if following == start:
                return path
            if following in successors and following not in seen:
                seen.add(following)
                paths.append([*path, following])
    return [start]
