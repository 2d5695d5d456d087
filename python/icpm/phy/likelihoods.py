"""The soft demapper's inner loops: log-MAP, or max-log, over a table of candidate points.

A candidate's *cost* is its negative log-likelihood, snr·|y − s|², less the priors of its bits.

Codewords are taken a tile at a time, with time as the innermost loop, so that one vector
instruction serves many codewords whatever the size of the effective set.
"""

from __future__ import annotations

import numpy as np

from icpm.compiled import inline, inline_uncounted, kernel
from icpm.phy.strided import TILE
from icpm.vector_math import Scalar, exp_negative, f32, log, smaller

#: One float32 for each codeword of a tile.
Row = np.ndarray
#: The costs [candidate, time], four rows to work in, and two more that `fill_costs` needs.
TileRoom = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]

_MAX_TILE_COSTS = 1 << 17
# Costs are capped so that their sums and differences stay finite. NaN counts as the cap, which
# turns a broken sample into an erasure.
_MAX_COST = 1e30


@kernel
def table_llrs(
    symbols: np.ndarray,
    snrs: np.ndarray,
    offsets: np.ndarray,
    points: np.ndarray,
    bits: np.ndarray,
    priors: np.ndarray,
    exact: bool,
    out: np.ndarray,
) -> None:
    """Fill `out` [bit, time] with LLRs, or with their signs if it holds bytes.

    `offsets` are those of Cosets, and `points` is [symbol, coset, candidate]. Candidate j has the
    bits `bits[:, j]`. `snrs` has one entry, or one a symbol; `priors` has no rows, or one a bit.
    """
    width, room = points.shape[2], tile_room(bits.shape[1])
    costs, work, tables = room[0], room[1], points.reshape(len(points), -1)
    for start in range(0, len(offsets), costs.shape[1]):
        offset = offsets[start : start + costs.shape[1]]
        count = len(offset)
        fill_costs(symbols, snrs, start, offset, tables, width, room)
        for bit in range(len(priors)):
            _flip(priors[bit, start:], offset, bit, width, work[0])
            _add_priors(work[0], bits[bit], count, costs)
        for bit in range(len(bits)):
            _bit_llrs(costs, bits[bit], exact, work, count)
            _flip(work[0], offset, bit, width, work[1])
            if len(priors):
                _add_scaled(priors[bit, start:], f32(-1), work[1], count)
            _store(work[1], out[bit, start:], count)


