"""A constellation's distances as whole-number levels, so that searches compare them exactly."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icpm.analysis.distances import SAME_DISTANCE, distance_bound, distinct_distances
from icpm.design.conflicts import Conflict, Need
from icpm.phy.signal_sets import labelled_set


@dataclass(frozen=True, eq=False)
class Profile:
    """For each difference of two labels [..., difference], the nearest such pairs of a mapping."""

    levels: np.ndarray
    pairs: np.ndarray

    def level(self, conflict: Conflict) -> np.ndarray:
        return self.levels[..., conflict.differences].min(axis=-1)

    def pairs_at(self, conflict: Conflict, level: int | np.ndarray) -> np.ndarray:
        """How many conflicting pairs lie at `level`, given that none is nearer."""
        nearest = self.levels[..., conflict.differences] == np.asarray(level)[..., None]
        return (self.pairs[..., conflict.differences] * nearest).sum(axis=-1)

    def meets(self, need: Need) -> np.ndarray:
        far = self.level(need.conflict) >= need.level
        if need.pairs is None:
            return far
        return far & (self.pairs_at(need.conflict, need.level) <= need.pairs)


class Geometry:
    """`distances[levels[p, q]]` is the distance between points p and q."""

    def __init__(self, modulation: str, length: int, rotation: float = 0.0) -> None:
        self.modulation, self.length, self.rotation = modulation, length, rotation
        self.size = 1 << length
        self.points = labelled_set(modulation).points(length, rotation)
        self.is_circle = labelled_set(modulation).is_circle
        self._bounds: dict[tuple[int, bool], int] = {}

    @cached_property
    def distances(self) -> np.ndarray:
        # Turning PSK by two points maps it onto itself, so two of them see every distance.
        starts = np.arange(2 if self.is_circle else self.size)
        apart = np.abs(self.points[starts, None] - self.points)
        return distinct_distances(apart[starts[:, None] != np.arange(self.size)])[0]

    @cached_property
    def levels(self) -> np.ndarray:
        """A point is put beyond the last level from itself, where it constrains nothing."""
        apart = np.abs(self.points[:, None] - self.points)
        levels = np.searchsorted(self.distances, apart + SAME_DISTANCE / 2) - 1
        np.fill_diagonal(levels, len(self.distances))
        return levels.astype(np.int16)

    def level_from(self, distance: float) -> int:
        """The first level that is at least `distance`; past the last if there is none."""
        return int(np.searchsorted(self.distances, distance - SAME_DISTANCE))

    def bound(self, size: int, whole_set: bool) -> int:
        """A level that no mapping exceeds for a conflict with `size` differences."""
        if (size, whole_set) not in self._bounds:
            effective = size if whole_set else 2 * size
            distance = distance_bound(self.points, self.modulation, effective, whole_set)
            self._bounds[size, whole_set] = self.level_from(distance)
        return self._bounds[size, whole_set]

    def profile(self, mappings: np.ndarray) -> Profile:
        """The profile of one mapping [point], or of many [mapping, point]."""
        points = np.argsort(mappings, axis=-1).astype(np.int16)
        labels = np.arange(self.size, dtype=np.int16)
        levels = self.levels[points[..., None, :], points[..., labels[:, None] ^ labels]]
        nearest = levels.min(axis=-1)
        return Profile(nearest, (levels == nearest[..., None]).sum(axis=-1) // 2)
