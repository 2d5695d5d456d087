"""One 5G NR code: base graph, lifting, fillers and rate matching (TS 38.212, 5.3.2 and 5.4.2)."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icpm.fec.nr import base_graph_1, base_graph_2

#: The first rows of a base graph, which tie the information to the first parity columns.
CORE_ROWS = 4
_PUNCTURED_COLUMNS = 2
# Lifting set i holds the sizes _SET_FACTORS[i] · 2^j up to 384.
_SET_FACTORS = (2, 3, 5, 7, 9, 11, 13, 15)
_LIFTING_SETS = {
    factor << power: index
    for index, factor in enumerate(_SET_FACTORS)
    for power in range(8)
    if factor << power <= 384
}


@functools.cache
def _entries(base_graph: int) -> np.ndarray:
    text = (base_graph_1 if base_graph == 1 else base_graph_2).ENTRIES
    return np.array(text.replace("|", " ").split(), np.int64).reshape(-1, 10)


@dataclass(frozen=True)
class NrStructure:
    """The code that sends `info_bits` bits as `length`, with redundancy version 0.

    Its word is columns of `lifting` bits: the information, fillers that are 0, then parity.

    >>> half = NrStructure(4608, 9216)
    >>> half.base_graph, half.lifting, half.rows
    (1, 224, 23)
    """

    info_bits: int
    length: int

    @property
    def base_graph(self) -> int:
        """Graph 2 for short words and low rates, as in the standard's section 7.2.2."""
        low_rate = self.info_bits <= 3840 and 100 * self.info_bits <= 67 * self.length
        return 2 if self.info_bits <= 292 or low_rate else 1

    @property
    def info_columns(self) -> int:
        """The columns of information and fillers."""
        return 22 if self.base_graph == 1 else 10

    @cached_property
    def lifting(self) -> int:
        """The standard's Zc."""
        columns = self.info_columns
        for most_bits, fewer_columns in ((640, 9), (560, 8), (192, 6)):
            if self.base_graph == 2 and self.info_bits <= most_bits:
                columns = fewer_columns
        return min(size for size in _LIFTING_SETS if columns * size >= self.info_bits)

    @cached_property
    def selected(self) -> np.ndarray:
        """The bits of the word that are sent, in order: round and round the circular buffer."""
        columns = 68 if self.base_graph == 1 else 52
        information = np.arange(_PUNCTURED_COLUMNS * self.lifting, self.info_bits)
        parity = np.arange(self.info_columns * self.lifting, columns * self.lifting)
        return np.resize(np.concatenate([information, parity]), self.length)

    @cached_property
    def rows(self) -> int:
        """The rows of the base graph that matter. Later ones have no parity bit sent."""
        return max(CORE_ROWS, int(self.selected.max()) // self.lifting + 1 - self.info_columns)

    @property
    def columns(self) -> int:
        return self.info_columns + self.rows

    @cached_property
    def edges(self) -> np.ndarray:
        """[edge, (row, column, shift)] in ascending order, without columns of fillers alone.

        Check i of a row holds bit (i + shift) mod `lifting` of the column.
        """
        entries = _entries(self.base_graph)
        row, column = entries[:, 0], entries[:, 1]
        shift = entries[:, 2 + _LIFTING_SETS[self.lifting]] % self.lifting
        fillers = (column * self.lifting >= self.info_bits) & (column < self.info_columns)
        return np.column_stack([row, column, shift])[(row < self.rows) & ~fillers]

    @cached_property
    def row_starts(self) -> np.ndarray:
        """Row r has the edges from `row_starts[r]` up to `row_starts[r + 1]`."""
        return np.searchsorted(self.edges[:, 0], np.arange(self.rows + 1))

    def checks(self) -> list[list[int]]:
        """The bits of the word in each parity check."""
        size = self.lifting
        rows = np.split(self.edges, self.row_starts[1:-1])
        lifted = (row[:, 1] * size + (np.arange(size)[:, None] + row[:, 2]) % size for row in rows)
        return [check for row in lifted for check in row.tolist()]