@inline
def tile_room(candidates: int) -> TileRoom:
    """Room for so many codewords at a time that their costs stay in the cache."""
    tile = max(16, min(TILE, _MAX_TILE_COSTS // candidates))
    costs, work = np.empty((candidates, tile), np.float32), np.empty((4, tile), np.float32)
    return costs, work, np.empty(tile, np.uint32), np.empty(tile, np.uint64)


@inline_uncounted
def fill_costs(
    symbols: np.ndarray,
    snrs: np.ndarray,
    start: int,
    offsets: np.ndarray,
    tables: np.ndarray,
    width: int,
    room: TileRoom,
) -> None:
    """Work out the costs of the codewords from `start` on, which have these `offsets`.

    `tables` is [symbol, point], with `width` points a coset.
    """
    costs, work, firsts, gathered = room
    parts, count = len(tables), len(offsets)
    for time in range(count):
        firsts[time] = offsets[time] & np.uint32(-width)
    for part in range(parts):
        load_symbols(symbols, snrs, start * parts + part, parts, work, count)
        _add_costs(work, tables[part], width, firsts[:count], part, gathered, costs)


@inline_uncounted
def load_symbols(
    symbols: np.ndarray, snrs: np.ndarray, first: int, step: int, received: np.ndarray, count: int
) -> None:
    """Copy every `step`-th symbol and its SNR into the rows I, Q and snr of `received`."""
    real, imaginary, snr = received[0], received[1], received[2]
    source, levels = symbols[first:], snrs[first:]
    if step == 1:  # written apart because a constant stride is what lets the loops vectorise
        for time in range(count):
            real[time], imaginary[time] = source[time].real, source[time].imag
    else:
        for time in range(count):
            real[time], imaginary[time] = source[time * step].real, source[time * step].imag
    if len(snrs) == 1:
        level = snrs[0]
        for time in range(count):
            snr[time] = level
    elif step == 1:
        for time in range(count):
            snr[time] = levels[time]
    else:
        for time in range(count):
            snr[time] = levels[time * step]


@inline_uncounted
def _add_costs(
    received: np.ndarray,
    table: np.ndarray,
    width: int,
    firsts: np.ndarray,
    part: int,
    gathered: np.ndarray,
    costs: np.ndarray,
) -> None:
    """Add snr·|y − s|² to each candidate's costs, which the first `part` of a codeword starts.

    `table` has `width` points a coset, and `firsts` is where each codeword's coset starts in it.
    """
    real, imaginary, snr, count = received[0], received[1], received[2], len(firsts)
    words, sent = table.view(np.uint64), gathered.view(np.complex64)
    for candidate in range(len(costs)):
        target = received[3] if part else costs[candidate]
        if len(table) <= 2 * width:  # choosing between two cosets needs no look-up
            pair = table[candidate], table[len(table) - width + candidate]
            _costs_of_pair(real, imaginary, snr, pair, firsts, target)
        else:
            _gather(words[candidate:], firsts, gathered)
            _costs_of_points(real, imaginary, snr, sent, target, count)
        if part:
            _add_scaled(target, f32(1), costs[candidate], count)


@inline_uncounted
def _add_priors(prior: np.ndarray, bits: np.ndarray, count: int, costs: np.ndarray) -> None:
    for candidate in range(len(costs)):
        if bits[candidate]:
            _add_scaled(prior, f32(-1), costs[candidate], count)


@inline_uncounted
def _bit_llrs(
    costs: np.ndarray, bits: np.ndarray, exact: bool, work: np.ndarray, count: int
) -> None:
    """Put the LLRs of one bit into work[0]; `bits[j]` is that bit of candidate j."""
    # Each half is summed relative to its own best term, so neither sum can underflow.
    for value in range(2):
        least, total = work[value], work[2 + value]
        for time in range(count):
            least[time] = f32(np.inf)
            total[time] = f32(0)
    for candidate in range(len(bits)):
        _keep_least(costs[candidate], work[bits[candidate]], count)
    summed = exact and len(bits) > 2
    if summed:
        for candidate in range(len(bits)):
            value = bits[candidate]
            _add_likelihoods(costs[candidate], work[value], work[2 + value], count)
    _add_scaled(work[1], f32(-1), work[0], count)
    if summed:
        _add_log_ratios(work[3], work[2], work[0], count)


# The innermost loops are functions of their own because older LLVMs vectorise them only so.


@inline_uncounted
def _flip(llrs: Row, offsets: np.ndarray, bit: int, width: int, flipped: Row) -> None:
    """Between LLRs of a candidate's bit and of the wanted bit, which the offset may invert."""
    mask = np.uint32((1 << bit) & (width - 1))
    for time in range(len(offsets)):
        flipped[time] = -llrs[time] if np.uint32(offsets[time] & mask) else llrs[time]


@inline_uncounted
def _store(llrs: Row, out: np.ndarray, count: int) -> None:
    if out.itemsize == 1:
        for time in range(count):
            out[time] = llrs[time] > 0
    else:
        for time in range(count):
            out[time] = llrs[time]


@inline_uncounted
def _gather(table: np.ndarray, firsts: np.ndarray, words: np.ndarray) -> None:
    # A complex64 moves as one 64-bit word, which halves the loads of the look-up.
    for time in range(len(firsts)):
        words[time] = table[firsts[time]]


@inline
def _cost(error_i: Scalar, error_q: Scalar, snr: Scalar) -> Scalar:
    cost = abs(snr * (error_i * error_i + error_q * error_q))
    return cost if cost < f32(_MAX_COST) else f32(_MAX_COST)


@inline_uncounted
def _costs_of_points(
    real: Row, imaginary: Row, snr: Row, sent: np.ndarray, costs: Row, count: int
) -> None:
    for time in range(count):
        error_i, error_q = real[time] - sent[time].real, imaginary[time] - sent[time].imag
        costs[time] = _cost(error_i, error_q, snr[time])


@inline_uncounted
def _costs_of_pair(
    real: Row, imaginary: Row, snr: Row, pair: Scalar, firsts: np.ndarray, costs: Row
) -> None:
    """The costs of `pair[0]` in the first coset, and of `pair[1]` in the second."""
    in_first, in_second = pair
    for time in range(len(firsts)):
        error_i = real[time] - (in_second.real if firsts[time] else in_first.real)
        error_q = imaginary[time] - (in_second.imag if firsts[time] else in_first.imag)
        costs[time] = _cost(error_i, error_q, snr[time])


@inline_uncounted
def _add_scaled(terms: Row, factor: Scalar, totals: Row, count: int) -> None:
    for time in range(count):
        totals[time] += factor * terms[time]


@inline_uncounted
def _keep_least(costs: Row, least: Row, count: int) -> None:
    for time in range(count):
        least[time] = smaller(costs[time], least[time])


@inline_uncounted
def _add_likelihoods(costs: Row, least: Row, totals: Row, count: int) -> None:
    for time in range(count):
        totals[time] += exp_negative(costs[time] - least[time])


@inline_uncounted
def _add_log_ratios(ones: Row, zeros: Row, llrs: Row, count: int) -> None:
    for time in range(count):
        llrs[time] += log(ones[time] / zeros[time])
