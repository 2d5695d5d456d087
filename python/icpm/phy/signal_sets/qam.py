"""Square, rectangular and cross QAM."""

from __future__ import annotations

import numpy as np

from icpm.phy import constellations
from icpm.phy.signal_sets.labelled import LabelledSet


class Qam(LabelledSet):
    modulation = "qam"

    @classmethod
    def points(cls, bits: int, rotation: float = 0.0) -> np.ndarray:
        return constellations.qam(bits)

    @classmethod
    def gray_mapping(cls, bits: int) -> np.ndarray:
        """Gray on each axis: the column gives the high bits, and the row the low ones."""
        row_bits = bits // 2
        column, row = np.divmod(np.arange(1 << bits), 1 << row_bits)
        return (column ^ column >> 1) << row_bits | (row ^ row >> 1)
