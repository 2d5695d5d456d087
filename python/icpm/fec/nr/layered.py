"""Layered decoding along the lifting, in 8-bit fixed point.

A layer is a row of the base graph, and a vector holds 32 of its checks. Checks follow the
approximate-min* rule (Jones, Vallés, Smith and Villasenor, 2003): the least reliable bit gets the
box-plus of all others, and the others get the box-plus of all. That takes one box-plus an edge,
and loses far less than offset min-sum on the low-degree checks of these codes.

`totals` has the a-posteriori LLRs, a column every `width + LANES` bytes, where `width` is the
lifting in whole vectors. Here a negative LLR means 1. A layer writes a column back as it saw it,
shifted, and the next one to read it makes up for that. The first vector is repeated after the
column's end, so that a read can run over it.
"""

from __future__ import annotations

import numpy as np

from icpm.compiled import brief_kernel, inline, inline_uncounted, kernel, subroutine
from icpm.fec.byte_vectors import (
    LANES,
    Vector,
    add_signed,
    add_unsigned,
    any_negative,
    either,
    larger,
    load,
    magnitude,
    quarter,
    smaller,
    splat,
    store,
    subtract,
    subtract_signed,
    subtract_unsigned,
    where_equal,
    where_negative,
    with_sign,
    xor,
)
from icpm.vector_math import Scalar, f32, i32

#: Steps of the fixed-point LLR in one unit. Finer steps saturate sooner, which costs more.
STEPS = 5
# Replies stay well inside a byte. One of them can overrule even a confident error of the channel,
# such as an impulse leaves.
_MAX_REPLY = 47
_MAX_CHANNEL = 36
# log(1 + exp(−x)) is taken as the line (_REACH − x) / 4 in steps, down to 0.
_REACH = 11
# Decoding stops once the checks' reliability has not grown by 1/128 for so many iterations.
_PATIENCE = 8


@inline
def _box_plus(a: Vector, b: Vector, rounding: int) -> Vector:
    """min(a, b) − f(|a − b|) + f(a + b), where f(x) stands for log(1 + exp(−x))."""
    low, high = smaller(a, b), larger(a, b)
    near = subtract_unsigned(splat(_REACH), subtract(high, low))
    correction = smaller(near, add_unsigned(low, low))  # four times the difference of the f's
    return subtract_unsigned(low, quarter(add_unsigned(correction, splat(rounding))))


@inline_uncounted
def _take_input(totals: np.ndarray, source: int, messages: np.ndarray, slot: int) -> Vector:
    """What bits tell their checks. It stays in place of the checks' last replies."""
    total = load(totals, source)
    # A saturated total stands for a larger sum, so nothing is taken off it. Otherwise a few wrong
    # replies in a row could turn over a punctured bit, which has twenty, and the word with it.
    saturated = add_unsigned(magnitude(total), splat(1))
    llr = where_negative(saturated, total, subtract_signed(total, load(messages, slot)))
    store(messages, slot, llr)
    return llr


@inline_uncounted
def _read_layer(
    sources: np.ndarray, totals: np.ndarray, messages: np.ndarray, checks: np.ndarray
) -> None:
    """Fill `checks` with the least input, the reply to it, the reply to the rest, and the sign."""
    degree, vectors = sources.shape
    width = vectors * LANES
    for vector in range(vectors):
        lane = vector * LANES
        first = _take_input(totals, sources[0, vector], messages, lane)
        second = _take_input(totals, sources[1, vector], messages, width + lane)
        sign = xor(first, second)
        least = smaller(magnitude(first), magnitude(second))
        others = larger(magnitude(first), magnitude(second))
        for edge in range(2, degree):
            llr = _take_input(totals, sources[edge, vector], messages, edge * width + lane)
            sign, size = xor(sign, llr), magnitude(llr)
            others = _box_plus(others, larger(least, size), 2)
            least = smaller(least, size)
        store(checks[0], lane, least)
        store(checks[1], lane, smaller(others, splat(_MAX_REPLY)))
        store(checks[2], lane, smaller(_box_plus(others, least, 0), splat(_MAX_REPLY)))
        store(checks[3], lane, sign)


@inline_uncounted
def _write_layer(
    targets: np.ndarray, size: int, totals: np.ndarray, messages: np.ndarray, checks: np.ndarray
) -> None:
    width = checks.shape[1]
    for lane in range(0, width, LANES):
        least, sign = load(checks[0], lane), load(checks[3], lane)
        to_least, to_rest = load(checks[1], lane), load(checks[2], lane)
        for edge in range(len(targets)):
            llr = load(messages, edge * width + lane)
            reply = where_equal(magnitude(llr), least, to_least, to_rest)
            total = add_signed(llr, with_sign(reply, xor(sign, llr)))
            store(totals, targets[edge] + lane, total)
            # Only what was really added is taken off next time, so saturation erodes nothing.
            store(messages, edge * width + lane, subtract(total, llr))
    for target in targets:
        store(totals, target + size, load(totals, target))


@inline_uncounted
def _sum(values: np.ndarray) -> Scalar:
    total = np.uint32(0)
    for index in range(len(values)):
        total = np.uint32(total + values[index])
    return total


