"""Relabellings that leave a search's conflicts as they are."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from icpm.coding import gf2
from icpm.design.conflicts import Conflict


def precedences(conflicts: Sequence[Conflict], size: int) -> dict[tuple[int, ...], set[int]]:
    """Sets of labels, each with the members that need not be the first of it on the points.

    Let H be spanned by a label k and the differences whose conflicts change when k is added.
    Adding k within any one coset of H then turns a mapping into an equally good one. The
    lexicographically least of such mappings meets each coset first at a label a < a ^ k.
    """
    labels = np.arange(size)
    inside = np.zeros((size, len(conflicts)), bool)
    for index, conflict in enumerate(conflicts):
        inside[conflict.differences, index] = True
    found: dict[tuple[int, ...], set[int]] = {}
    for shift in range(1, size):
        changed = np.flatnonzero((inside != inside[labels ^ shift]).any(axis=1))
        leaders = Conflict(0, gf2.echelon([shift, *changed.tolist()])).classes(size)
        for coset in np.argsort(leaders, kind="stable").reshape(len(set(leaders)), -1).tolist():
            found.setdefault(tuple(coset), set()).update(a for a in coset if a ^ shift < a)
    return _without_shortcuts(found)


def _without_shortcuts(found: dict[tuple[int, ...], set[int]]) -> dict[tuple[int, ...], set[int]]:
    """Interchangeable labels come in order; of those pairs, the neighbours imply the rest."""
    twins = sorted((labels for labels in found if len(labels) == 2), reverse=True)
    neighbours = set(dict(twins).items())
    return {key: later for key, later in found.items() if len(key) > 2 or key in neighbours}


def equivalence_classes(colours: np.ndarray) -> np.ndarray:
    """Number the rows of `colours` [code, difference], alike only if a change of basis links them.

    Each row is rewritten in a basis picked by its colours alone. That misses a few links, which
    costs time but no solution.
    """
    distinct, inverse = distinct_rows(colours)
    count, size = distinct.shape
    labels, each = np.arange(size), np.arange(count)[:, None]
    span = np.zeros((count, 1), int)
    # A digest of the colours on each coset of the span so far, which only steers the choice.
    digest = distinct.astype(np.uint64)
    while span.shape[1] < size:
        merit = digest + np.uint64(1)
        merit[each, span] = 0
        vector = merit.argmax(axis=1)[:, None]
        span = np.hstack([span, span ^ vector])
        digest = (digest * np.uint64(1_000_003) + digest[each, labels ^ vector] ** 2) % (1 << 31)
    return distinct_rows(distinct[each, span])[1][inverse]


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different rows, and for each row which of them it is."""
    rows = np.ascontiguousarray(rows)
    whole = rows.view(np.dtype((np.void, rows.shape[1] * rows.itemsize))).ravel()
    _, first, inverse = np.unique(whole, return_index=True, return_inverse=True)
    return rows[first], inverse
