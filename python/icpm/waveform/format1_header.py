"""The header of frame format 1, which is frozen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from icpm.waveform import convolutional
from icpm.waveform.fields import pack_fields, unpack_fields

#: The bits of each field, in the order sent.
FIELD_BITS = {"version": 4, "sequence": 28, "design": 20, "antennas": 3, "coded": 1, "digest": 16}
MAX_FRAMES = 1 << FIELD_BITS["sequence"]


@dataclass(frozen=True)
class Format1Header:
    """`sequence` numbers the frame within its pass, and `design` is part of a fingerprint.

    `antennas` is their number modulo 8, `coded` says whether the payload has FEC, and `digest`
    is the start of the hash of one file: that of message `sequence % messages + 1`.
    """

    sequence: int
    design: int
    antennas: int
    coded: int
    digest: int
    version: int = 1


def encode_headers(headers: Sequence[Format1Header], symbols: int) -> np.ndarray:
    """`symbols` QPSK symbols for each header."""
    return convolutional.encode([pack_fields(FIELD_BITS, each) for each in headers], symbols)


def decode_header(symbols: np.ndarray, snrs: np.ndarray) -> Format1Header | None:
    """The likeliest header for equalised complex64 `symbols`, or None if its CRC fails."""
    packed = convolutional.decode(symbols, snrs, sum(FIELD_BITS.values()) // 8)
    return None if packed is None else Format1Header(**unpack_fields(FIELD_BITS, packed))
