"""The systematic encoder of any parity-check matrix.

A short code goes through Gaussian elimination, which puts the information as early in the word as
the checks allow. Its time grows as the cube of the length, so a long code is first permuted into
approximate triangular form (Richardson and Urbanke, 2001), and only the few checks in the gap are
eliminated. A code with a staircase, such as DVB-S2's, has no gap.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from icpm.compiled import kernel
from icpm.errors import InputError

# Where the information stands depends on this, and recordings depend on that.
_MOST_BITS_ELIMINATED = 20_000
_MAX_GAP = 6000


class Encoder:
    """Fills in the parity of words of `length` bits that must meet `checks`."""

    def __init__(self, length: int, checks: Sequence[Sequence[int]]) -> None:
        self._length = length
        triangle: list[list[int]] = []
        gap = list(checks)
        if length > _MOST_BITS_ELIMINATED:
            triangle, gap = _triangulate(length, checks)
        self._starts = np.cumsum([0, *map(len, triangle)])
        self._bits = np.array([bit for check in triangle for bit in check], np.int64)
        self._positions, self._rows = _echelon(self._substituted(gap), length)
        parity = np.concatenate([self._positions, self._bits[self._starts[:-1]]])
        self.info_positions = np.setdiff1d(np.arange(length), parity)

    def _substituted(self, gap: Sequence[Sequence[int]]) -> Iterator[int]:
        """The checks of `gap` as masks, in terms of the bits that the triangle leaves free."""
        if not len(self._bits):
            yield from (sum(1 << bit for bit in check) for check in gap)
            return
        for first in range(0, len(gap), 8):
            some, columns = gap[first : first + 8], np.zeros(self._length, np.uint8)
            for lane, check in enumerate(some):
                columns[list(check)] |= 1 << lane
            _substitute(self._starts, self._bits, columns)
            for lane in range(len(some)):
                packed = np.packbits(columns & 1 << lane, bitorder="little")
                yield int.from_bytes(packed.tobytes(), "little")

    def encode(self, info: np.ndarray) -> np.ndarray:
        """The uint8 words [word, bit] for `info` [word, bit], of which the lowest bit counts."""
        words = np.zeros((len(info), 64 * self._rows.shape[1]), np.uint8)
        words[:, self.info_positions] = info & 1
        packed = np.packbits(words, axis=1, bitorder="little")
        _fill_parity(self._positions, self._rows, packed.view(np.uint64))
        words = np.unpackbits(packed, axis=1, count=self._length, bitorder="little")
        if len(self._bits):
            _back_substitute(self._starts, self._bits, words)
        return words


def _triangulate(
    length: int, checks: Sequence[Sequence[int]]
) -> tuple[list[list[int]], list[Sequence[int]]]:
    """Checks whose first bit is in none of the later ones, and the gap: all other checks.

    Each step takes the latest of the bits that are in the fewest checks still open. One of those
    checks will give that bit, and any others go into the gap.
    """
    open_checks: list[set[int]] = [set() for _ in range(length)]
    for number, check in enumerate(checks):
        for bit in check:
            open_checks[bit].add(number)
    queue = [(len(numbers), -bit) for bit, numbers in enumerate(open_checks) if numbers]
    heapq.heapify(queue)
    triangle, gap = [], []
    while queue:
        degree, negated = heapq.heappop(queue)
        pivot, numbers = -negated, sorted(open_checks[-negated])
        if len(numbers) != degree:  # it has been queued again since
            continue
        triangle.append([pivot, *(bit for bit in checks[numbers[0]] if bit != pivot)])
        gap += [checks[number] for number in numbers[1:]]
        if len(gap) > _MAX_GAP:
            raise InputError(
                f"the matrix is too dense to encode: over {_MAX_GAP} of its checks stay outside "
                "a triangle; use a shorter or sparser code, or one with a staircase of parity bits"
            )
        for number in numbers:
            for bit in checks[number]:
                open_checks[bit].remove(number)
                if open_checks[bit]:
                    heapq.heappush(queue, (len(open_checks[bit]), -bit))
    return triangle, gap


def _echelon(rows: Iterable[int], length: int) -> tuple[np.ndarray, np.ndarray]:
    """Ascending parity positions, and for each a packed check that has it as its last bit."""
    by_last_bit: dict[int, int] = {}
    for row in rows:
        while (other := by_last_bit.get(row.bit_length() - 1)) is not None:
            row ^= other
        if row:
            by_last_bit[row.bit_length() - 1] = row
    positions, words = sorted(by_last_bit), -(-length // 64)
    packed = b"".join(by_last_bit[bit].to_bytes(8 * words, "little") for bit in positions)
    matrix = np.frombuffer(packed, "<u8").astype(np.uint64).reshape(-1, words)
    return np.array(positions, np.int64), matrix


@kernel
def _substitute(starts: np.ndarray, bits: np.ndarray, columns: np.ndarray) -> None:
    """Add the triangle's checks to eight others, a bit of `columns` each, to clear its pivots."""
    for check in range(len(starts) - 1):
        holders = columns[bits[starts[check]]]
        for edge in range(starts[check], starts[check + 1]):
            columns[bits[edge]] ^= holders


@kernel
def _back_substitute(starts: np.ndarray, bits: np.ndarray, words: np.ndarray) -> None:
    for word in words:
        for check in range(len(starts) - 2, -1, -1):
            parity = 0
            for edge in range(starts[check] + 1, starts[check + 1]):
                parity ^= word[bits[edge]]
            word[bits[starts[check]]] = parity


@kernel
def _fill_parity(positions: np.ndarray, rows: np.ndarray, words: np.ndarray) -> None:
    for word in words:
        for index in range(len(positions)):
            row, last = rows[index], positions[index] >> 6
            total = np.uint64(0)
            for part in range(last + 1):
                total ^= row[part] & word[part]
            for halving in range(6):
                total ^= total >> np.uint64(32 >> halving)
            word[last] |= (total & np.uint64(1)) << np.uint64(positions[index] & 63)
