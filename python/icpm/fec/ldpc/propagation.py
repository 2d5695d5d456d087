"""Layered sum-product decoding.

Checks of one degree that share no bit form a layer. A layer is updated at once, with its checks
as the innermost loop, so one word alone fills the vector unit; and each layer sees what the last
one found, which about halves the iterations of a flooding schedule.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from icpm.compiled import inline_uncounted, kernel
from icpm.vector_math import exp_negative, f32, log

#: A check's running products reach 2^degree, which must fit a float32.
MAX_CHECK_DEGREE = 120
#: Channel LLRs are clipped to this, so that the checks can overrule even a confident error.
MAX_CHANNEL_LLR = 24.0
_MAX_MESSAGE = 30.0
_CERTAIN = math.exp(-_MAX_MESSAGE)
_LAYER_CHECKS = 128


class Layers:
    """A code's Tanner graph. Edges run through the layers, each laid out as [place, check]."""

    def __init__(self, length: int, checks: Sequence[Sequence[int]]) -> None:
        self.length = length
        layers = [np.array(layer).T for layer in _disjoint_groups(checks)]
        self._shapes = np.array([layer.shape for layer in layers], np.int64)
        self._bits = np.concatenate([layer.reshape(-1) for layer in layers]).astype(np.uint32)

    @property
    def edges(self) -> int:
        return len(self._bits)

    def iterate(
        self, llrs: np.ndarray, messages: np.ndarray, iterations: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Extrinsic LLRs [word, bit] for `llrs`, and how many checks each word still fails.

        A word stops as soon as it meets all checks. `messages` [word, edge] is the decoder's
        memory, updated in place: zeros to start, or what an earlier call left, to go on from there.
        """
        llrs = np.ascontiguousarray(llrs, np.float32)
        if llrs.shape != (len(messages), self.length) or messages.shape[1] != self.edges:
            raise ValueError(f"expected words of {self.length} LLRs and {self.edges} messages")
        extrinsic, failed = np.empty_like(llrs), np.empty(len(llrs), np.int64)
        _iterate(self._shapes, self._bits, llrs, messages, iterations, extrinsic, failed)
        return extrinsic, failed

    def decode(self, llrs: np.ndarray, iterations: int = 50) -> np.ndarray:
        """A-posteriori LLRs [word, bit] from channel LLRs; positive means 1 in both."""
        messages = np.zeros((len(llrs), self.edges), np.float32)
        return posterior(llrs, self.iterate(llrs, messages, iterations)[0])


def posterior(llrs: np.ndarray, extrinsic: np.ndarray) -> np.ndarray:
    return np.clip(llrs, -MAX_CHANNEL_LLR, MAX_CHANNEL_LLR) + extrinsic


def _disjoint_groups(checks: Sequence[Sequence[int]]) -> list[list[Sequence[int]]]:
    groups: list[list[Sequence[int]]] = []
    unfilled: dict[int, list[tuple[list[Sequence[int]], set[int]]]] = defaultdict(list)
    for bits in checks:
        choices = unfilled[len(bits)]
        index = next((i for i, (_, used) in enumerate(choices) if used.isdisjoint(bits)), -1)
        if index < 0:
            groups.append([])
            choices.append((groups[-1], set()))
        group, used = choices[index]
        group.append(bits)
        used.update(bits)
        if len(group) == _LAYER_CHECKS:
            del choices[index]
    return groups


@inline_uncounted
def _update_checks(incoming: np.ndarray, work: np.ndarray, out: np.ndarray, count: int) -> None:
    """Fill `out` [place · count] with each check's replies to `incoming` [place, check].

    exp(−|LLR|) is the odds that a bit's sign is wrong. A forward and a backward pass
    weigh an even against an odd number of wrong signs among a check's other bits. That takes only
    products and sums, which stay accurate where tanh would round to 1.
    """
    degree = len(out) // count
    error_odds_at, evens, odds = work[0], work[1], work[2]
    even, odd, sign = work[3, 0], work[3, 1], work[3, 2]
    for check in range(count):
        even[check], odd[check], sign[check] = f32(1), f32(_CERTAIN), f32(-1)
    for place in range(degree):
        llr, error_odds = incoming[place], error_odds_at[place]
        even_before, odd_before = evens[place], odds[place]
        for check in range(count):
            error_odds[check] = exp_negative(min(abs(llr[check]), f32(_MAX_MESSAGE)))
            sign[check] = -sign[check] if llr[check] > 0 else sign[check]
        for check in range(count):
            a, b = even[check], odd[check]
            even_before[check], odd_before[check] = a, b
            even[check], odd[check] = a + b * error_odds[check], b + a * error_odds[check]
    for check in range(count):
        even[check], odd[check] = f32(1), f32(0)
    for place in range(degree - 1, -1, -1):
        llr, error_odds = incoming[place], error_odds_at[place]
        even_before, odd_before = evens[place], odds[place]
        reply = out[place * count : (place + 1) * count]
        for check in range(count):
            a, b, c, d = even[check], odd[check], even_before[check], odd_before[check]
            size = log((a * c + b * d) / (a * d + b * c)) * sign[check]
            reply[check] = -size if llr[check] > 0 else size
        for check in range(count):
            a, b = even[check], odd[check]
            even[check], odd[check] = a + b * error_odds[check], b + a * error_odds[check]


@inline_uncounted
def _sweep(
    shapes: np.ndarray, bits: np.ndarray, messages: np.ndarray, total: np.ndarray, work: np.ndarray
) -> None:
    """One iteration: update every layer's `messages`, and `total`, the a-posteriori LLRs."""
    start, incoming = 0, work[4]
    for layer in range(len(shapes)):
        degree, count = shapes[layer, 0], shapes[layer, 1]
        for place in range(degree):
            first = start + place * count
            llr, bit, message = incoming[place], bits[first:], messages[first:]
            for check in range(count):
                llr[check] = total[bit[check]] - message[check]
        _update_checks(incoming, work, messages[start : start + degree * count], count)
        for place in range(degree):
            first = start + place * count
            llr, bit, message = incoming[place], bits[first:], messages[first:]
            for check in range(count):
                total[bit[check]] = llr[check] + message[check]
        start += degree * count


@inline_uncounted
def _failed_checks(shapes: np.ndarray, bits: np.ndarray, total: np.ndarray, enough: int) -> int:
    start = failed = 0
    for layer in range(len(shapes)):
        degree, count = shapes[layer, 0], shapes[layer, 1]
        for check in range(count):
            odd = False
            for place in range(degree):
                odd ^= total[bits[np.uint64(start + place * count + check)]] > 0
            failed += odd
        if failed >= enough:
            break
        start += degree * count
    return failed


@kernel
def _iterate(
    shapes: np.ndarray,
    bits: np.ndarray,
    llrs: np.ndarray,
    messages: np.ndarray,
    iterations: int,
    extrinsic: np.ndarray,
    failed: np.ndarray,
) -> None:
    rows = 3
    for layer in range(len(shapes)):
        rows = max(rows, shapes[layer, 0])
    work = np.empty((5, rows, _LAYER_CHECKS), np.float32)
    channel = np.empty(llrs.shape[1], np.float32)
    for word in range(len(llrs)):
        total, memory, given = extrinsic[word], messages[word], llrs[word]
        for bit in range(len(total)):
            channel[bit] = max(min(given[bit], f32(MAX_CHANNEL_LLR)), f32(-MAX_CHANNEL_LLR))
            total[bit] = channel[bit]
        for edge in range(len(bits)):
            total[bits[edge]] += memory[edge]
        for left in range(iterations - 1, -1, -1):
            _sweep(shapes, bits, memory, total, work)
            failed[word] = _failed_checks(shapes, bits, total, 1 if left else len(bits))
            if failed[word] == 0:
                break
        for bit in range(len(total)):
            total[bit] -= channel[bit]
