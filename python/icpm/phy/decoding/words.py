"""Which messages and sums a receiver should decode on the way to its own.

The index code is linear. So where messages share a linear channel code, any sum of them that the
label gives away is a codeword, which the receiver can decode and then treat as side information
(compute-and-forward: Nazer and Gastpar, 2011).
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from icpm.coding import gf2
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import MAX_MESSAGES, Problem, Receiver, Sum
from icpm.fec.base import ChannelCode
from icpm.phy.decoding.exit_curves import exit_curve
from icpm.phy.decoding.parts import Part, Word
from icpm.phy.demapping.recovery import RECOVERY_RULES
from icpm.phy.scheme import Scheme

#: The most words that a receiver takes on, unless it wants more.
_MAX_WORDS = 12
_PROBED_LABELS = 1024


@functools.lru_cache(maxsize=256)
def split_into_parts(
    scheme: Scheme, fec: ChannelCode, receiver: Receiver, rule: str
) -> tuple[Part, ...]:
    """The parts that hold the wanted messages. Each can be decoded without the others."""
    code, problem = scheme.code, scheme.problem
    unknown = problem.unknown(receiver)
    messages = list(receiver.wants)
    if fec.is_coded and rule not in RECOVERY_RULES:
        if isinstance(code, BinaryCode) and 2 * code.length <= MAX_MESSAGES:
            return tuple(
                _part_of_sums(scheme, code, fec, receiver, group, rule)
                for group in _interfering_groups(scheme, code, unknown)
                if not set(group).isdisjoint(receiver.wants)
            )
        helpers = [m for m in code.decodable(problem, receiver) if m not in receiver.wants]
        messages += helpers[: max(0, _MAX_WORDS - len(messages))]
    words = tuple(Word((m,), m, fec.rate(m), m in receiver.wants) for m in messages)
    side = {message: [row] for row, message in enumerate(receiver.knows)}
    return (Part(scheme, words, side, rule),)


def _interfering_groups(
    scheme: Scheme, code: BinaryCode, unknown: Sequence[int]
) -> list[list[int]]:
    """Sets of messages such that no two sets move the same I or Q of any symbol."""
    # That is every label of one symbol. Over several, any label shows what a message moves.
    labels = np.arange(min(code.label_count, _PROBED_LABELS))
    levels = np.ascontiguousarray(scheme.points_of(labels)).view(float)
    groups: list[tuple[np.ndarray, list[int]]] = []
    for message, row in zip(unknown, code.rows_of(unknown), strict=True):
        flipped = np.ascontiguousarray(scheme.points_of(labels ^ row)).view(float)
        moved, members = (np.abs(flipped - levels) > 1e-9).any(axis=0), [message]
        apart = []
        for axes, others in groups:
            if (axes & moved).any():
                moved, members = moved | axes, others + members
            else:
                apart.append((axes, others))
        groups = [*apart, (moved, members)]
    return [sorted(members) for _, members in groups]


def _mask(terms: Iterable[int]) -> int:
    return sum(1 << int(message) for message in terms)


def _part_of_sums(
    scheme: Scheme,
    code: BinaryCode,
    fec: ChannelCode,
    receiver: Receiver,
    group: list[int],
    rule: str,
) -> Part:
    """Choose independent words one by one, each time the one that needs the least SNR."""
    wanted = [(message,) for message in receiver.wants if message in group]
    helpers = [terms for terms in code.visible_sums(group) if fec.sum_is_codeword(terms)]
    chosen: list[Sum] = []

    def word(terms: Sum, number: int) -> Word:
        return Word(terms, number, fec.rate(terms[0]), terms in wanted)

    def needed_snr(terms: Sum) -> float:
        """As a place on the curves. Of two that need about the same, the shorter sum wins."""
        trial, side = _rewritten(scheme, code, receiver, group, [*chosen, terms])
        number = len(chosen) + 1
        curve = exit_curve(trial, number, (*range(1, number), *side), rule)
        surplus = np.maximum.accumulate([word(terms, number).surplus(bits) for bits in curve])
        return float(np.interp(0.1, surplus, range(len(curve)))) + 0.02 * len(terms)

    while True:
        taken = [*chosen, *(terms for terms in wanted if terms not in chosen)]
        others = _independent_choices(helpers, taken) if len(taken) < _MAX_WORDS else []
        rank = gf2.rank(map(_mask, taken + others))
        if rank == len(taken) + len(others) <= _MAX_WORDS and all(len(t) == 1 for t in helpers):
            chosen = taken + others  # there is nothing to choose
            break
        if not others:
            chosen = taken
            break
        chosen.append(min([*taken[len(chosen) :], *others], key=needed_snr))
    rewritten, side = _rewritten(scheme, code, receiver, group, chosen)
    words = tuple(word(terms, number) for number, terms in enumerate(chosen, 1))
    return Part(rewritten, words, side, rule)


def _independent_choices(sums: list[Sum], taken: list[Sum]) -> list[Sum]:
    """Those of `sums` that are no sums of `taken`."""
    basis = gf2.Basis(map(_mask, taken))
    return [terms for terms in sums if _mask(terms) not in basis]


def _rewritten(
    scheme: Scheme, code: BinaryCode, receiver: Receiver, group: list[int], words: list[Sum]
) -> tuple[Scheme, dict[int, list[int]]]:
    """`scheme` in other messages, and a Part's `side` for it.

    First come `words`, then what else of `group` the label shows, and last the known share of each
    coded bit. Unknown messages outside `group` are left out: they move other axes only.
    """
    unknown_shares = [_mask(terms) & _mask(group) for terms in code.sums]
    basis = gf2.Basis([*map(_mask, words), *unknown_shares])
    sums, side = [], {}
    for number, (terms, share) in enumerate(
        zip(code.sums, unknown_shares, strict=True), len(basis) + 1
    ):
        used = basis.coordinates(share)
        sums.append((*(index + 1 for index in range(len(basis)) if used >> index & 1), number))
        side[number] = [row for row, message in enumerate(receiver.knows) if message in terms]
    messages = len(basis) + code.length
    problem = Problem(messages, (Receiver("R", (1,), tuple(side)),))
    return replace(scheme, problem=problem, code=BinaryCode(messages, tuple(sums))), side
