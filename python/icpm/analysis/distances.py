"""The distances that each demand of a scheme sees, at a mean energy of 1 a symbol."""

from __future__ import annotations

import math

import numpy as np

from icpm.coding.problem import Demand
from icpm.phy.scheme import Scheme


def inter_set_distance(scheme: Scheme, demand: Demand) -> float:
    """The least distance between two points of one effective set that disagree on the message."""
    points = scheme.points_of(scheme.effective_sets(demand))
    differences = points[:, 0, :, None] - points[:, 1, None, :]
    return float(np.linalg.norm(differences, axis=-1).min())


def index_coding_gain_db(distance: float, messages: int) -> float:
    """PSK-ICG: `distance` over that of sending all messages uncoded as one 2^messages-PSK point."""
    return 20 * math.log10(distance / (2 * math.sin(math.pi / 2**messages)))
