"""The decoder's inner loops.

Codewords are taken a tile at a time, with time as the innermost loop, so that one vector
instruction serves many codewords whatever the size of the effective set.
"""

from __future__ import annotations

import numpy as np

from icpm.compiled import inline, kernel
from icpm.phy.vector_math import exp_negative, f32, log

_TILE = 256
_MAX_TILE_COSTS = 1 << 17
# Costs are capped so that their sums and differences stay finite. NaN counts as the cap, which
# turns a broken sample into an erasure.
_MAX_COST = 1e30


@inline
def _add_costs(
    received: np.ndarray, sent: np.ndarray, first: bool, cost: np.ndarray, count: int
) -> None:
    """Add snr·|y − s|² to `cost`. `received` has the rows I, Q and snr; `sent` is I, Q pairs."""
    real, imaginary, snr = received[0], received[1], received[2]
    for time in range(count):
        across, up = real[time] - sent[2 * time], imaginary[time] - sent[2 * time + 1]
        term = snr[time] * (across * across + up * up)
        term = term if term < f32(_MAX_COST) else f32(_MAX_COST)
        cost[time] = term if first else cost[time] + term


@inline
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
        cost, least = costs[candidate], work[bits[candidate]]
        for time in range(count):
            least[time] = cost[time] if cost[time] < least[time] else least[time]
    llr, least_one, total_zero, total_one = work[0], work[1], work[2], work[3]
    if exact and len(bits) > 2:
        for candidate in range(len(bits)):
            cost, least, total = costs[candidate], work[bits[candidate]], work[2 + bits[candidate]]
            for time in range(count):
                total[time] += exp_negative(cost[time] - least[time])
        for time in range(count):
            llr[time] = (llr[time] - least_one[time]) + log(total_one[time] / total_zero[time])
    else:
        for time in range(count):
            llr[time] -= least_one[time]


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

    Candidate j of a codeword has the symbols `points[:, offset ^ j]` and the bits `bits[:, j]`.
    `snrs` has one entry, or one a symbol; `priors` has no rows, or one a bit.
    """
    width, size = len(points), bits.shape[1]
    tile = max(16, min(_TILE, _MAX_TILE_COSTS // size))
    costs = np.empty((size, tile), np.float32)
    received = np.empty((3, tile), np.float32)
    work = np.empty((4, tile), np.float32)
    # A complex64 moves as one 64-bit word, which halves the loads of the table look-up.
    words, gathered = points.view(np.uint64), np.empty(tile, np.uint64)
    sent = gathered.view(np.float32)
    for start in range(0, len(offsets), tile):
        count = min(tile, len(offsets) - start)
        offset = offsets[start : start + count]
        for part in range(width):
            _load(symbols, snrs, start * width + part, width, received, count)
            table = words[part]
            for candidate in range(size):
                flip = np.uint32(candidate)
                for time in range(count):
                    gathered[time] = table[np.uint32(offset[time] ^ flip)]
                _add_costs(received, sent, part == 0, costs[candidate], count)
        for bit in range(len(priors)):
            prior = priors[bit, start : start + count]
            for candidate in range(size):
                if bits[bit, candidate]:
                    cost = costs[candidate]
                    for time in range(count):
                        cost[time] -= prior[time]
        for bit in range(len(bits)):
            _bit_llrs(costs, bits[bit], exact, work, count)
            llr, result = work[0], out[bit, start : start + count]
            if len(priors):
                prior = priors[bit, start : start + count]
                for time in range(count):
                    llr[time] -= prior[time]
            if out.itemsize == 1:
                for time in range(count):
                    result[time] = llr[time] > 0
            else:
                for time in range(count):
                    result[time] = llr[time]


@inline
def _load(
    symbols: np.ndarray, snrs: np.ndarray, first: int, step: int, received: np.ndarray, count: int
) -> None:
    """Copy every `step`-th symbol and its SNR into the rows I, Q and snr of `received`."""
    real, imaginary, snr = received[0], received[1], received[2]
    source = symbols[first:]
    if step == 1:  # spelled out because a constant stride is what lets the loop vectorise
        for time in range(count):
            real[time], imaginary[time] = source[time].real, source[time].imag
    else:
        for time in range(count):
            real[time], imaginary[time] = source[time * step].real, source[time * step].imag
    if len(snrs) == 1:
        for time in range(count):
            snr[time] = snrs[0]
    else:
        levels = snrs[first:]
        for time in range(count):
            level = levels[np.uint64(time * step)]
            snr[time] = level if level > 0 else f32(0)
