"""Seeded LDPC codes and interleavers.

Recordings depend on these, so their only source of chance is SHAKE-256 and their only arithmetic
is on integers: a name gives the same result on every host and in every release.
"""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Mapping

import numpy as np

from icpm.compiled import inline, kernel
from icpm.fec.ldpc.code import LdpcCode


def _draws(seed: str, count: int) -> np.ndarray:
    digest = hashlib.shake_256(seed.encode()).digest(4 * count)
    return np.frombuffer(digest, "<u4").astype(np.int64)


def permutation(seed: str, length: int) -> np.ndarray:
    """The numbers below `length`, in a pseudo-random order."""
    return np.argsort(_draws(seed, length), kind="stable")


@functools.lru_cache(maxsize=64)
def interleaver(length: int, message: int) -> np.ndarray:
    """The order in which message number `message` sends the bits of its word."""
    return permutation(f"icpm interleaver {message}", length)


def progressive_edge_growth(
    name: str, degrees: Mapping[int, int], checks: int, seed: int
) -> LdpcCode:
    """A code with `degrees[d]` bits of degree d and `checks` checks of degrees as even as can be.

    It is built by progressive edge growth: each new edge goes to a check as far from its bit as
    the graph so far allows. The bits of highest degree come first, to hold the information.
    """
    ascending = np.repeat(sorted(degrees), [degrees[degree] for degree in sorted(degrees)])
    edges = int(ascending.sum())
    checks_of = np.full((len(ascending), ascending[-1]), -1, np.int64)
    bits_of = np.full((checks, -(-edges // checks)), -1, np.int64)
    _grow(ascending.astype(np.int64), _draws(f"icpm ldpc {seed}", edges), checks_of, bits_of)
    last = len(ascending) - 1
    rows = (sorted(last - bit for bit in row if bit >= 0) for row in bits_of.tolist())
    return LdpcCode(len(ascending), tuple(tuple(row) for row in rows), name)


@inline
def _measure_distances(
    bit: int, checks_of: np.ndarray, bits_of: np.ndarray, distance: np.ndarray, queue: np.ndarray
) -> None:
    """Breadth-first distances from `bit` to its nearest checks; the rest count as equally far."""
    far = len(distance)
    for check in range(far):
        distance[check] = far
    head = tail = 0
    for check in checks_of[bit]:
        if check >= 0:
            distance[check], queue[tail] = 0, check
            tail += 1
    while head < tail < far // 3:
        for neighbour in bits_of[queue[head]]:
            for place in range(checks_of.shape[1] if neighbour >= 0 else 0):
                check = checks_of[neighbour, place]
                if check >= 0 and distance[check] == far:
                    distance[check], queue[tail] = distance[queue[head]] + 1, check
                    tail += 1
        head += 1


@kernel
def _grow(
    degrees: np.ndarray, draws: np.ndarray, checks_of: np.ndarray, bits_of: np.ndarray
) -> None:
    checks, room = bits_of.shape
    filled = np.zeros(checks, np.int64)
    distance, queue = np.zeros(checks, np.int64), np.zeros(checks, np.int64)
    edge = 0
    for bit in range(len(degrees)):
        for place in range(degrees[bit]):
            _measure_distances(bit, checks_of, bits_of, distance, queue)
            # The farthest check with room, then the emptiest, then the next from a random start.
            best, check = -1, draws[edge] % checks
            chosen = check
            for _ in range(checks):
                merit = (distance[check] + 1) * room - filled[check]
                if merit > best and filled[check] < room:
                    best, chosen = merit, check
                check = check + 1 if check + 1 < checks else 0
            checks_of[bit, place], bits_of[chosen, filled[chosen]] = chosen, bit
            filled[chosen] += 1
            edge += 1
