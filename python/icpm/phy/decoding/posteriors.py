"""The likelihood of every point of a small effective set, worked out once for all stages.

A word's LLRs are then sums of those likelihoods, and a decoded word rules out half of them. That
gives the LLRs of a TableDemapper for each stage at little more than the cost of the first.
"""

from __future__ import annotations

import numpy as np

from icpm.coding.problem import Receiver
from icpm.compiled import brief_kernel, inline, inline_uncounted, kernel
from icpm.phy.likelihoods import Row, fill_costs, tile_room
from icpm.phy.scheme import Scheme
from icpm.vector_math import Scalar, exp_negative, f32, log, smaller

_TILE = 1024


class PointTable:
    """The effective sets of `receiver` in a binary `scheme`. Bit i stands for its i-th want."""

    def __init__(self, scheme: Scheme, receiver: Receiver) -> None:
        self.cosets = scheme.code.cosets(scheme.problem, receiver)
        points = np.moveaxis(scheme.points_of(self.cosets.labels), -1, 0)
        self.points = np.ascontiguousarray(points, np.complex64)


class Posteriors:
    """Those of one block's complex64 `symbols`, with a float32 SNR each.

    `offsets` is what `table.cosets.locate` makes of the block's side information.
    """

    def __init__(
        self, table: PointTable, symbols: np.ndarray, snrs: np.ndarray, offsets: np.ndarray
    ) -> None:
        self._offsets = offsets
        self._likelihoods = weigh(symbols, snrs, offsets, table.points)
        self._decided = 0

    def llrs(self, bit: int) -> np.ndarray:
        """float32 log P(1)/P(0) of a bit, given those that `decide` has fixed."""
        return marginalise(self._likelihoods, self._offsets, self._decided, bit)

    def decide(self, bit: int, values: np.ndarray) -> None:
        """Rule out the points at which a bit differs from its uint8 `values`."""
        self._likelihoods = condition(self._likelihoods, self._offsets, self._decided, bit, values)
        self._decided |= 1 << bit


def compile_posteriors() -> None:
    """Compile or load the kernels, which are the same for every scheme."""
    offsets, points = np.zeros(1, np.uint32), np.zeros((1, 1, 2), np.complex64)
    likelihoods = weigh(np.zeros(1, np.complex64), np.ones(1, np.float32), offsets, points)
    marginalise(likelihoods, offsets, 0, 0)
    condition(likelihoods, offsets, 0, 0, np.zeros(1, np.uint8))


@kernel
def weigh(
    symbols: np.ndarray, snrs: np.ndarray, offsets: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """[candidate, time], relative to the likeliest. The arguments are those of `table_llrs`."""
    width, tables = points.shape[2], points.reshape(len(points), -1)
    likelihoods, room = np.empty((width, len(offsets)), np.float32), tile_room(width)
    costs, least = room[0], room[1][0]
    for start in range(0, len(offsets), len(least)):
        offset = offsets[start : start + len(least)]
        fill_costs(symbols, snrs, start, offset, tables, width, room)
        _exponentiate(costs, least[: len(offset)], likelihoods, start)
    return likelihoods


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


# The rows of the likelihoods are numbered by the bits that are not among the mask `decided`. A
# candidate's bit is the true one, inverted where the coset's offset has that bit too.


@inline
def _row_bit(decided: int, bit: int) -> int:
    """The mask of a bit in the number of a row."""
    mask = 1
    for lower in range(bit):
        mask <<= 1 - (decided >> lower & 1)
    return mask


@brief_kernel
def marginalise(likelihoods: np.ndarray, offsets: np.ndarray, decided: int, bit: int) -> Row:
    """`Posteriors.llrs`, for other kernels."""
    row_bit, offset_bit = _row_bit(decided, bit), 1 << bit
    llrs, sums = np.empty(len(offsets), np.float32), np.empty((2, _TILE), np.float32)
    for start in range(0, len(offsets), _TILE):
        _tile_llrs(likelihoods, row_bit, offsets, np.uint32(offset_bit), start, sums, llrs)
    return llrs


@inline_uncounted
def _tile_llrs(
    likelihoods: np.ndarray,
    row_bit: int,
    offsets: np.ndarray,
    mask: Scalar,
    start: int,
    sums: np.ndarray,
    llrs: Row,
) -> None:
    zeros, ones, offset, llr = sums[0], sums[1], offsets[start : start + _TILE], llrs[start:]
    for time in range(len(offset)):
        zeros[time] = ones[time] = 0
    for candidate in range(len(likelihoods)):
        total, likelihood = ones if candidate & row_bit else zeros, likelihoods[candidate, start:]
        for time in range(len(offset)):
            total[time] += likelihood[time]
    for time in range(len(offset)):
        ratio = log(ones[time] / zeros[time])
        llr[time] = -ratio if np.uint32(offset[time] & mask) else ratio


@brief_kernel
def condition(
    likelihoods: np.ndarray, offsets: np.ndarray, decided: int, bit: int, values: np.ndarray
) -> np.ndarray:
    """The half of the likelihoods that agrees with `values`."""
    row_bit, offset_bit = _row_bit(decided, bit), 1 << bit
    # Choosing by a mask of bits leaves the compiler no room for a branch on random data.
    words, is_one = likelihoods.view(np.uint32), np.empty(len(values), np.uint32)
    kept, mask = np.empty((len(words) // 2, len(values)), np.uint32), np.uint32(offset_bit)
    for time in range(len(values)):
        inverted = np.uint32(np.uint32(offsets[time] & mask) != np.uint32(0))
        is_one[time] = np.uint32(0) - np.uint32(values[time] ^ inverted)
    for row in range(len(kept)):
        candidate = row + (row & -row_bit)
        zero, one, chosen = words[candidate], words[candidate | row_bit], kept[row]
        for time in range(len(values)):
            chosen[time] = zero[time] ^ (zero[time] ^ one[time]) & is_one[time]
    return kept.view(np.float32)
