"""Many sets of labels at once, as bit masks [..., set, word], for speed."""

from __future__ import annotations

import numpy as np

from icpm.design.budget import Budget


class LabelSets:
    """Operations on sets of the labels of `length` bits."""

    def __init__(self, length: int) -> None:
        self._labels = 1 << length
        self._low_bits = min(length, 6)
        self._dtype = np.dtype(f"<u{max(1, 1 << self._low_bits >> 3)}")
        self.words = self._labels >> self._low_bits
        word = (1 << (1 << self._low_bits)) - 1
        self._everything = self._dtype.type(word)
        #: For each bit of a label, the places in a word at which it is 0.
        self._clear = [
            self._dtype.type(word // ((1 << (1 << bit)) + 1)) for bit in range(self._low_bits)
        ]

    def empty(self, *shape: int) -> np.ndarray:
        return np.zeros((*shape, self.words), self._dtype)

    def are_full(self, sets: np.ndarray) -> np.ndarray:
        return (sets == self._everything).all(axis=-1)

    def members(self, sets: np.ndarray) -> np.ndarray:
        """Whether each set holds each label [..., set, label]."""
        octets = np.ascontiguousarray(sets, self._dtype).view(np.uint8)
        return np.unpackbits(octets, axis=-1, count=self._labels, bitorder="little").view(bool)

    def shifted(self, sets: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Set i with `labels[i]` added to each of its members."""
        for bit, clear in enumerate(self._clear):
            # Swap neighbouring runs of bits, in the sets whose label has this bit.
            run = self._dtype.type(1 << bit)
            chosen = (labels >> bit & 1).astype(self._dtype)[:, None] * clear
            swap = (sets ^ sets >> run) & chosen
            sets = sets ^ swap ^ swap << run
        if self.words == 1:
            return sets
        words = np.arange(self.words) ^ labels[:, None] >> self._low_bits
        return sets[..., np.arange(len(labels))[:, None], words]

    def cosets(self, offsets: np.ndarray, generators: np.ndarray, budget: Budget) -> np.ndarray:
        """Whether each label [set, label] lies in offset + span(generators [set, generator])."""
        steps = (1 + generators.shape[1]) * self._low_bits
        budget.spend(
            steps * (8 + len(offsets) * self.words / 150) + len(offsets) * self._labels / 500
        )
        sets = self.empty(len(offsets))
        sets[:, 0] = 1
        for column in generators.T:
            sets |= self.shifted(sets, column)
        return self.members(self.shifted(sets, offsets))
