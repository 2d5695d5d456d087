"""Chernoff bounds on the error rate, in closed form for any OSTBC and Rician K."""

from __future__ import annotations

import numpy as np

from icpm.analysis import fading
from icpm.analysis.exact import MAX_EXACT_POINTS, bit_partitions, exact_obstacle
from icpm.errors import InputError, check_choice
from icpm.phy.channel_model import ChannelModel
from icpm.phy.scheme import Scheme

BOUNDS = ("pairwise", "union")


def error_bounds(scheme: Scheme, model: ChannelModel, snr_db: np.ndarray, kind: str) -> np.ndarray:
    """A bound [demand, snr] built on P(s → s′) ≤ ½·E exp(−snr·|s − s′|²/4).

    "pairwise" is that of the closest pair that disagrees on the message, as the papers give it;
    it bounds one confusion, and the error rate may lie above it. "union" adds up all such pairs,
    and bounds the error rate of both the ML and the minimum-distance rule.
    """
    check_choice("bound", kind, BOUNDS)
    obstacle = exact_obstacle(scheme, model)
    if scheme.code.label_count > MAX_EXACT_POINTS:
        obstacle = f"the code has more than {MAX_EXACT_POINTS} labels"
    if obstacle:
        raise InputError(f"there is no {kind} bound here, because {obstacle}; leave it out")
    bounds = []
    for demand in scheme.problem.demands:
        halves = bit_partitions(scheme, demand)
        squares, pairs = _spectrum(halves)
        terms = fading.mean_exponential(model, snr_db[:, None], squares / 4) / 2
        sent = halves.shape[0] * halves.shape[2]
        bounds.append(terms[:, 0] if kind == "pairwise" else terms @ pairs / sent)
    return np.array(bounds)


def _spectrum(halves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The squared distances across the halves, ascending, and how many pairs have each."""
    squares = [(np.abs(zeros[:, None] - ones) ** 2).sum(axis=-1) for zeros, ones in halves]
    return np.unique(np.round(squares, 12), return_counts=True)
