"""What a scheme gives each demand, in the terms of the literature."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from icpm.analysis.distances import (
    distance_bound,
    distance_spectrum,
    distinct_distances,
    index_coding_gain_db,
    minimum_distance,
)
from icpm.coding.problem import Demand
from icpm.phy.scheme import Scheme


@dataclass(frozen=True)
class DemandFigures:
    """One demand's distances, at a mean energy of 1 a symbol, and its gains.

    `distance_spectrum` pairs each inter-set distance with its number of pairs of points, over
    all effective sets; the first pair is `inter_set_distance` and its `multiplicity`.

    PSK-ICG compares the inter-set distance with that of all messages sent uncoded on one PSK
    symbol. Its bound is for this code, were the demand served first. The other gains rest on
    `minimum_distance`: PSK-SICG over a receiver that knows nothing, and the absolute coding gain
    and bandwidth gain over sending the N coded bits as BPSK with the same energy in all.
    """

    receiver: str
    message: int
    effective_set_size: int
    inter_set_distance: float
    multiplicity: int
    distance_spectrum: list[tuple[float, int]]
    minimum_distance: float
    inter_set_distance_bound: float | None
    psk_icg_db: float
    psk_icg_bound_db: float | None
    psk_sicg_db: float | None
    absolute_coding_gain_db: float
    bandwidth_gain: float


def demand_figures(scheme: Scheme) -> list[DemandFigures]:
    """A row for each demand, in priority order. Bounds and PSK-SICG need a labelled symbol."""
    table = _PairTable(scheme) if scheme.mapping else None
    return [_figures(scheme, demand, table) for demand in scheme.problem.demands]


class _PairTable:
    """All pairs of a labelled constellation, measured once for all demands.

    The effective set of label 0 holds the differences between labels of any one effective set.
    """

    def __init__(self, scheme: Scheme) -> None:
        labels = np.arange(scheme.code.label_count)
        points = scheme.points_of(labels)[:, 0]
        apart = np.abs(points - points[labels[:, None] ^ labels])
        self._distances = distinct_distances(apart)[0]
        self._levels = np.searchsorted(self._distances, apart, side="right") - 1
        self._nearest = apart.min(axis=1)
        self.spacing = float(self._nearest[1:].min())
        self.bound = functools.cache(
            functools.partial(distance_bound, scheme.constellation, scheme.modulation)
        )

    def spectrum(self, differences: np.ndarray) -> list[tuple[float, int]]:
        pairs = np.bincount(self._levels[differences].ravel()) // 2
        levels = np.flatnonzero(pairs)
        return list(zip(self._distances[levels].tolist(), pairs[levels].tolist(), strict=True))

    def least(self, differences: np.ndarray) -> float:
        return float(self._nearest[differences[differences != 0]].min())


def _figures(scheme: Scheme, demand: Demand, table: _PairTable | None) -> DemandFigures:
    differences, messages = scheme.effective_sets(demand)[0], scheme.problem.messages
    size = differences.size
    if table is None:
        spectrum, least = distance_spectrum(scheme, demand), minimum_distance(scheme, demand)
    else:
        spectrum, least = table.spectrum(differences[1]), table.least(differences)
    bound = None if table is None else table.bound(size)
    bits, symbols = math.log2(scheme.code.label_count), scheme.symbols_per_codeword
    real_dimensions = symbols if scheme.modulation == "bpsk" or bits == 1 else 2 * symbols
    return DemandFigures(
        receiver=demand.receiver.name,
        message=demand.message,
        effective_set_size=size,
        inter_set_distance=spectrum[0][0],
        multiplicity=spectrum[0][1],
        distance_spectrum=spectrum,
        minimum_distance=least,
        inter_set_distance_bound=bound,
        psk_icg_db=index_coding_gain_db(spectrum[0][0], messages),
        psk_icg_bound_db=None if bound is None else index_coding_gain_db(bound, messages),
        psk_sicg_db=None if table is None else _ratio_db(least, table.spacing),
        absolute_coding_gain_db=_ratio_db(least * math.sqrt(bits / symbols), 2),
        bandwidth_gain=bits / real_dimensions,
    )


def _ratio_db(distance: float, reference: float) -> float:
    return round(20 * math.log10(distance / reference), 9) + 0.0  # never −0.00
