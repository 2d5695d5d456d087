"""The distances that each demand of a scheme sees, at a mean energy of 1 a symbol."""

from __future__ import annotations

import math

import numpy as np

from icpm.coding.problem import Demand
from icpm.phy.scheme import Scheme

#: Distances that differ by less than this are one and the same.
SAME_DISTANCE = 1e-10


def inter_set_distance(scheme: Scheme, demand: Demand) -> float:
    """The least distance between two points of one effective set that disagree on the message."""
    return float(_across(scheme, demand).min())


def distance_spectrum(scheme: Scheme, demand: Demand) -> list[tuple[float, int]]:
    """Each inter-set distance, least first, and its pairs of points in all effective sets."""
    distances, pairs = distinct_distances(_across(scheme, demand))
    return list(zip(distances.tolist(), pairs.tolist(), strict=True))


def minimum_distance(scheme: Scheme, demand: Demand) -> float:
    """The least distance between any two points of one effective set."""
    sets = scheme.effective_sets(demand)
    points = scheme.points_of(sets.reshape(len(sets), -1))
    return float(_between(points, points)[:, ~np.eye(points.shape[1], dtype=bool)].min())


def _across(scheme: Scheme, demand: Demand) -> np.ndarray:
    points = scheme.points_of(scheme.effective_sets(demand))
    return _between(points[:, 0], points[:, 1])


def _between(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.linalg.norm(first[:, :, None] - second[:, None, :], axis=-1)


def distinct_distances(distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different values, least first and allowing for rounding, and how often each occurs."""
    ordered = np.sort(distances, axis=None)
    starts = np.flatnonzero(np.diff(ordered, prepend=-1.0) > SAME_DISTANCE)
    return ordered[starts], np.diff(starts, append=len(ordered))


def distance_bound(
    points: np.ndarray, modulation: str, effective_size: int, whole_set: bool = False
) -> float:
    """No mapping gives effective sets of this size a larger inter-set distance.

    With `whole_set`, a larger minimum distance. On PSK some mapping reaches the bound.
    """
    count, half = len(points), effective_size // 2
    if modulation == "psk":
        # At best the points are evenly spread, or the halves fill two opposite arcs.
        steps = count // effective_size if whole_set else count // 2 - half + 1
        chords = np.abs(points - np.roll(points, steps))
        return float(chords.min() if whole_set else chords.max())
    # Every point needs enough others that far away, and a central one has the fewest.
    nearest_first = np.sort(np.abs(points[:, None] - points), axis=1)
    return float(nearest_first[:, count - (effective_size - 1 if whole_set else half)].min())


def index_coding_gain_db(distance: float, messages: int) -> float:
    """PSK-ICG: `distance` over that of sending all messages uncoded as one 2^messages-PSK point."""
    return 20 * math.log10(distance / (2 * math.sin(math.pi / 2**messages)))
