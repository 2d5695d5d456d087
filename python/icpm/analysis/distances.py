"""The distances that each demand of a scheme sees, at a mean energy of 1 a symbol."""

from __future__ import annotations

import math

import numpy as np

from icpm.analysis.codeword_distances import codeword_distance
from icpm.coding.problem import Demand
from icpm.phy.scheme import Scheme
from icpm.phy.signal_sets import labelled_set

#: Distances that differ by less than this are one and the same.
SAME_DISTANCE = 1e-10


def inter_set_distance(scheme: Scheme, demand: Demand) -> float:
    """The least distance between two points of one effective set that disagree on the message."""
    if not scheme.mapping:
        return codeword_distance(scheme, demand)
    points = scheme.points_of(scheme.effective_sets(demand))[..., 0]
    return float(np.abs(points[:, 0, :, None] - points[:, 1, None, :]).min())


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
    if labelled_set(modulation).is_circle:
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
