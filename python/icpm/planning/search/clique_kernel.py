"""The heaviest set of streams that can be XORed: each one's audience knows all the others."""

from __future__ import annotations

import numpy as np

from icpm.compiled import kernel


@kernel
def heaviest_clique(
    seed: int,
    order: np.ndarray,
    weights: np.ndarray,
    audiences: np.ndarray,
    knowers: np.ndarray,
    colours: np.ndarray,
    work: int,
) -> np.ndarray:
    """The streams of a maximum-weight clique that holds `seed`, by branch and bound.

    The others are taken from `order`, which lists the heaviest first. Streams of one colour share
    a receiver, so a clique has at most one of them, which gives the bound. The result is exact
    unless more than `work` steps were needed; it is then at least as good as the greedy choice.
    """
    deepest = 64
    candidates = np.empty((deepest + 1, len(order)), np.int32)
    bounds = np.empty((deepest + 1, len(order)))
    counts, tried = np.zeros(deepest + 1, np.int64), np.zeros(deepest + 1, np.int64)
    chosen, totals = np.empty(deepest + 1, np.int64), np.zeros(deepest + 2)
    heaviest = np.empty(deepest)
    best, best_total = chosen[:0].copy(), -1.0
    counts[0] = len(order)
    for index in range(len(order)):
        candidates[0, index] = order[index]
    depth, stream = 0, seed
    while True:
        chosen[depth] = stream
        totals[depth + 1] = totals[depth] + weights[stream]
        count = 0
        for index in range(tried[depth], counts[depth]):
            other = candidates[depth, index]
            if not (audiences[other] & ~knowers[stream] or audiences[stream] & ~knowers[other]):
                candidates[depth + 1, count] = other
                count += 1
        work -= counts[depth] - tried[depth] + count
        depth += 1
        counts[depth], tried[depth] = count, 0
        if count == 0 and totals[depth] > best_total:
            best, best_total = chosen[:depth].copy(), totals[depth]
        bound = 0.0
        heaviest.fill(0.0)
        for index in range(count - 1, -1, -1):
            other = candidates[depth, index]
            bound += weights[other] - heaviest[colours[other]]
            heaviest[colours[other]] = weights[other]
            bounds[depth, index] = bound
        while depth and (
            tried[depth] == counts[depth]
            or totals[depth] + bounds[depth, tried[depth]] <= best_total * (1 + 1e-9)
        ):
            depth -= 1
        if depth == 0 or (work < 0 and len(best)):
            return best
        stream = candidates[depth, tried[depth]]
        tried[depth] += 1
