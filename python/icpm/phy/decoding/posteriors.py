"""The likelihood of every point of a small effective set, worked out once for all stages.

A word's LLRs are then sums of those likelihoods, and a decoded word rules out half of them. That
gives the LLRs of a TableDemapper for each stage at little more than the cost of the first.
"""

from __future__ import annotations

import numpy as np

from icpm.coding.problem import Receiver
from icpm.compiled import inline_uncounted, kernel
from icpm.phy.likelihoods import Row, add_costs, load_symbols, tile_size
from icpm.phy.scheme import Scheme
from icpm.vector_math import exp_negative, f32, log, smaller


class PointTable:
    """The effective sets of `receiver` in a binary `scheme`. Bit i stands for its i-th want."""

    def __init__(self, scheme: Scheme, receiver: Receiver) -> None:
        self.cosets = scheme.code.cosets(scheme.problem, receiver)
        points = np.moveaxis(scheme.points_of(self.cosets.labels), -1, 0)
        self.points = np.ascontiguousarray(points, np.complex64)


class Posteriors:
    """Those of one block's complex64 `symbols`, with a float32 SNR each, given `known`."""

    def __init__(
        self, table: PointTable, symbols: np.ndarray, snrs: np.ndarray, known: np.ndarray
    ) -> None:
        self._offsets = table.cosets.locate(known, known.shape[1])
        self._likelihoods = _weigh(symbols, snrs, self._offsets, table.points)
        self._decided = 0

    def llrs(self, bit: int) -> np.ndarray:
        """float32 log P(1)/P(0) of a bit, given those that `decide` has fixed."""
        return _marginalise(self._likelihoods, self._offsets, self._decided, 1 << bit)

    def decide(self, bit: int, values: np.ndarray) -> None:
        """Rule out the points at which a bit differs from its uint8 `values`."""
        _condition(self._likelihoods, self._offsets, self._decided, 1 << bit, values)
        self._decided |= 1 << bit


def compile_posteriors() -> None:
    """Compile or load the kernels, which are the same for every scheme."""
    offsets, points = np.zeros(1, np.uint32), np.zeros((1, 1, 2), np.complex64)
    likelihoods = _weigh(np.zeros(1, np.complex64), np.ones(1, np.float32), offsets, points)
    _marginalise(likelihoods, offsets, 0, 1)
    _condition(likelihoods, offsets, 0, 1, np.zeros(1, np.uint8))


@kernel
def _weigh(
    symbols: np.ndarray, snrs: np.ndarray, offsets: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """[candidate, time], relative to the likeliest. The arguments are those of `table_llrs`."""
    parts, _, width = points.shape
    tile, tables = tile_size(width), points.reshape(parts, -1)
    likelihoods = np.empty((width, len(offsets)), np.float32)
    costs, work = np.empty((width, tile), np.float32), np.empty((4, tile), np.float32)
    gathered, firsts = np.empty(tile, np.uint64), np.empty(tile, np.uint32)
    for start in range(0, len(offsets), tile):
        count = min(tile, len(offsets) - start)
        _first_points(offsets[start:], width, firsts[:count])
        for part in range(parts):
            load_symbols(symbols, snrs, start * parts + part, parts, work, count)
            add_costs(work, tables[part], width, firsts[:count], part, gathered, costs)
        _exponentiate(costs, work[0, :count], likelihoods, start)
    return likelihoods


@inline_uncounted
def _first_points(offsets: np.ndarray, width: int, firsts: np.ndarray) -> None:
    for time in range(len(firsts)):
        firsts[time] = offsets[time] & np.uint32(-width)


@inline_uncounted
def _exponentiate(costs: np.ndarray, least: Row, likelihoods: np.ndarray, start: int) -> None:
    for time in range(len(least)):
        least[time] = f32(np.inf)
    for candidate in range(len(costs)):
        cost = costs[candidate]
        for time in range(len(least)):
            least[time] = smaller(cost[time], least[time])
    for candidate in range(len(costs)):
        cost, likelihood = costs[candidate], likelihoods[candidate, start:]
        for time in range(len(least)):
            likelihood[time] = exp_negative(cost[time] - least[time])


# The candidates still possible are kept in the rows that have none of the bits of `decided`. A
# candidate's bit is the true one, inverted where the coset's offset has that bit too.


@kernel
def _marginalise(likelihoods: np.ndarray, offsets: np.ndarray, decided: int, bit: int) -> Row:
    zeros, ones = np.zeros(len(offsets), np.float32), np.zeros(len(offsets), np.float32)
    for candidate in range(len(likelihoods)):
        if not candidate & decided:
            total, likelihood = ones if candidate & bit else zeros, likelihoods[candidate]
            for time in range(len(total)):
                total[time] += likelihood[time]
    mask = np.uint32(bit)
    for time in range(len(ones)):
        llr = log(ones[time] / zeros[time])
        ones[time] = -llr if np.uint32(offsets[time] & mask) else llr
    return ones


@kernel
def _condition(
    likelihoods: np.ndarray, offsets: np.ndarray, decided: int, bit: int, values: np.ndarray
) -> None:
    # Choosing by a mask of bits leaves the compiler no room for a branch on random data.
    words, is_one = likelihoods.view(np.uint32), np.empty(len(values), np.uint32)
    mask = np.uint32(bit)
    for time in range(len(values)):
        inverted = np.uint32(np.uint32(offsets[time] & mask) != np.uint32(0))
        is_one[time] = np.uint32(0) - np.uint32(values[time] ^ inverted)
    for candidate in range(len(likelihoods)):
        if not candidate & (decided | bit):
            zero, one = words[candidate], words[candidate | bit]
            for time in range(len(values)):
                zero[time] ^= (zero[time] ^ one[time]) & is_one[time]
