"""Multistage decoding of many `nr-ldpc` blocks in one kernel, where every stage should work.

The steps are those of `successive`, by the same kernels, and so are the results. But with no Python
between them they need no GIL, and so run on all cores at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from icpm.compiled import kernel
from icpm.fec.nr import encoder, layered
from icpm.fec.nr.code import NrLdpc
from icpm.phy.decoding.parts import MAX_TABLE_WORDS, Part
from icpm.phy.decoding.posteriors import condition, marginalise, weigh


def decode_in_order(
    fec: NrLdpc,
    part: Part,
    signal: tuple[np.ndarray, np.ndarray, np.ndarray],
    orders: Sequence[Sequence[int]],
    iterations: int,
) -> tuple[list[bool], np.ndarray]:
    """Whether all stages of each block worked, and the uint8 information [word, block, bit].

    `signal` is what `Posteriors` takes, with a row for each block. `orders` has each block's words
    by their index in `part`, in the order of decoding. A block with none is left alone.
    """
    assert part.table is not None
    stages = np.array([[*order, *[-1] * (len(part.words) + 1 - len(order))] for order in orders])
    messages = [word.terms[0] for word in part.words]
    bits = np.empty((len(messages), len(orders), max(map(fec.info_bits, messages))), np.uint8)
    # A tuple of one length needs one kernel for all schemes.
    words = tuple(fec.kernel_tables(messages[n % len(messages)]) for n in range(MAX_TABLE_WORDS))
    return _decode(*signal, part.table.points, stages, words, iterations, bits).tolist(), bits


@kernel
def _decode(
    symbols: np.ndarray,
    snrs: np.ndarray,
    offsets: np.ndarray,
    points: np.ndarray,
    stages: np.ndarray,
    words: tuple[Any, ...],
    iterations: int,
    bits: np.ndarray,
) -> np.ndarray:
    """`stages` is [block, stage], and each of its rows ends with −1."""
    worked, coded = np.zeros(len(stages), np.bool_), np.empty((1, offsets.shape[1]), np.uint8)
    for block in range(len(stages)):
        if stages[block, 0] < 0:
            continue
        likelihoods, decided = weigh(symbols[block], snrs[block], offsets[block], points), 0
        for stage in range(stages.shape[1] - 1):
            index = stages[block, stage]
            fresh_state, decoder_tables, info_places, encoder_tables = words[index]
            llrs = marginalise(likelihoods, offsets[block], decided, index)
            state, info = fresh_state.copy(), bits[index, block, : len(info_places)]
            if not layered.decode(llrs, state, iterations, *decoder_tables)[0]:
                break
            layered.read_bits(state, info_places, info)
            if stages[block, stage + 1] < 0:
                worked[block] = True
                break
            encoder.encode(info.reshape(1, -1), coded, *encoder_tables)
            likelihoods = condition(likelihoods, offsets[block], decided, index, coded[0])
            decided |= 1 << index
    return worked
