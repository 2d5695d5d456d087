"""Exact maximum-likelihood bits, most of them without an exact exponential.

A decision needs only to know which of two sums of likelihoods is the larger. Sums of a rough
exponential settle that unless they are within a few percent of each other. Only those few
codewords go on to `table_llrs`, so the decisions are the signs of its LLRs, bit for bit.
"""

from __future__ import annotations

import numpy as np

from icpm.compiled import inline_uncounted, kernel
from icpm.phy.likelihoods import Row, add_costs, load_symbols, table_llrs, tile_size
from icpm.vector_math import Scalar, f32, rough_exp_negative

# The rough exponential's error of 6.2%, and room for the rounding of the largest sums.
_CLEAR_RATIO = 1.09
# Smaller sums come near the exponential's floor, as when the SNR assumed is far too high.
_LEAST_SUM = 1e-26
_FIXED_TILE = 1024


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
    parts, _, width = points.shape
    # Where the side information leaves the same points for every symbol, no costs are stored.
    is_fixed = points.size == width
    tile = _FIXED_TILE if is_fixed else tile_size(bits.shape[1])
    costs = np.empty((0 if is_fixed else bits.shape[1], tile), np.float32)
    work, sums = np.empty((4, tile), np.float32), np.empty((2, tile), np.float32)
    tables, gathered = points.reshape(parts, -1), np.empty(tile, np.uint64)
    firsts = np.empty(tile, np.uint32)
    for start in range(0, len(offsets), tile):
        count = min(tile, len(offsets) - start)
        offset = offsets[start : start + count]
        if is_fixed:
            load_symbols(symbols, snrs, start, 1, work, count)
        else:
            for time in range(count):
                firsts[time] = offset[time] & np.uint32(-width)
            for part in range(parts):
                load_symbols(symbols, snrs, start * parts + part, parts, work, count)
                add_costs(work, tables[part], width, firsts[:count], part, gathered, costs)
        for bit in range(len(bits)):
            sums.fill(0)
            if is_fixed:
                _sum_halves_of_points(work, tables[0], bits[bit], sums, count)
            else:
                _sum_halves(costs, bits[bit], sums, count)
            flip = np.uint32((1 << bit) & (width - 1))
            _compare(sums[0], sums[1], offset, flip, out[bit, start:], unclear[start:])


@inline_uncounted
def _sum_halves(costs: np.ndarray, bits: np.ndarray, sums: np.ndarray, count: int) -> None:
    for candidate in range(len(bits)):
        _add_rough_likelihoods(costs[candidate], sums[bits[candidate]], count)


@inline_uncounted
def _add_rough_likelihoods(costs: Row, totals: Row, count: int) -> None:
    for time in range(count):
        totals[time] += rough_exp_negative(costs[time])


@inline_uncounted
def _sum_halves_of_points(
    received: np.ndarray, points: np.ndarray, bits: np.ndarray, sums: np.ndarray, count: int
) -> None:
    """Two points at a time, which share the loads that bound the loop."""
    real, imaginary, snr = received[0], received[1], received[2]
    for value in range(2):
        waiting = -1
        for candidate in range(len(bits)):
            if bits[candidate] == value and waiting < 0:
                waiting = candidate
            elif bits[candidate] == value:
                pair = points[waiting], points[candidate]
                _add_pair(real, imaginary, snr, pair, sums[value], count)
                waiting = -1
        if waiting >= 0:  # a point that is not a number has the least likelihood that there is
            pair = points[waiting], np.complex64(np.nan)
            _add_pair(real, imaginary, snr, pair, sums[value], count)


@inline_uncounted
def _add_pair(real: Row, imaginary: Row, snr: Row, pair: Scalar, totals: Row, count: int) -> None:
    first, second = pair
    for time in range(count):
        i, q, level = real[time], imaginary[time], abs(snr[time])
        one = _rough_likelihood(i - first.real, q - first.imag, level)
        totals[time] += one + _rough_likelihood(i - second.real, q - second.imag, level)


@inline_uncounted
def _rough_likelihood(error_i: Scalar, error_q: Scalar, snr: Scalar) -> Scalar:
    return rough_exp_negative(snr * (error_i * error_i + error_q * error_q))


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
