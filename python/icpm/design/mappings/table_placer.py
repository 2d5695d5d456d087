"""Meeting needs by looking through a list of mappings, where there are few enough."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from icpm.design.budget import Budget
from icpm.design.conflicts import Need
from icpm.design.mappings.geometry import Geometry


def all_mappings(size: int) -> np.ndarray:
    """Every mapping [mapping, point] with label 0 on point 0.

    Adding one label to all labels changes no difference, so the others are equivalent to these,
    on any constellation.
    """
    return np.array([(0, *rest) for rest in itertools.permutations(range(1, size))], np.int16)


def all_relabellings(mapping: Sequence[int]) -> np.ndarray:
    """`mapping` after every change of basis [basis, point]."""
    labels = np.arange(len(mapping), dtype=np.int16)
    spans = np.zeros((1, 1), np.int16)
    while spans.shape[1] < len(labels):
        parents, vectors = np.nonzero((spans[:, :, None] != labels).all(axis=1))
        spans = np.hstack([spans[parents], spans[parents] ^ labels[vectors, None]])
    return spans[:, list(mapping)]


class TablePlacer:
    def __init__(self, geometry: Geometry, mappings: np.ndarray) -> None:
        self.mappings = mappings
        self._profiles = geometry.profile(mappings)

    def meeting(self, needs: Sequence[Need]) -> np.ndarray:
        """Which mappings meet all of `needs`."""
        meets = np.ones(len(self.mappings), bool)
        for need in needs:
            meets &= self._profiles.meets(need)
        return meets

    def place(
        self, needs: tuple[Need, ...], budget: Budget, cheap_only: bool = False
    ) -> np.ndarray | bool:
        budget.spend(len(needs) * (20 + self.mappings.size / 500))
        meets = self.meeting(needs)
        return self.mappings[meets.argmax()] if meets.any() else False
