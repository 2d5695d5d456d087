"""Which labels a demand must tell apart, and what it needs of a mapping."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icpm.coding import gf2
from icpm.coding.problem import Problem

#: A message's index, from 0, and those of the messages that interfere with one demand for it.
Decoding = tuple[int, list[int]]


@dataclass(frozen=True)
class Conflict:
    """Two labels conflict if their difference lies in `offset` + span(`basis`).

    For the inter-set distance that is w + D. With an offset of 0, all labels of an effective
    set conflict, as the minimum distance has it.
    """

    offset: int
    basis: tuple[int, ...]

    @classmethod
    def of(cls, wanted: int, interfering: Sequence[int], whole_set: bool = False) -> Conflict:
        """The conflict of a demand, from the code's rows for its unknown messages."""
        basis = gf2.echelon([wanted, *interfering] if whole_set else interfering)
        return cls(gf2.remainder(wanted, basis), basis)

    @property
    def size(self) -> int:
        return 1 << len(self.basis)

    @cached_property
    def differences(self) -> np.ndarray:
        return gf2.span(self.basis) ^ self.offset

    def __le__(self, other: Conflict) -> bool:
        vectors = (self.offset ^ other.offset, *self.basis)
        return not any(gf2.remainder(vector, other.basis) for vector in vectors)

    def classes(self, labels: int) -> np.ndarray:
        """For each label, the least one in its coset of the span."""
        least = np.arange(labels)
        for vector in self.basis:
            least = np.minimum(least, least ^ vector)
        return least


@dataclass(frozen=True)
class Need:
    """Conflicting labels lie at distance `level` or more, and at most `pairs` exactly there."""

    conflict: Conflict
    level: int
    pairs: int | None = None

    def implies(self, other: Need) -> bool:
        if other.pairs is not None and self.level <= other.level:
            alike = (self.conflict, self.level) == (other.conflict, other.level)
            return alike and self.pairs is not None and self.pairs <= other.pairs
        return self.level >= other.level and other.conflict <= self.conflict


def essential(needs: Iterable[Need]) -> tuple[Need, ...]:
    """`needs` without those that hold anyway."""
    kept: list[Need] = []
    for need in needs:
        if (need.level or need.pairs is not None) and not any(k.implies(need) for k in kept):
            kept = [other for other in kept if not need.implies(other)] + [need]
    return tuple(kept)


def required_levels(needs: Iterable[Need], labels: int) -> np.ndarray:
    """For each difference of two labels, the least level at which they may lie."""
    required = np.zeros(labels, np.int16)
    for need in needs:
        differences = need.conflict.differences
        required[differences] = np.maximum(required[differences], need.level)
    required[0] = 0
    return required


def decodings(problem: Problem) -> list[Decoding]:
    """One for each demand, in priority order."""
    return [
        (demand.message - 1, [message - 1 for message in problem.interfering(demand)])
        for demand in problem.demands
    ]
