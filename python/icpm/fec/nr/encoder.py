"""The encoder, in linear time: Richardson and Urbanke's method on the dual-diagonal core.

A column is kept twice in a row, one bit a byte, so that any cyclic shift of it is contiguous.
The eight bits of those bytes belong to eight blocks, which are so encoded for the cost of one.
"""

from __future__ import annotations

import numpy as np

from icpm.coding.streams import as_matrix
from icpm.compiled import inline_uncounted, kernel
from icpm.fec.byte_vectors import LANES, load, splat, store, xor
from icpm.fec.nr.structure import CORE_ROWS, NrStructure


class NrEncoder:
    """Information bits to the bits `sent` of a word of `structure`."""

    def __init__(self, structure: NrStructure, sent: np.ndarray) -> None:
        size, first_parity = structure.lifting, structure.info_columns
        self._info_bits, self._length, stride = structure.info_bits, len(sent), 2 * size + LANES
        row, column, shift = structure.edges.T
        # In the sum of the core's rows all parity cancels, but for one shift of its first column.
        shifts = shift[(row < CORE_ROWS) & (column == first_parity)]
        left = np.bitwise_xor.reduce(shifts)
        core = (row < CORE_ROWS) & (column < first_parity)
        sums = [column[core] * stride + (shift[core] - left) % size]
        # Each other parity column is then the last of some row, with no shift.
        for number in [*range(CORE_ROWS - 1), *range(CORE_ROWS, structure.rows)]:
            sums.append((column * stride + shift)[row == number][:-1])
        starts, places = np.cumsum([0, *map(len, sums)]), sent // size * stride + sent % size
        shape = int(structure.columns), int(stride)
        #: The last arguments of the kernel `encode`.
        self.tables = size, starts, np.concatenate(sums), places.astype(np.uint16), shape

    def encode(self, info: np.ndarray) -> np.ndarray:
        """uint8 [block, sent bit] for `info` [block, bit], of which the lowest bit counts."""
        out = np.empty((len(info), self._length), np.uint8)
        info = as_matrix(info, np.uint8, self._info_bits)
        encode(info, out, *self.tables)
        return out


@inline_uncounted
def _copy_bits(source: np.ndarray, target: np.ndarray) -> None:
    for bit in range(len(source)):
        target[bit] = source[bit]


@inline_uncounted
def _fill_word(
    info: np.ndarray, size: int, starts: np.ndarray, terms: np.ndarray, word: np.ndarray
) -> None:
    for column in range(-(-len(info) // size)):
        bits = info[column * size : (column + 1) * size]
        _copy_bits(bits, word[column])
        _copy_bits(bits, word[column, size:])
    parities = len(starts) - 1
    for parity in range(parities):
        target = word[len(word) - parities + parity]
        for lane in range(0, size, LANES):
            total = splat(0)
            for term in terms[starts[parity] : starts[parity + 1]]:
                total = xor(total, load(word, term + lane))
            store(target, lane, total)
        for lane in range(0, size, LANES):
            store(target, size + lane, load(target, lane))


@inline_uncounted
def _select(word: np.ndarray, sent: np.ndarray, out: np.ndarray) -> None:
    for bit in range(len(sent)):
        out[bit] = word[sent[bit]]


@kernel
def encode(
    info: np.ndarray,
    out: np.ndarray,
    size: int,
    starts: np.ndarray,
    terms: np.ndarray,
    sent: np.ndarray,
    shape: tuple[int, int],
) -> None:
    """`NrEncoder.encode`, for other kernels."""
    word = np.zeros(shape, np.uint8)
    stacked, selected = np.empty(info.shape[1], np.uint8), np.empty(len(sent), np.uint8)
    for first in range(0, len(info), 8):
        _stack(info[first : first + 8], stacked)
        _fill_word(stacked, size, starts, terms, word)
        _select(word.reshape(-1), sent, selected)
        _unstack(selected, out[first : first + 8])


@inline_uncounted
def _stack(rows: np.ndarray, stacked: np.ndarray) -> None:
    """Make the lowest bit of row r bit r of `stacked`."""
    for bit in range(len(stacked)):
        stacked[bit] = 0
    for row in range(len(rows) - 1, -1, -1):
        bits = rows[row]
        for bit in range(len(stacked)):
            stacked[bit] = stacked[bit] + stacked[bit] + (bits[bit] & 1)


@inline_uncounted
def _unstack(stacked: np.ndarray, rows: np.ndarray) -> None:
    for row in range(len(rows)):
        bits, mask = rows[row], np.uint8(1 << row)
        for bit in range(len(stacked)):
            bits[bit] = np.uint8(stacked[bit] & mask) != np.uint8(0)
