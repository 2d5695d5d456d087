"""A codeword over Z_M, whose coordinates are the levels of I and Q."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from icpm.coding.ring_code import RingCode
from icpm.errors import InputError
from icpm.phy import constellations
from icpm.phy.signal_sets.base import SignalSet


class RingQam(SignalSet[RingCode]):
    modulation = "qam"
    structure = "lattice"

    @property
    def name(self) -> str:
        ring = self.code.alphabet
        pairs, odd = divmod(self.code.length, 2)
        parts = []
        if pairs:
            parts.append(f"{ring**2}-QAM" if pairs == 1 else f"{pairs} x {ring**2}-QAM")
        if odd:
            parts.append(f"{ring}-PAM")
        return " + ".join(parts)

    @property
    def spacing(self) -> float:
        return constellations.ring_spacing(self.code.alphabet, self.code.length)

    def points_of(self, labels: np.ndarray) -> np.ndarray:
        return constellations.ring_symbols(self.code.digits(labels), self.code.alphabet)

    @classmethod
    def check_mapping(cls, mapping: Sequence[int] | str, length: int) -> None:
        if len(mapping):
            raise InputError(
                "a code over a ring labels the points itself; remove `mapping` or `ring`",
                ("mapping",),
            )
