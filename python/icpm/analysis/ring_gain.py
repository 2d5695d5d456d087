"""Exact distances and the side information gain of a code over Z_M, in units of its grid."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from icpm.coding.lattice import shortest_norm, triangular_basis
from icpm.coding.ring_code import RingCode


def squared_distance(
    code: RingCode, known: Sequence[int], wanted: Sequence[int] | None = None
) -> int:
    """d_S² for S = `known`; with `wanted`, only between points that differ in one of those.

    Two points that agree on the known messages differ, modulo M, by a codeword of the unknown
    ones, and every such codeword's shortest form occurs as a difference. So d_S is the length of
    the lattice's shortest vector outside M·Z^K, even where that is longer than M.
    """
    unknown = [message for message in range(1, code.messages + 1) if message not in known]
    basis = triangular_basis(code.rows_of(unknown), code.alphabet)
    tests = np.ascontiguousarray(code.inverse[:, np.array(wanted or unknown) - 1])
    # In a ball of growing radius, since a first point that is far away prunes little.
    limit = 2
    while (norm := shortest_norm(basis, code.alphabet, tests, limit, 0)) == limit:
        limit *= 2
    return int(norm)


@functools.lru_cache(maxsize=4)
def squared_distances(code: RingCode) -> Mapping[tuple[int, ...], int]:
    """d_S² for every set S of known messages but the whole, smallest sets first."""
    messages = range(1, code.messages + 1)
    sets = (
        known for size in range(code.messages) for known in itertools.combinations(messages, size)
    )
    return {known: squared_distance(code, known) for known in sets}


def gain_per_bit_db(code: RingCode, known: int, squared: int) -> float:
    """10·log10(d_S²/d_0²) over the rate of `known` messages, in dB per bit per dimension."""
    return 10 * math.log10(squared) / (known / code.messages * math.log2(code.alphabet))


def side_information_gain(code: RingCode) -> float | None:
    """The least `gain_per_bit_db` of any side information, or None if there is one message."""
    distances = squared_distances(code)
    gains = [gain_per_bit_db(code, len(known), distances[known]) for known in distances if known]
    return min(gains, default=None)
