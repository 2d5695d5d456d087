"""Distances of ring codes and of BPSK or QPSK codewords, from their structure, not from a table."""

from __future__ import annotations

import math

import numpy as np

from icpm.analysis.ring_gain import squared_distance
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Demand
from icpm.coding.ring_code import RingCode
from icpm.coding.trellis import TrellisTooLargeError, build_trellis, least_weight, weight_counts
from icpm.phy.scheme import Scheme


def codeword_distance(scheme: Scheme, demand: Demand) -> float:
    """The inter-set distance of a scheme that has no mapping."""
    if isinstance(code := scheme.code, RingCode):
        return _scaled(scheme, squared_distance(code, demand.receiver.knows, [demand.message]))
    return _scaled(scheme, least_weight(build_trellis(code, scheme.problem, demand))[0])


def whole_set_figures(
    scheme: Scheme, demand: Demand
) -> tuple[list[tuple[float, int]], float | None]:
    """The distance spectrum and the minimum distance.

    A ring code gets no spectrum, and a binary one neither if its whole trellis is too large.
    """
    code = scheme.code
    if not isinstance(code, BinaryCode):
        return [], _scaled(scheme, squared_distance(code, demand.receiver.knows))
    try:
        counts = weight_counts(build_trellis(code, scheme.problem, demand, whole=True))
    except TrellisTooLargeError:
        return [], None
    # Each difference joins every label to one other.
    spectrum = [
        (_scaled(scheme, weight), count * code.label_count // 2)
        for weight, count in enumerate(counts[1].tolist())
        if count
    ]
    return spectrum, _scaled(scheme, int(np.flatnonzero(counts.any(axis=0))[1]))


def _scaled(scheme: Scheme, squared_steps: int) -> float:
    return scheme.signal_set.spacing * math.sqrt(squared_steps)
