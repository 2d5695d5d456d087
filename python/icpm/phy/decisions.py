"""Exact maximum-likelihood bits, most of them without an exact exponential.

A decision needs only to know which of two sums of likelihoods is the larger. Sums of a rough
exponential settle that unless they are within a few percent of each other. Only those few
codewords go on to `table_llrs`, so the decisions are the signs of its LLRs, bit for bit.
"""

from __future__ import annotations

import numpy as np

from icpm.compiled import inline_uncounted, kernel
from icpm.phy.likelihoods import Row, fill_costs, load_symbols, table_llrs, tile_room
from icpm.vector_math import Scalar, f32, rough_exp_negative

# The rough exponential's error of 6.2%, and room for the rounding of the largest sums.
_CLEAR_RATIO = 1.09
# Smaller sums come near the exponential's floor, as when the SNR assumed is far too high.
_LEAST_SUM = 1e-26
_FIXED_TILE = 512


@kernel
def table_decisions(
    symbols: np.ndarray,
    snrs: np.ndarray,
    offsets: np.ndarray,
    points: np.ndarray,
    bits: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill the bytes `out` [bit, time] as `table_llrs` does by the exact rule without priors."""
    unclear = np.zeros(-(-len(offsets) // 8) * 8, np.uint8)
    if points.size == points.shape[2]:  # one coset, of one symbol a codeword
        halves, work = _halves_of(points[0, 0], bits), np.empty((5, _FIXED_TILE), np.float32)
        _decide_among_fixed_points(symbols, snrs, offsets, halves, points.size, work, out, unclear)
    else:
        _decide_roughly(symbols, snrs, offsets, points, bits, out, unclear)
    places, parts = _places_of(unclear), len(points)
    own_symbols = np.empty(len(places) * parts, np.complex64)
    own_snrs = np.empty(len(own_symbols), np.float32)
    for index in range(len(places)):
        for part in range(parts):
            source = places[index] * parts + part
            own_symbols[index * parts + part] = symbols[source]
            own_snrs[index * parts + part] = snrs[source if len(snrs) > 1 else 0]
    decided = np.empty((len(bits), len(places)), np.uint8)
    no_priors = np.empty((0, len(places)), np.float32)
    table_llrs(own_symbols, own_snrs, offsets[places], points, bits, no_priors, True, decided)
    for bit in range(len(bits)):
        for index in range(len(places)):
            out[bit, places[index]] = decided[bit, index]


@kernel
def _places_of(flags: np.ndarray) -> np.ndarray:
    """Where the bytes are not 0. Most are, so they are looked at eight at a time."""
    places, count = np.empty(len(flags), np.int64), 0
    words = flags.view(np.uint64)
    for word in range(len(words)):
        if words[word]:
            for place in range(8 * word, 8 * word + 8):
                places[count] = place
                count += flags[place]
    return places[:count]


@kernel
def _decide_roughly(
    symbols: np.ndarray,
    snrs: np.ndarray,
    offsets: np.ndarray,
    points: np.ndarray,
    bits: np.ndarray,
    out: np.ndarray,
    unclear: np.ndarray,
) -> None:
    """Decide every bit, and set `unclear` to 1 for each codeword of which one may be wrong."""
    width, room = points.shape[2], tile_room(bits.shape[1])
    costs, sums, tables = room[0], room[1][:2], points.reshape(len(points), -1)
    for start in range(0, len(offsets), costs.shape[1]):
        offset = offsets[start : start + costs.shape[1]]
        fill_costs(symbols, snrs, start, offset, tables, width, room)
        for bit in range(len(bits)):
            sums.fill(0)
            _sum_halves(costs, bits[bit], sums, len(offset))
            flip = np.uint32((1 << bit) & (width - 1))
            _compare(sums[0], sums[1], offset, flip, out[bit, start:], unclear[start:])


@kernel
def _halves_of(points: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """The points [bit, value, point], padded to a multiple of four with NaN, which adds nothing."""
    most = 0
    for bit in range(len(bits)):
        ones = np.count_nonzero(bits[bit])
        most = max(most, ones, bits.shape[1] - ones)
    halves = np.full((len(bits), 2, -(-most // 4) * 4), np.nan, np.complex64)
    filled = np.zeros((len(bits), 2), np.int64)
    for bit in range(len(bits)):
        for candidate in range(bits.shape[1]):
            value = bits[bit, candidate]
            halves[bit, value, filled[bit, value]] = points[candidate]
            filled[bit, value] += 1
    return halves


@inline_uncounted
def _decide_among_fixed_points(
    symbols: np.ndarray,
    snrs: np.ndarray,
    offsets: np.ndarray,
    halves: np.ndarray,
    width: int,
    work: np.ndarray,
    out: np.ndarray,
    unclear: np.ndarray,
) -> None:
    """`_decide_roughly` where the side information leaves the same points for every symbol."""
    real, imaginary, snr, tile = work[0], work[1], work[2], work.shape[1]
    for start in range(0, len(offsets), tile):
        count = min(tile, len(offsets) - start)
        load_symbols(symbols, snrs, start, 1, work, count)
        for bit in range(len(halves)):
            for value in range(2):
                totals = work[3 + value]
                for time in range(count):
                    totals[time] = 0
                for first in range(0, halves.shape[2], 4):
                    _add_four(real, imaginary, snr, halves[bit, value, first:], totals, count)
            offset, flip = offsets[start : start + count], np.uint32((1 << bit) & (width - 1))
            _compare(work[3], work[4], offset, flip, out[bit, start:], unclear[start:])


@inline_uncounted
def _sum_halves(costs: np.ndarray, bits: np.ndarray, sums: np.ndarray, count: int) -> None:
    for candidate in range(len(bits)):
        _add_rough_likelihoods(costs[candidate], sums[bits[candidate]], count)


@inline_uncounted
def _add_rough_likelihoods(costs: Row, totals: Row, count: int) -> None:
    for time in range(count):
        totals[time] += rough_exp_negative(costs[time], f32(1))


@inline_uncounted
def _add_four(real: Row, imaginary: Row, snr: Row, points: Row, totals: Row, count: int) -> None:
    """Four points at a time share the loads that would bound the loop."""
    a, b, c, d = points[0], points[1], points[2], points[3]
    for time in range(count):
        i, q, level = real[time], imaginary[time], abs(snr[time])
        total = _rough_likelihood(i - a.real, q - a.imag, level)
        total += _rough_likelihood(i - b.real, q - b.imag, level)
        total += _rough_likelihood(i - c.real, q - c.imag, level)
        totals[time] += total + _rough_likelihood(i - d.real, q - d.imag, level)


@inline_uncounted
def _rough_likelihood(error_i: Scalar, error_q: Scalar, snr: Scalar) -> Scalar:
    return rough_exp_negative(error_i * error_i + error_q * error_q, snr)


@inline_uncounted
def _compare(
    zeros: Row, ones: Row, offsets: np.ndarray, flip: Scalar, out: np.ndarray, unclear: np.ndarray
) -> None:
    """The wanted bit is the candidates' bit, unless the coset's offset inverts it."""
    for time in range(len(offsets)):
        is_one = ones[time] > f32(_CLEAR_RATIO) * zeros[time] + f32(_LEAST_SUM)
        is_zero = zeros[time] > f32(_CLEAR_RATIO) * ones[time] + f32(_LEAST_SUM)
        out[time] = is_one != (np.uint32(offsets[time] & flip) != 0)
        unclear[time] |= np.uint8(is_one == is_zero)
