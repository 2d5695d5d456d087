"""The code that protects every header: a CRC-16 and a rate-1/5 convolutional code, on QPSK."""

from __future__ import annotations

import binascii
from collections.abc import Sequence

import numpy as np

from icpm.compiled import brief_kernel, inline, inline_uncounted, subroutine
from icpm.phy.constellations import qpsk_symbols
from icpm.waveform.complex_vectors import LANES, Vector, conjugate, load, store, swapped, where_less

_GENERATORS = (0o133, 0o171, 0o165, 0o135, 0o147)
_MEMORY = 6
_STATES = 1 << _MEMORY
_CRC_BYTES = 2


@subroutine
def trellis_steps(size: int) -> int:
    """The input bits of the code for a header of `size` bytes: those, the CRC and the tail."""
    return 8 * (size + _CRC_BYTES) + _MEMORY


#: The coded bits [generator, register]; the newest bit is the register's highest.
_OUTPUTS = np.array([[(g & r).bit_count() & 1 for r in range(2 * _STATES)] for g in _GENERATORS])
_QPSK = qpsk_symbols(np.array([0, 0, 0, 1, 1, 0, 1, 1], np.uint8)).astype(np.complex64)


@brief_kernel
def _sent_bits(steps: int, symbols: int) -> np.ndarray:
    """Which coded bits fill `symbols` QPSK symbols: those dropped or repeated are evenly spread."""
    sent, coded = np.empty(2 * symbols, np.uint32), steps * len(_GENERATORS)
    for index in range(len(sent)):
        sent[index] = np.int32(np.int32(index * coded) / len(sent))
    return sent


def encode(headers: Sequence[bytes], symbols: int) -> np.ndarray:
    """QPSK symbols, complex64 [header, symbol], for headers of one size."""
    packed = np.frombuffer(b"".join(map(with_crc, headers)), np.uint8).reshape(len(headers), -1)
    return _encode(packed, symbols)


@brief_kernel
def _encode(packed: np.ndarray, symbols: int) -> np.ndarray:
    steps = trellis_steps(packed.shape[1] - _CRC_BYTES)
    sent, coded = _sent_bits(steps, symbols), np.empty(steps * len(_GENERATORS), np.uint8)
    points = np.empty((len(packed), symbols), np.complex64)
    for header in range(len(packed)):
        register = 0
        for step in range(steps):
            bit = packed[header, step >> 3] >> (7 - (step & 7)) & 1 if step < steps - _MEMORY else 0
            register = register >> 1 | int(np.int64(bit)) << _MEMORY
            for generator in range(len(_GENERATORS)):
                coded[step * len(_GENERATORS) + generator] = _OUTPUTS[generator, register]
        for symbol in range(symbols):
            points[header, symbol] = _QPSK[
                2 * coded[sent[2 * symbol]] + coded[sent[2 * symbol + 1]]
            ]
    return points


def decode(symbols: np.ndarray, snrs: np.ndarray, size: int) -> bytes | None:
    """The likeliest `size` bytes for equalised complex64 `symbols`; None if their CRC fails."""
    packed = _viterbi(symbols, snrs, size).tobytes()
    return None if binascii.crc_hqx(packed, 0xFFFF) else packed[:size]


def with_crc(header: bytes) -> bytes:
    return header + binascii.crc_hqx(header, 0xFFFF).to_bytes(_CRC_BYTES, "big")


# Every generator has the register's oldest and newest bit. So the four branches between states
# 2s and 2s + 1 and states s and s + 32 have one metric, with either sign: a butterfly.
_BUTTERFLIES = _STATES // 2
_BRANCH_SIGNS = np.ascontiguousarray(2.0 * _OUTPUTS[:, :_STATES:2] - 1, np.float32)


@brief_kernel
def _viterbi(symbols: np.ndarray, snrs: np.ndarray, size: int) -> np.ndarray:
    """The likeliest `size` bytes, and the CRC that came with them, as uint8."""
    steps, values = trellis_steps(size), symbols.view(np.float32)
    llrs, sent = np.zeros(steps * len(_GENERATORS), np.float32), _sent_bits(steps, len(symbols))
    for index in range(len(values)):
        llrs[sent[index]] += values[index] * snrs[index // 2]
    metrics = np.empty((steps + 1, _STATES), np.float32)
    branches = np.empty((steps, _BUTTERFLIES), np.float32)
    for state in range(_STATES):
        metrics[0, state] = np.inf if state else 0
    _add_compare_select(llrs, branches, metrics)

    packed, state = np.zeros(size + _CRC_BYTES + 1, np.uint8), 0
    for step in range(steps - 1, -1, -1):
        newest, butterfly = state >> (_MEMORY - 1), state & (_BUTTERFLIES - 1)
        packed[step >> 3] |= newest << (7 - (step & 7))
        branch = branches[step, butterfly] * np.float32(1 - 2 * newest)
        even, odd = metrics[step, 2 * butterfly] + branch, metrics[step, 2 * butterfly + 1] - branch
        state = 2 * butterfly + (odd < even)
    return packed[:-1]


@brief_kernel
def decodes_to(symbols: np.ndarray, snrs: np.ndarray, checked: np.ndarray) -> bool:
    """Whether `decode` would find the header that uint8 `checked` holds `with_crc`."""
    found, differences = _viterbi(symbols, snrs, len(checked) - _CRC_BYTES), 0
    for index in range(len(checked)):
        differences += found[index] != checked[index]
    return differences == 0


@inline_uncounted
def _add_compare_select(llrs: np.ndarray, branches: np.ndarray, metrics: np.ndarray) -> None:
    """Fill `branches` [step, butterfly], and `metrics` [step, state] from its first row."""
    for step in range(len(branches)):
        heard, branch = llrs[step * len(_GENERATORS) :], branches[step]
        for butterfly in range(len(branch)):
            total = np.float32(0)
            for generator in range(len(_GENERATORS)):
                total += heard[generator] * _BRANCH_SIGNS[generator, butterfly]
            branch[butterfly] = total
    # A butterfly's two states lie side by side, as I and Q do.
    pairs = metrics.view(np.complex64)
    for step in range(len(branches)):
        for butterfly in range(0, _BUTTERFLIES, LANES):
            before = load(pairs, step * _BUTTERFLIES + butterfly)
            change = conjugate(load(branches, step * _BUTTERFLIES + butterfly))
            store(metrics, (step + 1) * _STATES + butterfly, _better(before + change))
            store(
                metrics, (step + 1) * _STATES + _BUTTERFLIES + butterfly, _better(before - change)
            )


@inline
def _better(pairs: Vector) -> Vector:
    return where_less(swapped(pairs), pairs, swapped(pairs), pairs)
