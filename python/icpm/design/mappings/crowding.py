"""Counting arguments that rule out needs on PSK, where a solver would try every arrangement."""

from __future__ import annotations

import itertools

import numpy as np

from icpm.design.budget import Budget
from icpm.design.conflicts import Need, required_levels
from icpm.design.mappings.geometry import Geometry


def overcrowded(geometry: Geometry, needs: tuple[Need, ...], budget: Budget) -> bool:
    """True only if no mapping meets `needs`."""
    if geometry.modulation != "psk":
        return False
    size = geometry.size
    steps = _steps_apart(geometry)[required_levels(needs, size)]
    steps[0] = 0
    groups = _subgroups(needs, size)
    for apart in np.unique(steps[steps > 1]).tolist():
        far = steps >= apart
        budget.spend(30 + len(groups) * (10 + size * far.sum() / 1000))
        if any(_crowded_out(group, far, apart) for group in groups):
            return True
    return False


def _steps_apart(geometry: Geometry) -> np.ndarray:
    """For each level, the fewest steps round the circle that can reach it."""
    half = np.arange(1, geometry.size // 2 + 1)
    reach = np.maximum(geometry.levels[0, half], geometry.levels[1, (half + 1) % geometry.size])
    return 1 + np.searchsorted(reach, np.arange(len(geometry.distances)))


def _subgroups(needs: tuple[Need, ...], size: int) -> list[np.ndarray]:
    spans = [frozenset((n.conflict.differences ^ n.conflict.offset).tolist()) for n in needs[-8:]]
    meets = [first & second for first, second in itertools.combinations(spans, 2)]
    return [np.array(sorted(group)) for group in {frozenset([0]), *spans, *meets}]


def _crowded_out(group: np.ndarray, far: np.ndarray, apart: int) -> bool:
    """Whether `group` and the labels that must keep away from all of it overfill the circle.

    Two sets of points that are `apart` steps from each other leave two gaps of `apart` − 1.
    """
    if far[group].any():
        return False
    avoiding = far[np.flatnonzero(far)[:, None] ^ group].all(axis=1).sum()
    return bool(avoiding and len(group) + avoiding + 2 * (apart - 1) > len(far))
