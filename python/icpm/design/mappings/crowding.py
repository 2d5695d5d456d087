"""Counting arguments that rule out needs on PSK, where a solver would try every arrangement."""

from __future__ import annotations

import itertools

import numpy as np

from icpm.design.budget import Budget
from icpm.design.conflicts import Conflict, Need, required_levels
from icpm.design.mappings.geometry import Geometry


def overcrowded(geometry: Geometry, needs: tuple[Need, ...], budget: Budget) -> bool:
    """True only if no mapping meets `needs`."""
    if not geometry.is_circle:
        return False
    size = geometry.size
    steps = _steps_apart(geometry)[required_levels(needs, size)]
    steps[0] = 0
    if any(_overfill_arcs(conflict, steps) for conflict in arc_conflicts(geometry, needs)):
        return True
    groups = _subgroups(needs, size)
    for apart in np.unique(steps[steps > 1]).tolist():
        far = steps >= apart
        budget.spend(30 + len(groups) * (10 + size * far.sum() / 1000))
        if any(_crowded_out(group, far, apart) for group in groups):
            return True
    return False


def arc_conflicts(geometry: Geometry, needs: tuple[Need, ...]) -> list[Conflict]:
    """The conflicts at their bound on PSK, whose half-sets must therefore fill opposite arcs."""
    return [
        need.conflict
        for need in needs
        if geometry.is_circle
        and need.conflict.offset
        and 2 * need.conflict.size < geometry.size
        and need.level == geometry.bound(need.conflict.size, whole_set=False)
    ]


def _overfill_arcs(conflict: Conflict, steps: np.ndarray) -> bool:
    """Whether labels that must share an arc, or a pair of them, also need more room than that.

    A label in the middle of an arc has the least room in it, and one at the end the least
    across the circle.
    """
    within = np.sort(steps[conflict.differences ^ conflict.offset])
    opposite = np.sort(steps[conflict.differences])
    places = np.arange(conflict.size)
    return bool(
        (within > (places + 1) // 2).any() or (opposite > len(steps) // 2 - places[::-1]).any()
    )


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
