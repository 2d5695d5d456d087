"""The lattice of a code over Z_M (Construction A): all vectors that are a codeword modulo M."""

from __future__ import annotations

import numpy as np

from icpm.compiled import kernel


@kernel
def triangular_basis(rows: np.ndarray, ring: int) -> np.ndarray:
    """An upper-triangular (Hermite) basis of the lattice of the code that `rows` generate.

    Each diagonal entry divides `ring`. Once the coordinates before i are chosen, coordinate i of a
    lattice point is so fixed modulo basis[i, i], which lets a search go one coordinate at a time.
    """
    size = rows.shape[1]
    basis, rest = np.zeros((size, size), np.int64), np.empty(size, np.int64)
    for column in range(size):
        basis[column, column] = ring
    for row in rows:
        for column in range(size):
            rest[column] = row[column] % ring
        for column in range(size):
            pivot = basis[column]
            while rest[column]:  # Euclid's algorithm, on whole rows
                times = pivot[column] // rest[column]
                for later in range(column, size):
                    pivot[later], rest[later] = rest[later], (pivot[later] - times * rest[later])
                    rest[later] %= ring
    return basis


@kernel
def shortest_norm(basis: np.ndarray, ring: int, tests: np.ndarray, limit: int, enough: int) -> int:
    """The least |x|² below `limit` of a lattice point with x · `tests` ≠ 0 mod `ring`, or `limit`.

    This is Schnorr and Euchner's enumeration. It stops early at a norm of `enough` or less.
    """
    size = len(basis)
    # partial[i] is the point built from the first i rows, and norm[i] that of its first i entries.
    partial = np.zeros((size + 1, size), np.int64)
    norm, tried = np.zeros(size + 1, np.int64), np.zeros(size + 1, np.int64)
    level = 0
    while level >= 0 and limit > enough:
        step, turn = basis[level, level], tried[level]
        nearest = (partial[level, level] + step // 2) % step - step // 2
        away = step * ((turn + 1) // 2)
        # From the nearest to 0 outward, until every residue has had its turn. Of x and −x, only
        # the one that starts positive is needed, so after zeros the negative turns are skipped.
        if norm[level] == 0:
            value, turn = step * turn, 2 * turn - 1
        else:
            value = nearest + away if (turn % 2 == 1) == (nearest < 0) else nearest - away
        if norm[level] + value * value >= limit or turn * step >= ring:
            level -= 1
            continue
        tried[level] += 1
        times = (value - partial[level, level]) // step
        for column in range(size):
            entry = partial[level, column] + times * basis[level, column]
            partial[level + 1, column] = entry if abs(entry) < 1 << 30 else entry % ring
        norm[level + 1] = norm[level] + value * value
        if level + 1 < size:
            level += 1
            tried[level] = 0
            continue
        for test in range(tests.shape[1]):
            product = 0
            for column in range(size):
                product += partial[size, column] * tests[column, test]
            if product % ring:
                limit = norm[size]
    return limit
