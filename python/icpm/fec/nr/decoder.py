"""The decoder of one 5G NR word, and the tables that its kernels work from."""

from __future__ import annotations

import numpy as np

from icpm.fec.base import WordDecoder
from icpm.fec.byte_vectors import LANES
from icpm.fec.nr import layered
from icpm.fec.nr.structure import CORE_ROWS, NrStructure

_NO_LLRS = np.empty(0, np.float32)


class Schedule:
    """The layers of `structure` in decoding order, and where `layered` keeps each bit.

    `sent` lists the bits of the word in the order in which their LLRs come.
    """

    def __init__(self, structure: NrStructure, sent: np.ndarray) -> None:
        size = self.size = structure.lifting
        lanes = np.arange(0, size, LANES)
        stride = LANES * (len(lanes) + 1)
        # Rows of few punctured bits and low degree go first: they revive the punctured columns,
        # without which the others say nothing. That saves a quarter of the iterations.
        rows = np.split(structure.edges, structure.row_starts[1:-1])
        rows.sort(key=lambda row: (np.count_nonzero(row[:, 1] < 2), len(row)))
        _, columns, shifts = np.concatenate(rows).T

        # Between iterations a column lies as the last layer left it.
        resting = np.zeros(structure.columns, np.int64)
        for column, shift in zip(columns.tolist(), shifts.tolist(), strict=True):
            resting[column] = shift
        lying, moves = resting.copy(), np.empty_like(shifts)
        for edge, column in enumerate(columns.tolist()):
            moves[edge], lying[column] = shifts[edge] - lying[column], shifts[edge]

        def places(column: np.ndarray, bit: np.ndarray) -> np.ndarray:
            return (column * stride + bit % size).astype(np.uint16)

        def resting_places(bits: np.ndarray) -> np.ndarray:
            return places(bits // size, bits - resting[bits // size])

        core = structure.edges[: structure.row_starts[CORE_ROWS]]
        self.sent = resting_places(sent)
        self.info = resting_places(np.arange(structure.info_bits))
        self.places = structure.columns * stride
        self.tables = (
            self.sent,
            len(np.unique(sent)) < len(sent),
            self.places,
            np.cumsum([0, *map(len, rows)]),
            places(columns[:, None], moves[:, None] + lanes),
            (columns * stride).astype(np.uint16),
            structure.row_starts[: CORE_ROWS + 1],
            places(core[:, 1:2], core[:, 2:] - resting[core[:, 1:2]] + lanes),
            size,
        )
        state = np.zeros(2 * self.places + len(columns) * len(lanes) * LANES, np.int8)
        fillers = np.arange(structure.info_bits, structure.info_columns * size)
        state[resting_places(fillers)] = 127
        self.fresh_state = state


class NrWordDecoder(WordDecoder):
    """Layered approximate-min* decoding in 8-bit fixed point."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        # Copied through a bytearray, which keeps the GIL; NumPy's own copy would let go of it.
        self._state = np.frombuffer(bytearray(schedule.fresh_state.data), np.int8)
        self._totals = self._state[: schedule.places]

    def feed(self, llrs: np.ndarray) -> None:
        self.decode(llrs, 0)

    def iterate(self, iterations: int) -> bool:
        return self._run(_NO_LLRS, iterations)

    def decode(self, llrs: np.ndarray, iterations: int) -> bool:
        sent = self._schedule.sent
        if llrs.shape != sent.shape:
            raise ValueError(f"expected {len(sent)} LLRs, not the shape {llrs.shape}")
        return self._run(np.ascontiguousarray(llrs, np.float32), iterations)

    def _run(self, llrs: np.ndarray, iterations: int) -> bool:
        found, reliability = layered.decode(llrs, self._state, iterations, *self._schedule.tables)
        self.reliability = reliability if iterations else self.reliability
        return found

    def bits(self) -> np.ndarray:
        bits = np.empty(len(self._schedule.info), np.uint8)
        layered.read_bits(self._totals, self._schedule.info, bits)
        return bits

    def llrs(self) -> np.ndarray:
        return _llrs_at(self._totals, self._schedule.info)

    def extrinsic(self) -> np.ndarray:
        added = layered.subtract_channel(self._state, len(self._totals))
        return _llrs_at(added, self._schedule.sent)


def _llrs_at(totals: np.ndarray, places: np.ndarray) -> np.ndarray:
    llrs = np.empty(len(places), np.float32)
    layered.read_llrs(totals, places, llrs)
    return llrs
