"""The existence of a linear index code, as a question for a SAT solver."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from icpm.coding import gf2
from icpm.design.codes.side_information import Graph, mask_of, members_of
from icpm.design.sat import Clause, Formula

#: A formula with more products than this would pass a few hundred megabytes.
_MAX_PRODUCTS = 150_000


class DecodingFormula(Formula):
    """Says that a code of at most `length` sums exists.

    Each demand has a combination of the coded bits that holds its message and nothing else
    unknown. A change of basis makes the rows of the acyclic messages unit vectors.

    The rows of the messages in the mask `confined`, among which the acyclic ones must then be,
    span no more than `rank` dimensions.
    """

    def __init__(
        self, graph: Graph, acyclic: tuple[int, ...], length: int, confined: int = 0, rank: int = 0
    ) -> None:
        super().__init__()
        self._graph, self._acyclic, self._length = graph, acyclic, length
        self._free = [m for m in members_of(graph.messages) if m not in acyclic]
        self._free.sort(key=lambda message: not confined >> message & 1)
        self._rows = self.variables(len(self._free), length)
        self._zeros = self._rows[: sum(confined >> m & 1 for m in self._free), rank:]
        fixed = mask_of(acyclic)
        self.too_large = (
            sum(
                (graph.messages & ~knows & ~fixed).bit_count()
                * (length - (fixed & ~knows).bit_count())
                for _, knows in graph.demands
            )
            > _MAX_PRODUCTS
        )

    def clauses(self) -> Iterator[Clause]:
        yield from (-self._zeros).reshape(-1, 1).tolist()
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
        free = np.array(self._free, int)
        sums = [mask_of(free[column].tolist()) for column in self.model(self._rows).T]
        for bit, message in enumerate(self._acyclic):
            sums[bit] |= 1 << message
        return list(gf2.echelon(sums))
