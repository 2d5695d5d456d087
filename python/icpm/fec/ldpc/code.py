"""An LDPC code, given by its parity checks, and its systematic encoder."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from icpm.compiled import kernel
from icpm.errors import InputError
from icpm.fec.ldpc.propagation import MAX_CHECK_DEGREE, Layers

#: The encoder comes from Gaussian elimination, whose time grows as the cube of the length.
MAX_LENGTH = 20_000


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

    @cached_property
    def info_positions(self) -> np.ndarray:
        """Where a word holds its information bits: as early as the checks allow."""
        return np.setdiff1d(np.arange(self.length), self._echelon[0])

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
    def _echelon(self) -> tuple[np.ndarray, np.ndarray]:
        """Ascending parity positions, and for each a packed check that has it as its last bit."""
        by_last_bit: dict[int, int] = {}
        for bits in self.checks:
            row = sum(1 << bit for bit in bits)
            while (other := by_last_bit.get(row.bit_length() - 1)) is not None:
                row ^= other
            if row:
                by_last_bit[row.bit_length() - 1] = row
        positions, words = sorted(by_last_bit), -(-self.length // 64)
        packed = b"".join(by_last_bit[bit].to_bytes(8 * words, "little") for bit in positions)
        rows = np.frombuffer(packed, "<u8").astype(np.uint64).reshape(-1, words)
        return np.array(positions, np.int64), rows

    def encode(self, info: np.ndarray) -> np.ndarray:
        """The uint8 words [word, bit] for `info` [word, bit], of which the lowest bit counts."""
        positions, rows = self._echelon
        words = np.zeros((len(info), 64 * rows.shape[1]), np.uint8)
        words[:, self.info_positions] = info & 1
        packed = np.packbits(words, axis=1, bitorder="little")
        _fill_parity(positions, rows, packed.view(np.uint64))
        return np.unpackbits(packed, axis=1, count=self.length, bitorder="little")


@kernel
def _fill_parity(positions: np.ndarray, rows: np.ndarray, words: np.ndarray) -> None:
    for word in words:
        for index in range(len(positions)):
            row, last = rows[index], positions[index] >> 6
            total = np.uint64(0)
            for part in range(last + 1):
                total ^= row[part] & word[part]
            for halving in range(6):
                total ^= total >> np.uint64(32 >> halving)
            word[last] |= (total & np.uint64(1)) << np.uint64(positions[index] & 63)
