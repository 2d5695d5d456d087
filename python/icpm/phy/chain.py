"""The chain from information bits to symbols and back, for sweeps, blocks and link alike."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from icpm.coding.problem import Receiver
from icpm.coding.streams import Streams
from icpm.errors import InputError
from icpm.fec.base import ChannelCode, NoCode, SoftInputCode
from icpm.fec.ldpc.channel_code import MatrixCode
from icpm.phy.decoding.base import Decoder as Decoder
from icpm.phy.decoding.iterative import IterativeDecoder
from icpm.phy.decoding.successive import SuccessiveDecoder
from icpm.phy.decoding.uncoded import UncodedDecoder, rebase
from icpm.phy.demapping.base import join_bits
from icpm.phy.scheme import Scheme


@dataclass(frozen=True)
class CodedScheme:
    """A block takes `info_bits(m)` bits of each message m to `codewords` codewords of the scheme.

    A message's coded bits are cut into symbols, most significant bit first; zeros fill the last
    symbol if they do not. With no channel code a block is one codeword, unless the alphabet is no
    power of 2: then it is the number of digits that wastes least when bits are written in them.

    Attributes:
        scheme: The index code and its signal points.
        fec: The channel code.
        as_symbols: With no channel code, rows hold the scheme's message symbols instead of bits.
            Sweeps and blocks work so.
    """

    scheme: Scheme
    fec: ChannelCode = field(default_factory=NoCode)
    as_symbols: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "fec", self.fec.for_messages(self.scheme.problem.messages))
        if self.fec.is_coded and self.scheme.alphabet != 1 << self.scheme.bits_per_message:
            raise InputError(
                f"coded bits do not fill the symbols of Z_{self.scheme.alphabet}; "
                "use a ring whose size is a power of 2, or leave out `fec`"
            )

    @property
    def item_alphabet(self) -> int:
        """How many values an item of a message's row takes: 2, unless rows hold symbols."""
        return self.scheme.alphabet if self.as_symbols and not self.fec.is_coded else 2

    @cached_property
    def codewords(self) -> int:
        """The scheme's codewords in a block."""
        alphabet = self.scheme.alphabet
        if self.fec.is_coded:
            return -(-self.fec.length // self.scheme.bits_per_message)
        if self.as_symbols:
            return 1
        counts = [count for count in range(1, 63) if alphabet**count <= 1 << 62]
        return max(counts, key=lambda count: ((alphabet**count).bit_length() - 1) / count)

    @property
    def block_symbols(self) -> int:
        """The complex symbols in a block."""
        return self.codewords * self.scheme.symbols_per_codeword

    def block_items(self, message: int) -> int:
        """The items of the row of `message` in a block."""
        if self.fec.is_coded:
            return self.fec.info_bits(message)
        return 1 if self.as_symbols else int(self.scheme.alphabet**self.codewords).bit_length() - 1

    def info_bits(self, message: int) -> int:
        """The information bits of `message`, counted from 1, in a block."""
        return self.block_items(message) * (self.item_alphabet - 1).bit_length()

    @property
    def header_info_bytes(self) -> tuple[int, ...]:
        """The `info_bytes` of a frame's header."""
        return self.fec.header_info_bytes(self.scheme.problem.messages)

    @cached_property
    def fingerprint(self) -> bytes:
        """32 bytes that are equal exactly when two chains send the same signal."""
        if not self.fec.is_coded:
            return self.scheme.fingerprint
        return hashlib.sha256(self.scheme.fingerprint + self.fec.fingerprint).digest()

    def encode(self, bits: Streams, numbers: Sequence[int] | None = None) -> np.ndarray:
        """uint8 message symbols [message, blocks · codewords] for a row of `bits` a message.

        `numbers` says which messages the rows are, counting from 1; by default, all in order.
        """
        if not self.fec.is_coded:
            items, alphabet = self.block_items(1), self.scheme.alphabet
            return rebase(bits, self.item_alphabet, items, alphabet, self.codewords)
        numbers = range(1, self.scheme.problem.messages + 1) if numbers is None else numbers
        blocks = len(bits[0]) // self.info_bits(numbers[0]) if len(bits) else 0
        symbols = np.empty((len(numbers), blocks * self.codewords), np.uint8)
        for stream, number, out in zip(bits, numbers, symbols, strict=True):
            info = np.asarray(stream, np.uint8).reshape(blocks, self.info_bits(number))
            out[:] = self.message_symbols(info, number)
        return symbols

    def message_symbols(self, info: np.ndarray, message: int) -> np.ndarray:
        """One message's uint8 symbols for its `info` [block, bit], through the channel code."""
        sent, width = self.fec.encode(info, message), self.scheme.bits_per_message
        if spare := self.codewords * width - self.fec.length:
            sent = np.pad(sent, ((0, 0), (0, spare)))
        return join_bits(sent.reshape(-1, width).T, width)[0]

    def modulate(self, bits: Streams) -> np.ndarray:
        """The complex64 symbols for a row of information bits of each message, in whole blocks."""
        return self.scheme.modulate(self.scheme.code.encode(self.encode(bits)))

    def decoder(
        self, receiver: Receiver | str | int, rule: str = "ml", give_up: bool = False
    ) -> Decoder:
        """The decoder of a receiver, given by name or by its place; `rule` is its demapper's.

        With `give_up`, a block whose SNRs show it to be hopeless costs nothing and comes out as
        zeros. Without it, or with no channel code, every block gets a best guess.
        """
        who = self.scheme.problem.receiver(receiver)
        if isinstance(self.fec, SoftInputCode):
            return SuccessiveDecoder(self, self.fec, who, rule, give_up)
        if isinstance(self.fec, MatrixCode):
            return IterativeDecoder(self, self.fec, who, rule, give_up)
        return UncodedDecoder(self, who, rule)

    def warm_up(self) -> None:
        """Compile or load every kernel that `modulate` needs. A decoder has its own `warm_up`."""
        messages = range(1, self.scheme.problem.messages + 1)
        self.modulate([np.zeros(self.block_items(message), np.uint8) for message in messages])
