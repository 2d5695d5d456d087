"""The header that every receiver can read, whatever it knows, and its convolutional code."""

from __future__ import annotations

import binascii
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from icpm.compiled import kernel
from icpm.phy.constellations import qpsk_symbols

FORMAT_VERSION = 1
#: The bits of each field, in the order sent. A CRC-16 follows.
FIELD_BITS = {"version": 4, "sequence": 28, "design": 20, "antennas": 3, "coded": 1, "digest": 16}
MAX_FRAMES = 1 << FIELD_BITS["sequence"]

_FIELD_BYTES = sum(FIELD_BITS.values()) // 8
_GENERATORS = (0o133, 0o171, 0o165, 0o135, 0o147)
_MEMORY = 6
_STATES = 1 << _MEMORY
_BITS = 8 * (_FIELD_BYTES + 2)
_STEPS = _BITS + _MEMORY


@dataclass(frozen=True)
class Header:
    """`sequence` numbers the frame within its pass, and `design` is part of a fingerprint.

    `antennas` is their number modulo 8, `coded` says whether the payload has FEC, and `digest`
    is the start of the hash of one file: that of message `sequence % messages + 1`.
    """

    sequence: int
    design: int
    antennas: int
    coded: int
    digest: int
    version: int = FORMAT_VERSION

    def to_bytes(self) -> bytes:
        number = 0
        for name, bits in FIELD_BITS.items():
            number = number << bits | getattr(self, name)
        fields = number.to_bytes(_FIELD_BYTES, "big")
        return fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")

    @classmethod
    def from_bytes(cls, packed: bytes) -> Header | None:
        """The header, or None if its CRC fails."""
        if binascii.crc_hqx(packed, 0xFFFF):
            return None
        number, fields = int.from_bytes(packed[:_FIELD_BYTES], "big"), {}
        for name, bits in reversed(FIELD_BITS.items()):
            number, fields[name] = divmod(number, 1 << bits)
        return cls(**fields)


@cache
def _register_outputs() -> np.ndarray:
    """The coded bits [generator, register]; the newest bit is the register's highest."""
    registers = range(2 * _STATES)
    return np.array([[(g & r).bit_count() & 1 for r in registers] for g in _GENERATORS], np.uint8)


@cache
def _sent_bits(symbols: int) -> np.ndarray:
    """Which coded bits fill `symbols` QPSK symbols: those dropped or repeated are evenly spread."""
    return np.arange(2 * symbols) * (_STEPS * len(_GENERATORS)) // (2 * symbols)


def encode_headers(headers: Sequence[Header], symbols: int) -> np.ndarray:
    """`symbols` QPSK symbols for each header."""
    packed = np.frombuffer(b"".join(header.to_bytes() for header in headers), np.uint8)
    bits = np.zeros((len(headers), _MEMORY + _STEPS), np.uint8)
    bits[:, _MEMORY:_STEPS] = np.unpackbits(packed).reshape(-1, _BITS)
    registers = sum(bits[:, age : age + _STEPS] << age for age in range(_MEMORY + 1))
    coded = _register_outputs().T[registers].reshape(len(bits), -1)
    return qpsk_symbols(coded.take(_sent_bits(symbols), axis=1))


def decode_header(symbols: np.ndarray, snrs: np.ndarray) -> Header | None:
    """The likeliest header for equalised complex64 `symbols`, or None if its CRC fails."""
    bits = _viterbi(symbols.view(np.float32), snrs, _sent_bits(len(symbols)), _register_outputs())
    return Header.from_bytes(np.packbits(bits[:_BITS]).tobytes())


@kernel
def _viterbi(
    values: np.ndarray, snrs: np.ndarray, sent: np.ndarray, outputs: np.ndarray
) -> np.ndarray:
    evidence = np.zeros(len(outputs) * _STEPS, np.float32)
    for index in range(len(values)):
        evidence[sent[index]] += values[index] * snrs[index // 2]
    costs, paths = np.zeros(_STATES, np.float32), np.empty(2 * _STATES, np.float32)
    costs[1:] = np.inf
    dropped = np.empty((_STEPS, _STATES), np.uint8)
    for step in range(_STEPS):
        for state in range(_STATES):
            paths[state] = paths[_STATES + state] = costs[state]
        for generator in range(len(outputs)):
            weight, ones = evidence[step * len(outputs) + generator], outputs[generator]
            for register in range(len(paths)):
                paths[register] += weight * np.float32(ones[register])
        for state in range(len(costs)):
            even, odd = paths[2 * state], paths[2 * state + 1]
            dropped[step, state], costs[state] = odd < even, odd if odd < even else even
    bits, state = np.empty(_STEPS, np.uint8), 0
    for step in range(_STEPS - 1, -1, -1):
        bits[step] = state >> (_MEMORY - 1)
        state = (2 * state + dropped[step, state]) % _STATES
    return bits
