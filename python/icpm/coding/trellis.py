"""The minimal trellis of what one demand sees of a binary code.

The branch labels along a path are the coded bits of one member of the effective set, less the side
information. A path ends in state 0 or 1, which is the wanted bit.

The trellis has at most about 2^min(k, N − k) states for an effective set of 2^k members, so it
reaches codes that are far too long to list.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from icpm.coding import gf2
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Demand, Problem
from icpm.errors import InputError

MAX_STATE_BITS = 14


class TrellisTooLargeError(InputError):
    """A demand's trellis has more than 2^MAX_STATE_BITS states."""


@dataclass(frozen=True, eq=False)
class Section:
    """One step: state s is reached from `sources[s, e]` by a branch labelled `bits[s, e]`.

    `position` is a coded bit, counted from 0 for y1; from N on, it is one of the `extra` messages.
    """

    position: int
    sources: np.ndarray
    bits: np.ndarray


def build_trellis(
    code: BinaryCode,
    problem: Problem,
    demand: Demand,
    extra: Sequence[int] = (),
    whole: bool = False,
) -> list[Section]:
    """The sections that bear on `demand`, or with `whole` those of the whole effective set.

    Paths also carry the values of the `extra` messages.
    """
    length = code.length
    columns = [*code.sums, *((message,) for message in extra), (demand.message,)]
    # An extra message sits after its last coded bit, so that the states need not carry it far.
    places = [*range(length), *(length - (row & -row).bit_length() for row in code.rows_of(extra))]
    order = [*sorted(range(len(places)), key=places.__getitem__), len(places)]
    rows = [
        sum(1 << step for step, position in enumerate(order) if message in columns[position])
        for message in problem.unknown(demand.receiver)
    ]
    rows = _shortest_spans(_connected(rows, -1 if whole else 1 << len(places)))
    sections = []
    for step, position in enumerate(order[:-1]):
        if any(row >> step & 1 for row in rows):
            if sum(_is_open(row, step + 1) for row in rows) > MAX_STATE_BITS:
                raise TrellisTooLargeError(
                    f"for {demand}, this code of length {length} has a trellis past the limit of "
                    f"2^{MAX_STATE_BITS} states; use a shorter or sparser code",
                    ("code",),
                )
            sections.append(_section(rows, step, position))
    return sections


def weight_counts(sections: Sequence[Section]) -> np.ndarray:
    """How many paths [wanted bit, weight] there are of each Hamming weight."""
    counts = np.eye(1, len(sections) + 1, dtype=np.uint64)
    for section in sections:
        reached = counts[section.sources]
        counts = np.where(section.bits[..., None], np.roll(reached, 1, axis=2), reached).sum(axis=1)
    return counts


def least_weight(sections: Sequence[Section]) -> tuple[int, int]:
    """The fewest coded bits in which members with different wanted bits differ, and how often."""
    # The Viterbi algorithm, counting ties. It carries one weight a state, unlike `weight_counts`.
    weights, counts = np.zeros(1, np.int64), np.ones(1)
    for section in sections:
        reached = weights[section.sources] + section.bits
        weights = reached.min(axis=1)
        counts = (counts[section.sources] * (reached == weights[:, None])).sum(axis=1)
    return int(weights[1]), int(counts[1])


def _connected(rows: Sequence[int], support: int) -> list[int]:
    """A basis of the part of the rows' span that is tied to the positions of `support`."""
    reduced = gf2.echelon(rows)
    while any(row & support and row & ~support for row in reduced):
        for row in reduced:
            support |= row if row & support else 0
    return [row for row in reduced if row & support]


def _shortest_spans(rows: list[int]) -> list[int]:
    """The trellis-oriented generator matrix: no two rows start, or end, in the same place.

    The given rows already end in different places.
    """
    by_start: dict[int, int] = {}
    for row in sorted(rows):
        while row & -row in by_start:
            row ^= by_start[row & -row]
        by_start[row & -row] = row
    return list(by_start.values())


def _is_open(row: int, step: int) -> bool:
    return row & ((1 << step) - 1) != 0 and row >> step != 0


def _section(rows: Sequence[int], step: int, position: int) -> Section:
    """A state is the coefficients of the open rows; a row that ends here gives it two edges."""
    before = [row for row in rows if _is_open(row, step)]
    ending = [row for row in rows if row >> step == 1]
    after = [row for row in rows if _is_open(row, step + 1)]
    effects = [
        (2 << before.index(row) if row in before else 0) | row >> step & 1 for row in ending + after
    ]
    edges = gf2.span(effects).reshape(-1, 1 << len(ending))
    return Section(position, (edges >> 1).astype(np.uint16), (edges & 1).astype(np.uint8))
