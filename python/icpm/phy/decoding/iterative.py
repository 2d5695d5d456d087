"""The receiver for a code that is given by its parity-check matrix."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from icpm.coding.problem import Receiver
from icpm.coding.streams import Streams
from icpm.fec.ldpc.channel_code import MatrixCode
from icpm.fec.ldpc.propagation import posterior
from icpm.phy.decoding.base import Decoder
from icpm.phy.demapper import make_demapper

if TYPE_CHECKING:
    from icpm.phy.chain import CodedScheme

# The demapper and the decoders take turns. A block is given up after _ROUNDS, or once its count
# of failed checks has not fallen for _PATIENCE_ROUNDS.
_FIRST_ITERATIONS = 8
_ROUND_ITERATIONS = 4
_ROUNDS = 60
_PATIENCE_ROUNDS = 10
_BLOCKS_AT_ONCE = 16


class IterativeDecoder(Decoder):
    """A demapper and sum-product decoders that pass extrinsic LLRs back and forth (BICM-ID).

    Known messages are encoded again and pick the coset, which makes them certain priors. Messages
    that the receiver could decode but does not want are decoded too if the wanted ones need help.
    """

    def __init__(
        self, coded: CodedScheme, fec: MatrixCode, receiver: Receiver, rule: str, give_up: bool
    ) -> None:
        super().__init__(coded, receiver, rule)
        self._ldpc, self._give_up = fec.ldpc, give_up
        scheme = coded.scheme
        helpful = scheme.code.decodable(scheme.problem, receiver)
        decoded = receiver.wants + tuple(m for m in helpful if m not in receiver.wants)
        self._alone = self._joint = make_demapper(scheme, receiver, rule)
        if self._alone.uses_priors and decoded != receiver.wants:
            self._joint = make_demapper(scheme, Receiver("", decoded, receiver.knows), rule)
        self._orders = np.array([fec.interleaver(m) for m in self._joint.receiver.wants])
        self._inverses = np.argsort(self._orders, axis=1)
        self._iterates = self._joint.uses_priors and len(decoded) * scheme.bits_per_message > 1

    def decide(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> np.ndarray:
        """The wanted information bits, as uint8 [message, blocks · info_bits]."""
        return (self.llrs(symbols, snr, known) > 0).view(np.uint8)

    def llrs(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> np.ndarray:
        """Their a-posteriori LLRs, as float32 of the same shape."""
        received, snrs = self._blocks(symbols, snr)
        blocks, side = len(received), self._side(known, len(received))
        out = np.zeros((len(self.receiver.wants), blocks, self._ldpc.info_bits), np.float32)
        tried = [n for n in range(blocks) if not self._give_up or self.margin(snrs[n]) >= 1]
        for start in range(0, len(tried), _BLOCKS_AT_ONCE):
            some = tried[start : start + _BLOCKS_AT_ONCE]
            out[:, some] = self._decode(received[some], snrs[some], side[:, some])
        return out.reshape(len(out), -1)

    def _decode(self, received: np.ndarray, snrs: np.ndarray, side: np.ndarray) -> np.ndarray:
        ldpc, wanted, blocks = self._ldpc, len(self.receiver.wants), len(received)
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
