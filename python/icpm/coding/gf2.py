"""Linear algebra over GF(2), on vectors held as Python integers."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Sequence

import numpy as np


class Basis:
    """A growing set of independent vectors that can express any vector of their span."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self.vectors: list[int] = []
        self._by_leading_bit: dict[int, tuple[int, int]] = {}
        for vector in vectors:
            self.add(vector)

    def __len__(self) -> int:
        return len(self.vectors)

    def __contains__(self, vector: int) -> bool:
        return self._reduce(vector)[0] == 0

    def add(self, vector: int) -> bool:
        """Keep `vector` if it is independent of those held, and say whether it was."""
        rest, used = self._reduce(vector)
        if rest:
            self._by_leading_bit[rest.bit_length()] = (rest, used | 1 << len(self.vectors))
            self.vectors.append(vector)
        return rest != 0

    def coordinates(self, vector: int) -> int:
        """The mask whose bit i says whether `vectors[i]` is a term of `vector`."""
        rest, used = self._reduce(vector)
        if rest:
            raise ValueError(f"{vector:#b} is outside the span")
        return used

    def _reduce(self, vector: int) -> tuple[int, int]:
        used = 0
        while (entry := self._by_leading_bit.get(vector.bit_length())) is not None:
            vector ^= entry[0]
            used ^= entry[1]
        return vector, used


def total(vectors: Iterable[int]) -> int:
    """The sum of `vectors`."""
    return functools.reduce(operator.xor, vectors, 0)


def rank(vectors: Iterable[int]) -> int:
    return len(Basis(vectors))


def span(vectors: Sequence[int]) -> np.ndarray:
    """All sums of `vectors`: entry j is the sum of those picked by the bits of j."""
    sums = np.zeros(1, np.int64)
    for vector in vectors:
        sums = np.concatenate([sums, sums ^ vector])
    return sums


def echelon(vectors: Iterable[int]) -> tuple[int, ...]:
    """The reduced echelon basis of the span, largest first: one name for each subspace."""
    basis: list[int] = []
    for vector in vectors:
        if rest := remainder(vector, basis):
            basis = [min(other, other ^ rest) for other in basis] + [rest]
    return tuple(sorted(basis, reverse=True))


def remainder(vector: int, basis: Iterable[int]) -> int:
    """The least member of the coset of `vector`, given an `echelon` basis of the subspace."""
    for other in basis:
        vector = min(vector, vector ^ other)
    return vector


def orthogonal(vectors: Iterable[int], support: int) -> list[int]:
    """A basis of the vectors within the bits of `support` that are orthogonal to all `vectors`."""
    by_pivot = {1 << row.bit_length() - 1: row for row in echelon(v & support for v in vectors)}
    free = (1 << bit for bit in range(support.bit_length()) if support >> bit & 1)
    return [
        bit | sum(pivot for pivot, row in by_pivot.items() if row & bit)
        for bit in free
        if bit not in by_pivot
    ]
