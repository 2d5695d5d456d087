"""The pricing step of column generation: phases whose symbol is worth more than a symbol."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from icpm.planning.search.candidates import Candidate, Clique, Layering
from icpm.planning.search.clique_kernel import heaviest_clique

# A phase must be worth this much to be offered, which is more than the cost of priorities.
_WORTHWHILE = 1 + 3e-5
_CLIQUE_WORK = 30_000
#: With up to so many streams, every search for layers is done in full.
FEW_STREAMS = 48

Layers = tuple[Clique, ...]


class Pricing:
    """One round's search, which starts from one stream after another.

    Args:
        layering: Rates the phases.
        prices: The worth of a bit of each stream, in symbols.
        alone: What a bit of each stream costs if it is sent alone.
        random: Breaks ties, and picks among the many partners of a large problem.
    """

    def __init__(
        self, layering: Layering, prices: np.ndarray, alone: np.ndarray, random: np.random.Generator
    ) -> None:
        self._layering, self._alone, self._random = layering, alone, random
        self._audiences, self._knowers = layering.audiences, layering.knowers
        # A stream that is free today should still ride along where it can.
        self._prices = prices + 1e-7 * alone * (1 + random.random(len(alone)))
        self._weights = self._prices if layering.plain else self._prices / alone
        self._order = np.argsort(-self._weights).astype(np.int32)
        lowest = self._audiences & ~(self._audiences - np.uint64(1))
        self._colours = np.log2(lowest.astype(float)).round().astype(np.int64)
        self._seeds = [int(stream) for stream in self._order if prices[stream] > 0]
        self._is_small = layering.streams.file_streams <= FEW_STREAMS
        self._worths: dict[Layers, float] = {}

    def _clique(self, seed: int, allowed: np.ndarray | None = None) -> Clique:
        """The heaviest clique that has `seed`, and otherwise just `allowed` streams."""
        order = self._order if allowed is None else self._order[allowed[self._order]]
        members = heaviest_clique(
            seed, order, self._weights, self._audiences, self._knowers, self._colours, _CLIQUE_WORK
        )
        return tuple(sorted(members.tolist()))

    def _worth(self, layers: Layers) -> float:
        if layers not in self._worths:
            self._worths[layers] = self._layering.worth(layers, self._prices)
        return self._worths[layers]

    def candidates(self, depth: int) -> Iterator[Candidate | None]:
        """The phases found with up to `depth` layers, and None for each search that found none."""
        found = self._plain_layers() if self._layering.plain else self._stacked_layers(depth)
        seen = set()
        for layers in found:
            is_new = layers not in seen and self._worth(layers) > _WORTHWHILE
            seen.add(layers)
            yield self._layering.candidate(layers, self._prices) if is_new else None

    def _plain_layers(self) -> Iterator[Layers]:
        """For each stream, the best XOR in which it has the weakest listener."""
        for seed in self._seeds:
            yield (self._clique(seed, self._alone <= self._alone[seed]),)

    def _stacked_layers(self, depth: int) -> Iterator[Layers]:
        cliques = list(dict.fromkeys(self._clique(seed) for seed in self._seeds))
        if self._is_small:
            cliques = list(dict.fromkeys(cliques + [(seed,) for seed in self._seeds]))
        for clique in cliques:
            layers: Layers = (clique,)
            others = cliques
            if not self._is_small:
                others = [cliques[index] for index in self._random.integers(len(cliques), size=3)]
            while len(layers) < depth:
                deeper = max(self._deeper(layers, others), key=self._worth)
                if self._worth(deeper) <= self._worth(layers):
                    break
                layers = deeper
                if self._is_small:
                    yield layers
            yield layers

    def _deeper(self, layers: Layers, others: list[Clique]) -> Iterator[Layers]:
        """`layers` with one more, put in at any place."""
        for clique in dict.fromkeys([*others, *self._partners(layers)]):
            for place in range(len(layers) + 1):
                yield (*layers[:place], clique, *layers[place:])

    def _partners(self, layers: Layers) -> Iterator[Clique]:
        """Cliques that suit `layers`: stronger ones, and ones that they know or are known to."""
        last = sorted(layers[-1], key=lambda stream: self._alone[stream])
        for kept in {len(last) - 1, (len(last) + 1) // 2} - {0}:
            yield tuple(sorted(last[:kept]))
        audience = np.bitwise_or.reduce(self._audiences[[s for layer in layers for s in layer]])
        knowers = np.bitwise_and.reduce(self._knowers[list(layers[-1])])
        weakest = self._audiences[last[-1]]
        for allowed in (
            self._alone < self._alone[last[(len(last) - 1) // 2]],
            audience & ~self._knowers == 0,
            (weakest & ~self._knowers == 0) & (self._alone < self._alone[last[-1]]),
            self._audiences & ~knowers == 0,
        ):
            seeds = self._order[allowed[self._order]]
            if len(seeds):
                place = 0 if self._is_small else int(len(seeds) * self._random.random() ** 2)
                yield self._clique(int(seeds[place]), allowed)
