"""What every channel code offers, and "none" as one of them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from icpm.errors import InputError, quote


class ChannelCode(ABC):
    """How a block of each message's information bits becomes `length` coded bits.

    All messages have the same number of coded bits in a block, and may differ in how many carry
    information. Messages are numbered from 1. Codes are immutable, hashable and can be pickled.
    """

    @property
    @abstractmethod
    def name(self) -> str:
        """What `fec` calls the code; for an alist file, the file's name."""

    @property
    @abstractmethod
    def number(self) -> int:
        """The code's number in the header of frame format 2."""

    @property
    @abstractmethod
    def length(self) -> int:
        """The coded bits of each message in a block."""

    @property
    @abstractmethod
    def fingerprint(self) -> bytes:
        """Equal exactly when two codes send the same bits. It is stored, so it never changes."""

    @abstractmethod
    def info_bits(self, message: int) -> int:
        """The information bits of `message` in a block."""

    @abstractmethod
    def encode(self, info: np.ndarray, message: int) -> np.ndarray:
        """uint8 coded bits [block, length], in the order sent, for `info` [block, bit]."""

    @property
    def is_coded(self) -> bool:
        """False for "none" alone."""
        return True

    def rate(self, message: int) -> float:
        """The information bits of `message` for each coded bit."""
        return self.info_bits(message) / self.length

    def with_rates(self, rates: Mapping[int, float]) -> ChannelCode:
        """The same kind of code at {message: rate}, if it has a choice of rates."""
        raise InputError(
            f"the channel code {quote(self.name)} has no choice of rate; "
            "use `fec=nr-ldpc`, or leave out `code_rate`",
            ("code_rate",),
        )

    def with_header(self, info_bytes: Sequence[int]) -> ChannelCode | None:
        """The same kind of code at the sizes in a frame's header; None if it has no such sizes."""
        return None if len(info_bytes) else self

    def for_messages(self, messages: int) -> ChannelCode:
        """This code for so many messages. A rate for a later message raises InputError."""
        return self

    def sum_is_codeword(self, messages: Sequence[int]) -> bool:
        """Whether the XOR of the coded bits of `messages` encodes the XOR of their information."""
        return len(messages) == 1

    def header_info_bytes(self, messages: int) -> tuple[int, ...]:
        """What a frame's header says of the rates: nothing, if the code has no choice of them."""
        return ()

    def describe(self, messages: int) -> str:
        """Such as "ldpc of rate 0.5" or "nr-ldpc of rates 0.9, 0.5, 0.5"."""
        rates = [f"{self.rate(message):.3g}" for message in range(1, messages + 1)]
        if len(set(rates)) == 1:
            return f"{self.name} of rate {rates[0]}"
        return f"{self.name} of rates {', '.join(rates)}"


class WordDecoder(ABC):
    """The decoding of one block of one message, which can go on when better LLRs come.

    LLRs are float32 log P(1)/P(0). `reliability` grows as long as `iterate` makes headway.
    """

    reliability: float = 0

    @abstractmethod
    def feed(self, llrs: np.ndarray) -> None:
        """Take the LLRs of the coded bits, in the order sent, in place of any earlier ones."""

    @abstractmethod
    def iterate(self, iterations: int) -> bool:
        """Work for at most so many iterations, and say whether a codeword has been found."""

    def decode(self, llrs: np.ndarray, iterations: int) -> bool:
        """`feed`, and then `iterate`."""
        self.feed(llrs)
        return self.iterate(iterations)

    @abstractmethod
    def bits(self) -> np.ndarray:
        """The likeliest information bits, as uint8."""

    @abstractmethod
    def llrs(self) -> np.ndarray:
        """The a-posteriori LLRs of the information bits."""

    @abstractmethod
    def extrinsic(self) -> np.ndarray:
        """What the code adds to the LLRs that were fed."""


class SoftInputCode(ChannelCode):
    """A code that brings a WordDecoder, and so gets successive and joint decoding."""

    @abstractmethod
    def word_decoder(self, message: int) -> WordDecoder:
        """A fresh decoder for one block of `message`."""


@dataclass(frozen=True)
class NoCode(ChannelCode):
    """Every bit is sent as it is."""

    name = "none"
    number = 0
    length = 1
    fingerprint = b""
    is_coded = False

    def info_bits(self, message: int) -> int:
        return 1

    def encode(self, info: np.ndarray, message: int) -> np.ndarray:
        return info
