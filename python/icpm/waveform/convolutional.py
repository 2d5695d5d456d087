"""The code that protects every header: a CRC-16 and a rate-1/5 convolutional code, on QPSK."""

from __future__ import annotations

import binascii
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from icpm.compiled import kernel
from icpm.phy.constellations import qpsk_symbols

_GENERATORS = (0o133, 0o171, 0o165, 0o135, 0o147)
_MEMORY = 6
_STATES = 1 << _MEMORY
_CRC_BYTES = 2


def trellis_steps(size: int) -> int:
    """The input bits of the code for a header of `size` bytes: those, the CRC and the tail."""
    return 8 * (size + _CRC_BYTES) + _MEMORY


@cache
def _register_outputs() -> np.ndarray:
    """The coded bits [generator, register]; the newest bit is the register's highest."""
    registers = range(2 * _STATES)
    return np.array([[(g & r).bit_count() & 1 for r in registers] for g in _GENERATORS], np.uint8)


@lru_cache(maxsize=64)
def _sent_bits(steps: int, symbols: int) -> np.ndarray:
    """Which coded bits fill `symbols` QPSK symbols: those dropped or repeated are evenly spread."""
    return np.arange(2 * symbols) * (steps * len(_GENERATORS)) // (2 * symbols)


def encode(headers: Sequence[bytes], symbols: int) -> np.ndarray:
    """QPSK symbols [header, symbol] for headers of one size."""
    checked = [each + binascii.crc_hqx(each, 0xFFFF).to_bytes(2, "big") for each in headers]
    packed = np.frombuffer(b"".join(checked), np.uint8).reshape(len(headers), -1)
    steps = trellis_steps(len(headers[0]))
    bits = np.zeros((len(headers), _MEMORY + steps), np.uint8)
    bits[:, _MEMORY:steps] = np.unpackbits(packed, axis=1)
    registers = sum(bits[:, age : age + steps] << age for age in range(_MEMORY + 1))
    coded = _register_outputs().T[registers].reshape(len(bits), -1)
    return qpsk_symbols(coded.take(_sent_bits(steps, symbols), axis=1))


def decode(symbols: np.ndarray, snrs: np.ndarray, size: int) -> bytes | None:
    """The likeliest `size` bytes for equalised complex64 `symbols`; None if their CRC fails."""
    steps = trellis_steps(size)
    sent = _sent_bits(steps, len(symbols))
    bits = _viterbi(symbols.view(np.float32), snrs, sent, _register_outputs(), steps)
    packed = np.packbits(bits[:-_MEMORY]).tobytes()
    return None if binascii.crc_hqx(packed, 0xFFFF) else packed[:size]


@kernel
def _viterbi(
    values: np.ndarray, snrs: np.ndarray, sent: np.ndarray, outputs: np.ndarray, steps: int
) -> np.ndarray:
    llrs = np.zeros(len(outputs) * steps, np.float32)
    for index in range(len(values)):
        llrs[sent[index]] += values[index] * snrs[index // 2]
    metrics, paths = np.zeros(_STATES, np.float32), np.empty(2 * _STATES, np.float32)
    metrics[1:] = np.inf
    survivors = np.empty((steps, _STATES), np.uint8)
    for step in range(steps):
        for state in range(_STATES):
            paths[state] = paths[_STATES + state] = metrics[state]
        for generator in range(len(outputs)):
            llr, ones = llrs[step * len(outputs) + generator], outputs[generator]
            for register in range(len(paths)):
                paths[register] += llr * np.float32(ones[register])
        for state in range(len(metrics)):
            even, odd = paths[2 * state], paths[2 * state + 1]
            survivors[step, state], metrics[state] = odd < even, odd if odd < even else even
    bits, state = np.empty(steps, np.uint8), 0
    for step in range(steps - 1, -1, -1):
        bits[step] = state >> (_MEMORY - 1)
        state = (2 * state + survivors[step, state]) % _STATES
    return bits
