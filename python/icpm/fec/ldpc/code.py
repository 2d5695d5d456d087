"""An LDPC code, given by its parity checks."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from icpm.errors import InputError
from icpm.fec.ldpc.encoder import Encoder
from icpm.fec.ldpc.propagation import MAX_CHECK_DEGREE, Layers

MAX_LENGTH = 100_000


@dataclass(frozen=True)
class LdpcCode:
    """Words of `length` bits in which the bits listed by each of `checks` sum to 0.

    Bits are numbered from 0. Checks may be redundant.

    >>> hamming = LdpcCode(7, ((0, 1, 2, 4), (0, 1, 3, 5), (0, 2, 3, 6)))
    >>> hamming.encode(np.array([[1, 0, 0, 1]], np.uint8)).tolist()
    [[1, 0, 0, 1, 1, 0, 0]]
    """

    length: int
    checks: tuple[tuple[int, ...], ...] = field(repr=False)
    name: str = field(default="ldpc", compare=False)

    def __post_init__(self) -> None:
        if not 2 <= self.length <= MAX_LENGTH:
            raise InputError(f"the code has {self.length} bits; use one of 2 to {MAX_LENGTH}")
        for number, bits in enumerate(self.checks, 1):
            if not 1 <= len(bits) <= MAX_CHECK_DEGREE:
                raise InputError(
                    f"check {number} has {len(bits)} bits; use 1 to {MAX_CHECK_DEGREE} in each"
                )
            if len(set(bits)) < len(bits) or not 0 <= min(bits) <= max(bits) < self.length:
                raise InputError(f"check {number} must list different bits of the code")
        if not 0 < self.info_bits < self.length:
            raise InputError(
                f"the checks leave {self.info_bits} of {self.length} bits free; "
                "use a code of a rate between 0 and 1"
            )

    @property
    def info_bits(self) -> int:
        return len(self.info_positions)

    @property
    def rate(self) -> float:
        return self.info_bits / self.length

    @property
    def info_positions(self) -> np.ndarray:
        """Where a word holds its information bits, in ascending order."""
        return self._encoder.info_positions

    @cached_property
    def fingerprint(self) -> bytes:
        """32 bytes that depend on the checks alone. Recordings store it, so it never changes."""
        checks = sorted(sorted(bits) for bits in self.checks)
        return hashlib.sha256(json.dumps([self.length, checks]).encode()).digest()

    @cached_property
    def layers(self) -> Layers:
        """The checks, arranged for the decoder."""
        return Layers(self.length, self.checks)

    @cached_property
    def _encoder(self) -> Encoder:
        return Encoder(self.length, self.checks)

    def encode(self, info: np.ndarray) -> np.ndarray:
        """The uint8 words [word, bit] for `info` [word, bit], of which the lowest bit counts."""
        return self._encoder.encode(info)
