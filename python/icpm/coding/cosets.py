"""A code's labels, arranged as one receiver sees them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Cosets:
    """Side information picks a coset of labels, and the wanted messages split that coset.

    Each row of `labels` [coset, position] is one effective set. Rows are padded to a power of
    two; the first `size` positions are real.

    `locate(known, count)` turns the known messages [message, time] into one uint32 offset a
    codeword: the flat index of its coset's row, plus flips. If position j of that row was sent,
    wanted message i is `values[i, j]`, XORed with bit i of the flips, which only binary codes have.
    The table so grows with the labels, not with the side information.
    """

    labels: np.ndarray
    values: np.ndarray
    locate: Callable[[Sequence[np.ndarray] | np.ndarray, int], np.ndarray]

    @property
    def size(self) -> int:
        return int(self.values.shape[1])
