"""The labelled constellations that a plan chooses from, and what each of their levels can carry.

A *level* is a bit of the label that has its own channel code, as in multilevel coding. On square
QAM it is the same bit of both axes; in a code over Z_M it is one message. Levels are listed in the
order in which receivers decode them.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from icpm.analysis.set_information import information_curve
from icpm.coding.ring_code import RingCode, circulant_rows
from icpm.phy import constellations
from icpm.phy.channel_model import ChannelModel

MAX_LEVELS = 4
#: The Es/N0 at which information is computed. Above the last, 256-QAM carries all that it can.
GRID_DB = np.arange(-12.0, 36.1, 1.5)


@dataclass(frozen=True)
class Labelling:
    """A constellation, and how its label is divided into levels.

    Attributes:
        family: "qam", "psk" or "ring".
        rows: For each level, which bits of a point's position, round the circle or along an axis,
            are added to give it. For "ring", the first row of a circulant generator matrix.
        rotation: Degrees by which the even-numbered PSK points are turned.
        ring: M, for a code over Z_M.
    """

    family: str
    rows: tuple[int, ...]
    rotation: float = 0.0
    ring: int = 0

    @property
    def levels(self) -> int:
        return len(self.rows)

    @property
    def words(self) -> int:
        """The codewords of a level in a block: on QAM, one for I and one for Q."""
        return 2 if self.family == "qam" else 1

    @property
    def word_bits(self) -> int:
        """The coded bits of one codeword in a symbol."""
        return self.ring.bit_length() - 1 if self.ring else 1

    @property
    def generators(self) -> tuple[tuple[int, ...], ...]:
        return circulant_rows(self.rows)

    @cached_property
    def _label_at(self) -> np.ndarray:
        """The levels' bits, the first highest, at each position on the circle or an axis."""
        positions = range(1 << self.levels)
        bits = [[(row & position).bit_count() & 1 for row in self.rows] for position in positions]
        return np.array(bits) @ (1 << np.arange(self.levels)[::-1])

    @cached_property
    def mapping(self) -> tuple[int, ...]:
        """The label on each point. On QAM its bits alternate between I and Q."""
        if self.family == "psk":
            return tuple(self._label_at.tolist())
        spread = sum((self._label_at >> bit & 1) << 2 * bit for bit in range(self.levels))
        return tuple(np.add.outer(2 * spread, spread).reshape(-1).tolist())

    def _points(self) -> np.ndarray:
        """The points by the levels' bits. Of QAM, just the I axis: Q is the same again."""
        if self.family == "ring":
            code = RingCode(self.ring, self.generators)
            messages = code.digits(np.arange(code.label_count))
            return constellations.ring_symbols(messages @ code.matrix, self.ring)[:, 0]
        if self.family == "psk":
            points = constellations.psk(self.levels, self.rotation)
        else:
            points = constellations.qam(2 * self.levels)[:: 1 << self.levels].real + 0j
        return points[np.argsort(self._label_at)]

    @cached_property
    def _curves(self) -> CubicSpline:
        points, width = self._points(), self.word_bits
        bits = [range(level * width, (level + 1) * width) for level in range(self.levels)]
        table = np.zeros((len(GRID_DB), MAX_LEVELS, 1 << MAX_LEVELS))
        for known in range(1 << self.levels):
            given = [bit for level, own in enumerate(bits) if known >> level & 1 for bit in own]
            for level, own in enumerate(bits):
                if not known >> level & 1:
                    after = np.mean([_capacity(points, [*given, bit]) for bit in own], axis=0)
                    table[:, level, known] = _capacity(points, given) - after
        return CubicSpline(GRID_DB, table)

    def information(self, snr_db: np.ndarray | float) -> np.ndarray:
        """I(a coded bit of the level; y | the known levels), as [..., level, known levels].

        The known levels are a bit mask, with the first level lowest.

        >>> round(float(GRAY_QAM[0].information(3.0103)[0, 0]), 3)  # as BPSK at 0 dB
        0.721
        """
        return self._curves(np.clip(snr_db, GRID_DB[0], GRID_DB[-1])).clip(0, 1)


def _capacity(points: np.ndarray, known_bits: list[int]) -> np.ndarray:
    """Over GRID_DB, the capacity of `points`, listed by label, once some label bits are known."""
    by_bit = points.reshape((2,) * (len(points) - 1).bit_length())
    sets = np.moveaxis(by_bit, known_bits, range(len(known_bits))).reshape(1 << len(known_bits), -1)
    # Many labellings cut a constellation into the same sets; sorting gives those one name.
    sets = np.unique(np.sort(sets.round(12)), axis=0)
    return _capacity_of_sets(sets.tobytes(), len(sets))


@functools.cache
def _capacity_of_sets(packed: bytes, count: int) -> np.ndarray:
    curve = information_curve(np.frombuffer(packed, complex).reshape(count, -1, 1), ChannelModel())
    return np.array([curve(snr_db) for snr_db in GRID_DB])


#: Ordinary Gray QAM of 4, 16, 64 and 256 points.
GRAY_QAM = tuple(Labelling("qam", rows) for rows in ((1,), (2, 3), (4, 6, 3), (8, 12, 6, 3)))
# Picked one by one, for what they saved on 97 problems, from hundreds of labellings that are linear
# in a point's position. On those problems these come within 0.2% of all of them on average.
_QAM_ROWS = (
    *((1, 2), (1, 3), (3, 1)),
    *((4, 1, 2), (2, 4, 1), (3, 5, 2), (1, 4, 2)),
    *((8, 1, 4, 2), (4, 8, 2, 1)),
)
_PSK_ROWS_AND_ROTATIONS = (
    *(((2, 4, 1), 0), ((2, 4, 1), 15), ((3, 4, 1), 0), ((3, 4, 1), 15)),
    *(((1, 2, 4), 0), ((1, 2, 5), 30), ((8, 4, 1, 2), 0), ((4, 8, 2, 1), 0)),
)
LABELLINGS = (
    *GRAY_QAM,
    *(Labelling("qam", rows) for rows in _QAM_ROWS),
    *(Labelling("psk", rows, rotation) for rows, rotation in _PSK_ROWS_AND_ROTATIONS),
    # Natarajan, Hong and Viterbo's codes for two messages, on 16-QAM and 64-QAM.
    *(Labelling("ring", (1, 2), ring=ring) for ring in (4, 8)),
)
