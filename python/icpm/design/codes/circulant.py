"""The search for the circulant code over Z_M with the largest side information gain.

Scaling a first row by a unit, shifting it, or taking every a-th entry for an a coprime to K, only
renames messages and coordinates. So the first entry is a divisor of M, and for a prime power 1.
"""

from __future__ import annotations

import math

import numpy as np

from icpm.analysis.ring_gain import squared_distance
from icpm.coding.lattice import shortest_norm, triangular_basis
from icpm.coding.ring_code import RingCode, circulant_rows
from icpm.compiled import inline, kernel
from icpm.design.budget import Budget

_ROWS_AT_ONCE = 1024
_WORK_PER_ROW = 0.05
#: Of finding one distance, for each entry of a K × K × K cube.
_WORK_PER_TEST = 0.011
_WORK_PER_SET = 30


class CirculantSearch:
    """Tries every first row, in a scrambled order so that an early stop has sampled them all.

    Gains are compared in integers, so the same rows lead to the same `best` on every host.
    """

    def __init__(self, ring: int, messages: int) -> None:
        self._ring, self._messages = ring, messages
        divisors = [divisor for divisor in range(1, ring) if ring % divisor == 0]
        prime_power = all(divisor % divisors[1] == 0 for divisor in divisors[1:])
        self._firsts = np.array(divisors[:1] if prime_power else divisors)
        self.rows = len(self._firsts) * ring ** (messages - 1)
        self.tried = 0
        # Steps of the golden ratio spread evenly over the rows, however early they stop.
        self._stride = self.rows * 618034 // 1000000 or 1
        while math.gcd(self._stride, self.rows) != 1:
            self._stride += 1
        self._unknown_sets = _sets_up_to_shifts(messages)
        self._adopt([1] + [0] * (messages - 1))

    @property
    def finished(self) -> bool:
        return self.tried == self.rows or self._messages == 1

    def improve(self, budget: Budget) -> None:
        row = np.zeros(self._messages, np.int64)
        while not (self.finished or budget.exhausted):
            count = min(_ROWS_AT_ONCE, self.rows - self.tried)
            first = self.tried * self._stride % self.rows
            order = np.array([first, self._stride, self.rows, count])
            beaten, tests = _skip_worse(
                self._ring, self._firsts, order, self._unknown_sets, self._needed, row
            )
            self.tried += min(beaten + 1, count)
            budget.spend(_WORK_PER_ROW * beaten + _WORK_PER_TEST * tests * self._messages**3)
            if beaten < count:
                self._adopt(row.tolist())
                budget.spend(_WORK_PER_SET * len(self._unknown_sets))
            budget.watch.activity = f"{self.tried / self.rows:.0%} of the circulant codes tried"

    def _adopt(self, first_row: list[int]) -> None:
        """Make this the best code, and work out the d_S² that a better one needs for each |S|."""
        self.best = RingCode(self._ring, circulant_rows(first_row))
        worst, worst_size = 0, 0
        for unknown in self._unknown_sets.tolist():
            known = [m for m in range(1, self._messages + 1) if not unknown >> (m - 1) & 1]
            squared = squared_distance(self.best, known)
            if not worst or squared**worst_size < worst ** len(known):
                worst, worst_size = squared, len(known)
        sizes = range(self._messages)
        self._needed = np.array([_root(worst**size, worst_size or 1) + 1 for size in sizes])


def _root(value: int, degree: int) -> int:
    """The largest integer whose power of `degree` is at most `value`."""
    root = round(value ** (1 / degree))
    return root if root**degree <= value else root - 1


def _sets_up_to_shifts(messages: int) -> np.ndarray:
    """Masks of some but not all messages, one for each cyclic pattern, fewest members first."""
    whole = (1 << messages) - 1
    patterns = {
        min((mask << shift | mask >> (messages - shift)) & whole for shift in range(messages))
        for mask in range(1, whole)
    }
    return np.array(sorted(patterns, key=lambda mask: (mask.bit_count(), mask)), np.int64)


@inline
def _is_first_of_its_kind(row: np.ndarray, ring: int) -> bool:
    """False for a row that is plainly singular, or a renaming of one that sorts before it."""
    total, size = 0, len(row)
    for entry in row:
        total += entry
    if math.gcd(total, ring) != 1:  # the sum divides the determinant
        return False
    for multiplier in range(2, size):
        if math.gcd(multiplier, size) != 1:
            continue
        for place in range(1, size):
            other = row[place * multiplier % size]
            if other < row[place]:
                return False
            if other > row[place]:
                break
    return True


@inline
def _subcode(
    row: np.ndarray, members: int, ring: int, scratch: np.ndarray
) -> tuple[np.ndarray, int]:
    """The lattice basis for the generators in the mask `members`, and how many are left out."""
    size, count = len(row), 0
    for shift in range(size):
        if members >> shift & 1:
            for place in range(size):
                scratch[count, place] = row[place - shift]
            count += 1
    return triangular_basis(scratch[:count], ring), size - count


@kernel
def _skip_worse(
    ring: int,
    firsts: np.ndarray,
    order: np.ndarray,
    unknown_sets: np.ndarray,
    needed: np.ndarray,
    row: np.ndarray,
) -> tuple[int, int]:
    """How many rows fail before one, left in `row`, is invertible with each d_S² ≥ needed[|S|].

    `order` is the first row's number, the stride, the modulus, and how many rows to try. The
    second result counts the subcodes that were tested.
    """
    size, number, tests = len(row), order[0], 0
    scratch, identity = np.zeros((size, size), np.int64), np.zeros((size, size), np.int64)
    for place in range(size):
        identity[place, place] = 1
    for step in range(order[3]):
        rest, number = number, (number + order[1]) % order[2]
        for place in range(1, size):
            rest, row[place] = divmod(rest, ring)
        row[0] = firsts[rest]
        better = _is_first_of_its_kind(row, ring)
        if not better:
            continue
        for index in range(len(unknown_sets) + 1):
            # All messages come second: a cheap test, but the first set rules out more rows.
            members = (1 << size) - 1 if index == 1 else unknown_sets[max(index - 1, 0)]
            basis, known = _subcode(row, members, ring, scratch)
            tests += 1
            if known:
                least = needed[known]
                better = shortest_norm(basis, ring, identity, least, least - 1) == least
            else:  # the code is invertible if its lattice holds every integer point
                for place in range(size):
                    better &= basis[place, place] == 1
            if not better:
                break
        if better:
            return step, tests
    return int(order[3]), tests
