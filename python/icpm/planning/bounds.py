"""A lower bound on the airtime of any scheme whatever.

Take demands with no cycle of side information among them, and give away all other files. The
strongest of their receivers could then decode them all, one after another, so their bits need at
least their sum over that receiver's capacity.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from icpm.planning.streams import Group

# The search keeps this many sets of receivers in all, which is every one for up to 10 receivers.
_BEAM_WORK = 26_000


def lower_bound(groups: Sequence[Group], capacities: np.ndarray) -> float:
    """The bound in symbols, where each receiver's channel carries `capacities` bits a symbol.

    >>> files = [Group((1,), 100, wanters=0b01, knowers=0b10), Group((2,), 300, 0b10, 0b00)]
    >>> lower_bound(files, np.array([1.0, 2.0]))
    1600.0
    """
    bits = np.uint64(1) << np.arange(len(capacities), dtype=np.uint64)[:, None]
    wants = np.array([group.wanters for group in groups], np.uint64) & bits != 0
    knows = np.array([group.knowers for group in groups], np.uint64) & bits != 0
    sizes = 8.0 * np.array([group.size for group in groups])
    width = max(4, _BEAM_WORK // len(capacities) ** 2)
    bound = 0.0
    for capacity in np.unique(capacities):
        weaker = capacities <= capacity
        bound = max(bound, _acyclic_bits(wants[weaker], knows[weaker], sizes, width) / capacity)
    return float(bound)


def _acyclic_bits(wants: np.ndarray, knows: np.ndarray, sizes: np.ndarray, width: int) -> float:
    """The most bits found in demands that some order of the receivers makes acyclic.

    Each receiver in turn adds what it wants, unless it or an earlier one knows or has added that.
    A beam search keeps the `width` best beginnings, by their bits and half of those still open.
    """
    closes = wants | knows
    gains, losses = (wants * sizes).T, (closes * (sizes * wants.any(axis=0))).T
    totals, is_open, best = np.zeros(1), np.ones((1, len(sizes)), bool), 0.0
    while len(totals):
        gained = is_open @ gains
        left = (is_open @ (sizes * wants.any(axis=0)))[:, None] - is_open @ losses
        longer = totals[:, None] + gained
        best = max(best, float(longer.max()))
        kept: dict[bytes, tuple[float, np.ndarray]] = {}
        for flat in np.argsort(-(longer + left / 2), axis=None, kind="stable"):
            state, receiver = divmod(int(flat), len(wants))
            if gained[state, receiver] and longer[state, receiver] + left[state, receiver] > best:
                rest = is_open[state] & ~closes[receiver]
                kept.setdefault(rest.tobytes(), (longer[state, receiver], rest))
                if len(kept) == width:
                    break
        totals = np.array([total for total, _ in kept.values()])
        is_open = np.array([rest for _, rest in kept.values()])
    return best
