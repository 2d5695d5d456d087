"""Channel coding around a scheme: every message has its own LDPC word and interleaver."""

from __future__ import annotations

import functools
import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from icpm.coding.problem import Receiver
from icpm.coding.streams import Streams, as_matrix
from icpm.errors import InputError, quote
from icpm.fec.ldpc.alist import read_alist
from icpm.fec.ldpc.code import LdpcCode as LdpcCode
from icpm.fec.ldpc.construction import grow_code, interleaver
from icpm.fec.ldpc.propagation import posterior
from icpm.phy.demapper import make_demapper
from icpm.phy.demapping.base import join_bits
from icpm.phy.scheme import Scheme

# Name → (how many bits have each degree, checks, seed). Recordings depend on every entry.
_BUILT_IN = {
    "ldpc": ({3: 4000}, 2000, 0),
    "ldpc-irregular": ({2: 1900, 3: 1900, 8: 200}, 2000, 0),
}
FEC_NAMES = ("none", *_BUILT_IN)

# The demapper and the decoders take turns. A block is given up after _ROUNDS, or once its count
# of failed checks has not fallen for _PATIENCE_ROUNDS.
_FIRST_ITERATIONS = 8
_ROUND_ITERATIONS = 4
_ROUNDS = 60
_PATIENCE_ROUNDS = 10
_BLOCKS_AT_ONCE = 16

FecLike = str | os.PathLike[str] | LdpcCode | None


def make_fec(name: FecLike) -> LdpcCode | None:
    """The code that one of FEC_NAMES or the path of an alist file stands for."""
    if name is None or isinstance(name, LdpcCode):
        return name
    text = str(name)
    word = text.strip().casefold()
    if word in FEC_NAMES:
        return None if word == "none" else _built_in(word)
    path = os.path.expanduser(text)
    if not os.path.isfile(path):
        raise InputError(
            f"fec {quote(text, 200)} is neither a built-in code nor a file; "
            f"use {', '.join(FEC_NAMES)} or the path of an alist file"
        )
    return read_alist(Path(path))


@functools.cache
def _built_in(name: str) -> LdpcCode:
    return grow_code(name, *_BUILT_IN[name])


