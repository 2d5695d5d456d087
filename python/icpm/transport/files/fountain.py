"""A systematic random linear fountain code over GF(2). docs/frame-format-contents.md specifies it.

A generation of k source pieces is followed by any number of repair pieces, each the XOR of source
pieces that its number picks. Any k pieces and a few more give the generation back. A piece can be
made from its number alone, which is how a receiver codes its side information again.
"""

from __future__ import annotations

import numpy as np

from icpm.compiled import inline, inline_uncounted, kernel
from icpm.phy.random import splitmix64

u64 = np.uint64

#: Up to this many source pieces, a repair piece takes each with probability 1/2. In a larger
#: generation it takes _SPARSE_TERMS, which bounds its cost and still covers every lost piece.
_DENSE_PIECES = 1024
_SPARSE_TERMS = 512
# Elimination clears this many columns at a time.
_STRIP = 8
# So many equations take each stretch of the source pieces in turn, while it is in the cache.
_ROWS = 32


def as_words(pieces: np.ndarray) -> np.ndarray:
    """uint8 [piece, byte] as uint64 [piece, word], filled up with zeros."""
    padded = np.zeros((len(pieces), -(-pieces.shape[1] // 8) * 8), np.uint8)
    padded[:, : pieces.shape[1]] = pieces
    return padded.view(u64)


def repair_pieces(source: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The pieces with these `numbers`, all k or more, for `source` [piece, word] of k pieces."""
    repair = np.zeros((len(numbers), source.shape[1]), u64)
    _equations(source, np.asarray(numbers, np.int64), np.full(len(source), -1), 0, repair)
    return repair


def recover(
    source: np.ndarray, missing: np.ndarray, numbers: np.ndarray, repair: np.ndarray
) -> np.ndarray | None:
    """The `missing` rows of `source`, from the `repair` pieces with these `numbers`.

    The result is None if those do not determine them all.

    >>> source = as_words(np.arange(24, dtype=np.uint8).reshape(3, 8))
    >>> numbers = np.arange(3, 9)
    >>> found = recover(source, np.array([0, 2]), numbers, repair_pieces(source, numbers))
    >>> bool((found == source[[0, 2]]).all())
    True
    """
    if len(numbers) < len(missing):
        return None
    unknowns = np.full(len(source), -1)
    unknowns[missing] = np.arange(len(missing))
    coefficient_words = -(-len(missing) // 64)
    system = np.zeros((len(numbers), coefficient_words + source.shape[1]), u64)
    system[:, coefficient_words:] = repair
    _equations(source, np.asarray(numbers, np.int64), unknowns, coefficient_words, system)
    solved = _eliminate(system, len(missing))
    return system[: len(missing), coefficient_words:] if solved else None


def is_sufficient(source_pieces: int, numbers: np.ndarray) -> bool:
    """Whether the repair pieces with these `numbers` alone give a generation of this size."""
    source, repair = np.zeros((source_pieces, 1), u64), np.zeros((len(numbers), 1), u64)
    return recover(source, np.arange(source_pieces), numbers, repair) is not None


def warm_up() -> None:
    """Load or compile the kernels."""
    source = np.zeros((1, 1), u64)
    recover(source, np.zeros(1, int), np.ones(1, int), source)


@inline_uncounted
def _xor_into(target: np.ndarray, term: np.ndarray) -> None:
    for word in range(len(term)):
        target[word] ^= term[word]


@inline
def _draw_terms(number: int, pieces: int, terms: np.ndarray) -> None:
    """Set a bit of `terms` for each source piece in repair piece `number`."""
    key = splitmix64(0, number)
    if pieces <= _DENSE_PIECES:
        for word in range(len(terms)):
            terms[word] = splitmix64(key, word)
        if pieces % 64:
            terms[-1] &= (u64(1) << u64(pieces % 64)) - u64(1)
    else:
        terms[:] = 0
        for draw in range(_SPARSE_TERMS):
            piece = (splitmix64(key, draw) >> u64(32)) * u64(pieces) >> u64(32)
            terms[piece >> u64(6)] ^= u64(1) << (piece & u64(63))
    always = number % pieces  # so that no repair piece is empty
    terms[always >> 6] |= u64(1) << u64(always & 63)


@inline
def _trailing_zeros(word: np.uint64) -> int:
    # The exponent of the lowest set bit as a float; Numba has no public count of trailing zeros.
    lowest = word & (~word + u64(1))
    return int(np.float64(lowest).view(np.int64) >> 52) - 1023


@kernel
def _equations(
    source: np.ndarray, numbers: np.ndarray, unknowns: np.ndarray, split: int, system: np.ndarray
) -> None:
    """XOR each row's known terms into its words from `split` on, and mark its unknown ones before.

    `unknowns` gives each source piece's column, or −1 if it is known.
    """
    terms = np.empty((_ROWS, (len(source) + 63) // 64), u64)
    for first in range(0, len(numbers), _ROWS):
        rows = system[first : first + _ROWS]
        for row in range(len(rows)):
            _draw_terms(numbers[first + row], len(source), terms[row])
        _add_terms(source, terms, unknowns, split, rows)


@inline_uncounted
def _add_terms(
    source: np.ndarray, terms: np.ndarray, unknowns: np.ndarray, split: int, equations: np.ndarray
) -> None:
    for word in range(terms.shape[1]):
        for row in range(len(equations)):
            left, total = terms[row, word], equations[row, split:]
            while left:
                piece = 64 * word + _trailing_zeros(left)
                left &= left - u64(1)
                column = unknowns[piece]
                if column < 0:
                    _xor_into(total, source[piece])
                else:
                    equations[row, column >> 6] |= u64(1) << u64(column & 63)


@kernel
def _eliminate(system: np.ndarray, columns: int) -> bool:
    """Gauss-Jordan elimination by the method of the four Russians; False if the rank is short."""
    sums = np.zeros((1 << _STRIP, system.shape[1]), u64)
    for first in range(0, columns, _STRIP):
        width = min(_STRIP, columns - first)
        if not _find_pivots(system, first, width):
            return False
        _clear_strip(system, first, width, sums)
    return True


@inline_uncounted
def _strip_of(system: np.ndarray, row: int, first: int) -> int:
    return int(system[row, first >> 6] >> u64(first & 63) & u64((1 << _STRIP) - 1))


@inline_uncounted
def _find_pivots(system: np.ndarray, first: int, width: int) -> bool:
    """Make the rows from `first` on an identity matrix in the `width` columns from `first` on."""
    for bit in range(width):
        pivot, row = first + bit, first + bit
        while row < len(system):
            for earlier in range(bit):
                if _strip_of(system, row, first) >> earlier & 1:
                    _xor_into(system[row], system[first + earlier])
            if _strip_of(system, row, first) >> bit & 1:
                break
            row += 1
        if row == len(system):
            return False
        for word in range(system.shape[1]):
            system[row, word], system[pivot, word] = system[pivot, word], system[row, word]
        for earlier in range(first, pivot):
            if _strip_of(system, earlier, first) >> bit & 1:
                _xor_into(system[earlier], system[pivot])
    return True


@inline_uncounted
def _clear_strip(system: np.ndarray, first: int, width: int, sums: np.ndarray) -> None:
    """Tabulate all sums of the pivot rows, and clear every other row's strip with one of them."""
    start = first >> 6
    for choice in range(1, 1 << width):
        total, rest = sums[choice, start:], sums[choice & (choice - 1), start:]
        pivot = system[first + _trailing_zeros(u64(choice)), start:]
        for word in range(len(total)):
            total[word] = rest[word] ^ pivot[word]
    for row in range(len(system)):
        if not first <= row < first + width:
            _xor_into(system[row, start:], sums[_strip_of(system, row, first), start:])
