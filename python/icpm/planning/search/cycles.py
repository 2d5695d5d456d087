"""Cycles of side information: k streams in k − 1 transmissions.

If each stream's audience knows the next stream, and the last one's the first, then the sums of
neighbours serve all. The last audience needs every sum, so it should be the strongest.
"""

from __future__ import annotations

import itertools
from collections import Counter

import numpy as np
from scipy.sparse.csgraph import dijkstra

from icpm.planning.streams import Streams

_MAX_AUDIENCES = 256
# What each further stream of a cycle must bring, as a fraction of the cheapest bit.
_HOP_COST = 1e-3


def add_cycles(streams: Streams, prices: np.ndarray, alone: np.ndarray, most: int) -> int:
    """Add up to `most` cycles that would shorten the schedule, and say how many were new.

    Args:
        streams: The problem, which gains the cycles as recipes.
        prices: What a bit of each stream costs in the present schedule, in symbols.
        alone: What it costs if sent alone.
        most: The limit.
    """
    count = streams.file_streams
    audiences, knowers = (masks[:count] for masks in streams.masks())
    common = [mask for mask, _ in Counter(audiences.tolist()).most_common(_MAX_AUDIENCES)]
    wanted_by = np.array(common, np.uint64)[:, None] == audiences
    known_by = np.array(common, np.uint64)[:, None] & ~knowers == 0
    # A cycle saves its strongest stream's cost alone, less what all would have saved otherwise.
    forgone = (alone - prices)[:count].clip(0) + _HOP_COST * alone.min()
    arcs, via = np.zeros((len(common),) * 2), np.zeros((len(common),) * 2, int)
    for node, wanted in enumerate(map(np.flatnonzero, wanted_by)):
        costs = np.where(known_by[:, wanted], forgone[wanted], np.inf)
        arcs[:, node], via[:, node] = costs.min(axis=1), wanted[costs.argmin(axis=1)]
    node_cost = alone[wanted_by.argmax(axis=1)]

    found = []
    for node, wanted in enumerate(map(np.flatnonzero, wanted_by)):
        allowed = np.isfinite(arcs) & (node_cost >= node_cost[node])
        distances, before = dijkstra(
            np.where(allowed, arcs, 0), indices=node, return_predecessors=True
        )
        # Two streams that know each other are a clique, which is found elsewhere.
        distances[before == node] = np.inf
        for last in wanted:
            closing = np.where(known_by[:, last], distances, np.inf)
            step = int(closing.argmin())
            if (saving := alone[last] - forgone[last] - closing[step]) > 0:
                cycle = [int(last)]
                while step != node:
                    cycle.insert(0, int(via[before[step], step]))
                    step = before[step]
                found.append((-saving, cycle))
    added = 0
    for _, cycle in sorted(found):
        if added == most:
            break
        last_audience = streams[cycle[-1]].audience
        added += streams.add_recipe(
            ((first, second), streams[first].audience | last_audience)
            for first, second in itertools.pairwise(cycle)
        )
    return added
