"""What a scheme gives each demand, in the terms of the literature."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from icpm.analysis.codeword_distances import codeword_distance, whole_set_figures
from icpm.analysis.distances import distance_bound, distinct_distances, index_coding_gain_db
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

    A code over a ring has no spectrum and no PSK-ICG. A long, dense binary code may have no
    spectrum and no minimum distance.
    """

    receiver: str
    message: int
    effective_set_size: int
    inter_set_distance: float
    multiplicity: int | None
    distance_spectrum: list[tuple[float, int]]
    minimum_distance: float | None
    inter_set_distance_bound: float | None
    psk_icg_db: float | None
    psk_icg_bound_db: float | None
    psk_sicg_db: float | None
    absolute_coding_gain_db: float | None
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
    problem = scheme.problem
    size = scheme.code.effective_size(problem, demand.receiver)
    if table is None:
        spectrum, least = whole_set_figures(scheme, demand)
        distance, bound = codeword_distance(scheme, demand), None
    else:
        differences = scheme.effective_sets(demand)[0]
        spectrum, least = table.spectrum(differences[1]), table.least(differences)
        distance, bound = spectrum[0][0], table.bound(size)
    bits, symbols = math.log2(scheme.code.label_count), scheme.symbols_per_codeword
    binary = scheme.code.family == "binary"
    return DemandFigures(
        receiver=demand.receiver.name,
        message=demand.message,
        effective_set_size=size,
        inter_set_distance=distance,
        multiplicity=spectrum[0][1] if spectrum else None,
        distance_spectrum=spectrum,
        minimum_distance=least,
        inter_set_distance_bound=bound,
        psk_icg_db=index_coding_gain_db(distance, problem.messages) if binary else None,
        psk_icg_bound_db=None if bound is None else index_coding_gain_db(bound, problem.messages),
        psk_sicg_db=_ratio_db(least, table.spacing) if least and table else None,
        absolute_coding_gain_db=least and _ratio_db(least * math.sqrt(bits / symbols), 2),
        bandwidth_gain=bits / scheme.signal_set.real_dimensions,
    )


def _ratio_db(distance: float, reference: float) -> float:
    return round(20 * math.log10(distance / reference), 9) + 0.0  # never −0.00
