"""Headers as big-endian rows of bit fields, and the frame formats' pseudo-random sequences."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping

import numpy as np


def pack_fields(widths: Mapping[str, int], source: object) -> bytes:
    """The attributes of `source` that `widths` names, each in so many bits, the first highest."""
    number = 0
    for name, bits in widths.items():
        value = getattr(source, name)
        if not 0 <= value < 1 << bits:
            raise ValueError(f"{name} is {value}, which does not fit into {bits} bits")
        number = number << bits | value
    return number.to_bytes(sum(widths.values()) // 8, "big")


def unpack_fields(widths: Mapping[str, int], packed: bytes) -> dict[str, int]:
    number, fields = int.from_bytes(packed, "big"), {}
    shift = 8 * len(packed)
    for name, bits in widths.items():
        shift -= bits
        fields[name] = number >> shift & (1 << bits) - 1
    return fields


def pseudo_random_bytes(label: str, count: int, version: int = 1) -> np.ndarray:
    """A format's fixed sequences, which any language can make again from SHAKE-128."""
    digest = hashlib.shake_128(f"icpm {version} {label}".encode()).digest(count)
    return np.frombuffer(digest, np.uint8)


def pseudo_random_bits(label: str, count: int, version: int = 1) -> np.ndarray:
    return np.unpackbits(pseudo_random_bytes(label, -(-count // 8), version))[:count]