@inline_uncounted
def _meets_checks(starts: np.ndarray, sources: np.ndarray, totals: np.ndarray) -> bool:
    for row in range(len(starts) - 1):
        failed = splat(0)
        for vector in range(sources.shape[1]):
            parity = splat(0)
            for edge in range(starts[row], starts[row + 1]):
                parity = xor(parity, load(totals, sources[edge, vector]))
            failed = either(failed, parity)
        if any_negative(failed):
            return False
    return True


@inline_uncounted
def _sweep(
    starts: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    size: int,
    totals: np.ndarray,
    messages: np.ndarray,
    checks: np.ndarray,
) -> int:
    """One iteration. It returns the sum of all checks' reliabilities."""
    reliability, width = 0, checks.shape[1]
    for layer in range(len(starts) - 1):
        first, end = starts[layer], starts[layer + 1]
        replies = messages[first * width :]
        _read_layer(sources[first:end], totals, replies, checks)
        _write_layer(targets[first:end], size, totals, replies, checks)
        reliability += _sum(checks[2])
    return reliability


@kernel
def decode(
    llrs: np.ndarray,
    state: np.ndarray,
    iterations: int,
    sent: np.ndarray,
    repeats: bool,
    places: int,
    starts: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    core: np.ndarray,
    core_sources: np.ndarray,
    size: int,
) -> tuple[bool, int]:
    """Whether the core's checks are met after at most `iterations`, and the last reliability.

    `state` holds the totals and the channel's LLRs, of so many `places` each, and then the checks'
    replies. Unless `llrs` is empty, it first replaces the channel's LLRs, at the places `sent`.

    Layer i has the edges from `starts[i]` on. Edge e reads vector v of its bits at
    `sources[e, v]`, and writes them back from `targets[e]` on. `core` and `core_sources` say the
    same of the core's rows between iterations; these hold every information bit.
    """
    totals, channel, messages = state[:places], state[places : 2 * places], state[2 * places :]
    if len(llrs):
        _feed(llrs, sent, repeats, channel, totals)
        for column in range(0, places, (sources.shape[1] + 1) * LANES):
            if size >= LANES:
                store(totals, column + size, load(totals, column))
            else:  # a short column is repeated several times
                for lane in range(column, column + LANES):
                    totals[lane + size] = totals[lane]
    checks = np.empty((4, sources.shape[1] * LANES), np.uint8)
    reliability = best = stalled = 0
    for _ in range(iterations):
        reliability = _sweep(starts, sources, targets, size, totals, messages, checks)
        if _meets_checks(core, core_sources, totals):
            return True, reliability
        stalled += 1
        if reliability > best + best // 128:
            best, stalled = reliability, 0
        if stalled == _PATIENCE:
            break
    return False, reliability


@inline_uncounted
def _quantise(llrs: np.ndarray, steps: np.ndarray) -> None:
    for bit in range(len(llrs)):
        scaled = llrs[bit] * f32(-STEPS)
        scaled = scaled if scaled < f32(_MAX_CHANNEL) else f32(_MAX_CHANNEL)
        steps[bit] = i32(np.rint(scaled if scaled > f32(-_MAX_CHANNEL) else f32(-_MAX_CHANNEL)))


@inline_uncounted
def _replace_channel(new: np.ndarray, channel: np.ndarray, totals: np.ndarray) -> None:
    for lane in range(0, len(new), LANES):
        change = subtract(load(new, lane), load(channel, lane))
        store(totals, lane, add_signed(load(totals, lane), change))
        store(channel, lane, load(new, lane))


@subroutine
def _feed(
    llrs: np.ndarray, places: np.ndarray, repeats: bool, channel: np.ndarray, totals: np.ndarray
) -> None:
    """Put `llrs`, whose bits are at `places`, in place of `channel` within `totals`.

    If the code `repeats` bits, their LLRs are added before they are rounded.
    """
    new = np.zeros(len(channel), np.int8)
    if repeats:
        summed = np.zeros(len(channel), np.float32)
        for bit in range(len(places)):
            summed[places[bit]] += llrs[bit]
        _quantise(summed, new)
    else:
        steps = np.empty(len(llrs), np.int8)
        _quantise(llrs, steps)
        for bit in range(len(places)):
            new[places[bit]] = steps[bit]
    _replace_channel(new, channel, totals)


@brief_kernel
def subtract_channel(state: np.ndarray, places: int) -> np.ndarray:
    """What the checks have added to each bit."""
    added = np.empty(places, np.int8)
    for lane in range(0, places, LANES):
        store(added, lane, subtract_signed(load(state, lane), load(state, places + lane)))
    return added


@brief_kernel
def read_llrs(totals: np.ndarray, places: np.ndarray, llrs: np.ndarray) -> None:
    """The LLRs at `places`, in the units and with the sign that `feed` takes."""
    for bit in range(len(places)):
        llrs[bit] = f32(totals[places[bit]]) * f32(-1 / STEPS)


@brief_kernel
def read_bits(totals: np.ndarray, places: np.ndarray, bits: np.ndarray) -> None:
    for bit in range(len(places)):
        bits[bit] = totals[places[bit]] < 0
