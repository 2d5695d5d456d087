"""`nr-ldpc`: a 5G NR LDPC code for each message. docs/ldpc.md specifies it."""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from icpm.errors import InputError, check_integer
from icpm.fec.base import SoftInputCode, WordDecoder
from icpm.fec.ldpc.construction import permutation
from icpm.fec.nr.decoder import NrWordDecoder, Schedule
from icpm.fec.nr.encoder import NrEncoder
from icpm.fec.nr.structure import NrStructure
from icpm.fec.rates import OTHERS

#: The coded bits of a block, unless a plan asks for fewer. At rate 9/10 it nearly fills the
#: standard's largest word, and it is whole symbols of 1, 2, 3, 4, 6 and 8 bits.
BLOCK_BITS = 9216
MIN_BLOCK_BITS = 96


def info_bytes_at(rate: float, length: int = BLOCK_BITS) -> int:
    """The whole bytes of information that come nearest to `rate`, with a half rounded up."""
    return max(1, math.floor(rate * length / 8 + 0.5))


@dataclass(frozen=True)
class NrLdpc(SoftInputCode):
    """Each message has its own number of information bytes in a block of `length` coded bits.

    Messages of one size share their code and interleaver, so that their XOR is a codeword too.

    Attributes:
        info_bytes: Those of message 1, 2 and so on, from 1 up to a rate of 9/10. The last entry
            also stands for all later messages.
        length: From 96 to 9216, the default.

    >>> code = NrLdpc((1037, 576))
    >>> code.info_bits(1), code.rate(2), code.rate(5)
    (8296, 0.5, 0.5)
    """

    info_bytes: tuple[int, ...]
    length: int = BLOCK_BITS

    name = "nr-ldpc"
    number = 3

    def __post_init__(self) -> None:
        length = check_integer("length", self.length, MIN_BLOCK_BITS, BLOCK_BITS)
        most = info_bytes_at(9 / 10, length)
        sizes = tuple(check_integer("info_bytes", size, 1, most) for size in self.info_bytes)
        if not sizes:
            raise InputError("`info_bytes` is empty; give one size, or one for each message")
        object.__setattr__(self, "length", length)
        object.__setattr__(self, "info_bytes", sizes)

    @classmethod
    def of_rates(cls, rates: Mapping[int, float]) -> NrLdpc:
        """The code for {message: rate}, where the key OTHERS, by default 1/2, is for the rest."""
        others = rates.get(OTHERS, 1 / 2)
        named = [rates.get(message, others) for message in range(1, max(rates, default=0) + 1)]
        return cls(tuple(info_bytes_at(rate) for rate in [*named, others]))

    @property
    def fingerprint(self) -> bytes:
        sizes = ",".join(map(str, self.info_bytes))
        return hashlib.sha256(f"nr-ldpc {self.length} {sizes}".encode()).digest()

    def info_bits(self, message: int) -> int:
        return 8 * self.info_bytes[min(message, len(self.info_bytes)) - 1]

    def with_rates(self, rates: Mapping[int, float]) -> NrLdpc:
        return self.of_rates(rates)

    def with_header(self, info_bytes: Sequence[int]) -> NrLdpc | None:
        try:
            return NrLdpc(tuple(info_bytes))
        except InputError:
            return None

    def for_messages(self, messages: int) -> NrLdpc:
        if len(self.info_bytes) > messages + 1:
            raise InputError(
                f"`code_rate` names message {len(self.info_bytes) - 1}, but the scenario's "
                f"messages are 1 to {messages}",
                ("code_rate",),
            )
        return NrLdpc(self.header_info_bytes(messages), self.length)

    def header_info_bytes(self, messages: int) -> tuple[int, ...]:
        sizes = tuple(self.info_bits(message) // 8 for message in range(1, messages + 1))
        return sizes[:1] if len(set(sizes)) == 1 else sizes

    def sum_is_codeword(self, messages: Sequence[int]) -> bool:
        return len({self.info_bits(message) for message in messages}) == 1

    def encode(self, info: np.ndarray, message: int) -> np.ndarray:
        return _encoder(self.info_bits(message), self.length).encode(info)

    def word_decoder(self, message: int) -> WordDecoder:
        return NrWordDecoder(_schedule(self.info_bits(message), self.length))

    def kernel_tables(self, message: int) -> tuple[Any, ...]:
        """For a kernel: a decoder's fresh state, tables and bits' places; the encoder's tables."""
        sizes = self.info_bits(message), self.length
        schedule = _schedule(*sizes)
        return schedule.fresh_state, schedule.tables, schedule.info, _encoder(*sizes).tables


def sent_bits(structure: NrStructure) -> np.ndarray:
    """The bits of a word in the order sent: those that rate matching selects, interleaved."""
    seed = f"icpm nr-ldpc {structure.length} {structure.info_bits}"
    return structure.selected[permutation(seed, structure.length)]


@functools.lru_cache(maxsize=256)
def _encoder(info_bits: int, length: int) -> NrEncoder:
    structure = NrStructure(info_bits, length)
    return NrEncoder(structure, sent_bits(structure))


@functools.lru_cache(maxsize=256)
def _schedule(info_bits: int, length: int) -> Schedule:
    structure = NrStructure(info_bits, length)
    return Schedule(structure, sent_bits(structure))
