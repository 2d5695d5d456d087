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
    codeword. Candidate j is then `labels.flat[offset ^ j]`, and if it was sent, wanted message i
    is `values[i, j]`. The table so grows with the labels, not with the side information.
    """

    labels: np.ndarray
    values: np.ndarray
    locate: Callable[[Sequence[np.ndarray] | np.ndarray, int], np.ndarray]

    @property
    def size(self) -> int:
        return int(self.values.shape[1])