@dataclass(frozen=True)
class CodedScheme:
    """A block takes `info_bits` bits of every message to `codewords` codewords of the scheme.

    A message's word is interleaved and cut into symbols, most significant bit first; zeros fill
    the last symbol if the word does not.
    """

    scheme: Scheme
    ldpc: LdpcCode

    def __post_init__(self) -> None:
        if self.scheme.alphabet != 1 << self.scheme.bits_per_message:
            raise InputError(
                f"coded bits do not fill the symbols of Z_{self.scheme.alphabet}; "
                "use a ring whose size is a power of 2, or no fec"
            )

    @property
    def info_bits(self) -> int:
        return self.ldpc.info_bits

    @property
    def codewords(self) -> int:
        return -(-self.ldpc.length // self.scheme.bits_per_message)

    @cached_property
    def fingerprint(self) -> bytes:
        return hashlib.sha256(self.scheme.fingerprint + self.ldpc.fingerprint).digest()

    @cached_property
    def interleavers(self) -> np.ndarray:
        """[message − 1, i] is the bit of the message's word that is sent i-th."""
        numbers = range(1, self.scheme.problem.messages + 1)
        return np.array([interleaver(self.ldpc.length, number) for number in numbers])

    def encode(self, bits: Streams, numbers: Sequence[int] | None = None) -> np.ndarray:
        """uint8 symbols [message, blocks · codewords] for `bits` [message, blocks · info_bits].

        `numbers` says which messages the rows are, counting from 1; by default, all in order.
        """
        numbers = range(1, self.scheme.problem.messages + 1) if numbers is None else numbers
        blocks = len(bits[0]) // self.info_bits if len(bits) else 0
        width = self.scheme.bits_per_message
        symbols = np.empty((len(numbers), blocks * self.codewords), np.uint8)
        sent = np.zeros((blocks, self.codewords * width), np.uint8)
        for stream, number, out in zip(bits, numbers, symbols, strict=True):
            words = self.ldpc.encode(np.reshape(stream, (blocks, self.info_bits)))
            sent[:, : self.ldpc.length] = words.take(self.interleavers[number - 1], axis=1)
            out[:] = join_bits(sent.reshape(-1, width).T, width)[0]
        return symbols

    def decoder(self, receiver: Receiver | str | int, rule: str = "ml") -> CodedDecoder:
        return CodedDecoder(self, self.scheme.problem.receiver(receiver), rule)


class CodedDecoder:
    """One receiver's demapper and LDPC decoders, which pass extrinsic LLRs back and forth.

    Known messages are encoded again and pick the coset, which makes them certain priors. Messages
    that the receiver could decode but does not want are decoded too if the wanted ones need help.

    `symbols` and `snr` are a Demapper's, for whole blocks; `known` holds the information bits
    [message, blocks · info_bits] in ascending message order. Blocks do not affect one another.
    """

    def __init__(self, coded: CodedScheme, receiver: Receiver, rule: str = "ml") -> None:
        self.coded, self.receiver = coded, receiver
        scheme = coded.scheme
        helpful = scheme.code.decodable(scheme.problem, receiver)
        decoded = receiver.wants + tuple(m for m in helpful if m not in receiver.wants)
        self._alone = self._joint = make_demapper(scheme, receiver, rule)
        if self._alone.uses_priors and decoded != receiver.wants:
            self._joint = make_demapper(scheme, Receiver("", decoded, receiver.knows), rule)
        self._orders = coded.interleavers[np.array(self._joint.receiver.wants) - 1]
        self._inverses = np.argsort(self._orders, axis=1)
        self._iterates = self._joint.uses_priors and len(decoded) * scheme.bits_per_message > 1

    def decide(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> np.ndarray:
        """The wanted information bits, as uint8 [message, blocks · info_bits]."""
        return (self.llrs(symbols, snr, known) > 0).view(np.uint8)

    def llrs(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> np.ndarray:
        """Their a-posteriori LLRs, as float32 of the same shape."""
        coded, knows = self.coded, self.receiver.knows
        received = np.reshape(symbols, (-1, coded.codewords * coded.scheme.symbols_per_codeword))
        blocks = len(received)
        snrs = np.broadcast_to(np.asarray(snr, np.float32), received.size).reshape(received.shape)
        side = coded.encode(as_matrix(known, np.uint8, blocks * coded.info_bits), knows)
        side = side.reshape(len(knows), blocks, coded.codewords)
        out = np.empty((len(self.receiver.wants), blocks, coded.info_bits), np.float32)
        for start in range(0, blocks, _BLOCKS_AT_ONCE):
            some = slice(start, start + _BLOCKS_AT_ONCE)
            out[:, some] = self._decode(received[some], snrs[some], side[:, some])
        return out.reshape(len(out), -1)

    def _decode(self, received: np.ndarray, snrs: np.ndarray, side: np.ndarray) -> np.ndarray:
        ldpc, wanted, blocks = self.coded.ldpc, len(self.receiver.wants), len(received)
        out = np.empty((wanted, blocks, ldpc.info_bits), np.float32)
        memory = np.zeros((len(self._orders), blocks, ldpc.layers.edges), np.float32)
        extrinsic = np.zeros((len(self._orders), blocks, ldpc.length), np.float32)
        active = np.arange(blocks)
        fewest, stalled = np.full(blocks, np.inf), np.zeros(blocks, int)
        llrs = self._demap(received, snrs, side, None)
        for turn in range(_ROUNDS):
            iterations = _ROUND_ITERATIONS if turn else _FIRST_ITERATIONS
            failed = np.empty(llrs.shape[:2], int)
            for row, words in enumerate(llrs):
                extrinsic[row], failed[row] = ldpc.layers.iterate(words, memory[row], iterations)
            if turn:  # the first turn counts the wanted messages only
                stalled = np.where(failed.sum(0) < fewest, 0, stalled + 1)
                fewest = np.minimum(fewest, failed.sum(0))
            going = failed[:wanted].any(0) & (stalled < _PATIENCE_ROUNDS) & (turn + 1 < _ROUNDS)
            if not going.all():
                final = posterior(llrs[:wanted, ~going], extrinsic[:wanted, ~going])
                out[:, active[~going]] = final.take(ldpc.info_positions, axis=2)
                if not going.any():
                    break
                active, fewest, stalled = active[going], fewest[going], stalled[going]
                memory, extrinsic, llrs = (
                    each.compress(going, axis=1) for each in (memory, extrinsic, llrs)
                )
            if self._iterates:
                llrs = self._demap(received[active], snrs[active], side[:, active], extrinsic)
        return out

    def _demap(
        self, received: np.ndarray, snrs: np.ndarray, side: np.ndarray, priors: np.ndarray | None
    ) -> np.ndarray:
        """Channel LLRs [message, block, bit of the word]; without priors, of the wanted alone."""
        blocks, width = len(received), self.coded.scheme.bits_per_message
        count = blocks * self.coded.codewords
        signal = received.reshape(-1), snrs.reshape(-1), side.reshape(len(side), count)
        if priors is None:
            llrs = self._alone.llrs(*signal)
        else:
            sent = np.zeros((len(priors), blocks, self.coded.codewords * width), np.float32)
            for row, order in enumerate(self._orders):
                sent[row, :, : len(order)] = priors[row].take(order, axis=1)
            by_bit = sent.reshape(-1, count, width).transpose(0, 2, 1).reshape(-1, count)
            llrs = self._joint.llrs(*signal, by_bit)
        in_time = llrs.reshape(-1, width, count).transpose(0, 2, 1)
        return np.array(
            [
                stream.reshape(blocks, -1).take(inverse, axis=1)
                for stream, inverse in zip(in_time, self._inverses, strict=False)
            ]
        )
