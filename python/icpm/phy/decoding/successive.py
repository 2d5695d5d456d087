"""Multistage decoding (Imai and Hirakawa), with joint iterations where that gets stuck."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from icpm.coding.problem import Receiver
from icpm.coding.streams import Streams
from icpm.fec.base import SoftInputCode, WordDecoder
from icpm.fec.nr.code import NrLdpc
from icpm.phy.decoding.base import Decoder
from icpm.phy.decoding.exit_curves import snr_histograms
from icpm.phy.decoding.nr_stages import decode_in_order
from icpm.phy.decoding.parts import Decoded, Outlook, Part
from icpm.phy.decoding.posteriors import Posteriors, compile_posteriors

if TYPE_CHECKING:
    from icpm.phy.chain import CodedScheme

_ITERATIONS = 50
#: With this `Word.surplus`, a wanted word is decoded at once, without help from others.
_COMFORTABLE = 0.22
#: With this much at every stage, a block is not expected to need a second try.
_SAFE = 0.12
#: A word that failed is tried again once its information has grown by this many bits.
_NEWS = 0.003
# In joint decoding the demapper and the decoders take turns, while their reliability grows.
_TURNS = 30
_TURN_ITERATIONS = 4
_PATIENCE_TURNS = 2
_GROWTH = 1.02


class SuccessiveDecoder(Decoder):
    """Decodes the easiest word of a block, adds it to the side information, and goes on.

    The block's SNRs say which word that is, and which are not worth trying.
    """

    def __init__(
        self, coded: CodedScheme, fec: SoftInputCode, receiver: Receiver, rule: str, give_up: bool
    ) -> None:
        super().__init__(coded, receiver, rule)
        self._fec, self._give_up = fec, give_up
        for part in self._parts:  # a rule that does not suit the scheme is refused here
            part.demapper([0], Decoded())

    def decide(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> Streams:
        return self._decode(symbols, snr, known, np.uint8)

    def llrs(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> Streams:
        return self._decode(symbols, snr, known, np.float32)

    def warm_up(self) -> None:
        super().warm_up()
        compile_posteriors()  # noise alone never gets as far as a second stage
        for part in self._parts:
            for word in part.words:
                self._fec.word_decoder(word.terms[0]).extrinsic()

    def _decode(
        self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams, dtype: type
    ) -> Streams:
        """Bits or LLRs, by `dtype`. They are zeros where a block was given up."""
        received, snrs = self._blocks(symbols, snr)
        fec, blocks, side = self._fec, len(received), None
        rows: dict[int, np.ndarray] = {
            m: np.zeros((blocks, fec.info_bits(m)), dtype) for m in self.receiver.wants
        }
        weights = snr_histograms(snrs, self.coded.scheme.symbols_per_codeword)
        for part in self._parts:
            outlooks = {block: Outlook(part, row) for block, row in enumerate(weights)}
            if self._give_up:
                outlooks = {block: each for block, each in outlooks.items() if each.margin() >= 1}
            if outlooks:
                side = self._side(known, blocks) if side is None else side
                wanted = {
                    n: rows[word.terms[0]] for n, word in enumerate(part.words) if word.wanted
                }
                self._decode_part(part, outlooks, received, snrs, side, wanted, dtype is np.uint8)
        return [row.reshape(-1) for row in rows.values()]

    def _decode_part(
        self,
        part: Part,
        outlooks: dict[int, Outlook],
        received: np.ndarray,
        snrs: np.ndarray,
        side: np.ndarray,
        wanted: dict[int, np.ndarray],
        as_bits: bool,
    ) -> None:
        """Fill the rows [block, bit] of the `wanted` words, for the blocks that have an outlook."""
        streams, table, count = part.side_streams(side), part.table, side.shape[1] * side.shape[2]
        if table is not None:
            offsets = table.cosets.locate(streams.reshape(len(streams), count), count)
            offsets = offsets.reshape(side.shape[1:])
            if as_bits and isinstance(self._fec, NrLdpc):
                blocks = range(len(received))
                orders = [_safe_order(outlooks[n]) if n in outlooks else [] for n in blocks]
                rows = received, snrs, offsets
                worked, bits = decode_in_order(self._fec, part, rows, orders, _ITERATIONS)
                for index, row in wanted.items():
                    row[worked] = bits[index, worked, : row.shape[1]]
                outlooks = {block: each for block, each in outlooks.items() if not worked[block]}
        for block, outlook in outlooks.items():
            signal = received[block], snrs[block]
            posteriors = None if table is None else Posteriors(table, *signal, offsets[block])
            stages = _Stages(self.coded, self._fec, outlook, signal, streams[:, block], posteriors)
            stages.run(best_guess=not self._give_up)
            for index in wanted.keys() & stages.decoders.keys():
                decoder = stages.decoders[index]
                wanted[index][block] = decoder.bits() if as_bits else decoder.llrs()


def _most_promising(
    part: Part, indices: list[int], information: list[float], missing: Collection[int]
) -> int | None:
    """Which of these words to decode next, if any; `missing` are the wanted ones still to come."""
    surplus = {i: part.words[i].surplus(information[i]) for i in indices}
    easy = [i for i in indices if i in missing and surplus[i] >= _COMFORTABLE]
    possible = [i for i in indices if surplus[i] >= 0]
    return max(easy or possible, key=surplus.__getitem__, default=None)


def _safe_order(outlook: Outlook) -> list[int]:
    """The words that `_Stages` takes if none fails, in order; empty if one well might."""
    part, order = outlook.part, list[int]()
    missing = {index for index, word in enumerate(part.words) if word.wanted}
    while missing:
        alone, _ = outlook.information(Decoded(order))
        index = _most_promising(part, part.left(Decoded(order)), alone, missing)
        if index is None or part.words[index].surplus(alone[index]) < _SAFE:
            return []
        order.append(index)
        missing.discard(index)
    return order


class _Stages:
    """The decoding of one part of one block. Words go by their index in the part."""

    def __init__(
        self,
        coded: CodedScheme,
        fec: SoftInputCode,
        outlook: Outlook,
        signal: tuple[np.ndarray, np.ndarray],
        side: np.ndarray,
        posteriors: Posteriors | None,
    ) -> None:
        part = outlook.part
        self._coded, self._fec, self._part, self._outlook = coded, fec, part, outlook
        self._signal, self._posteriors = signal, posteriors
        self._decoded = Decoded()
        self._missing = {index for index, word in enumerate(part.words) if word.wanted}
        #: The information with which each word was last tried.
        self._tried = [-1.0] * len(part.words)
        self.decoders: dict[int, WordDecoder] = {}
        #: The messages of the part's scheme that are known so far.
        self._streams = dict(zip(part.side, side, strict=True))

    def run(self, best_guess: bool) -> None:
        """Decode what can be. With `best_guess`, even hopeless wanted words get their try."""
        part = self._part
        while self._missing:
            alone, joint = self._outlook.information(self._decoded)
            left = part.left(self._decoded)
            fresh = [index for index in left if alone[index] > self._tried[index] + _NEWS]
            index = _most_promising(part, fresh, alone, self._missing)
            if index is not None:
                self._tried[index] = alone[index]
                self._decode_alone(index)
                continue
            hopeful = [i for i in left if joint[i] >= max(part.words[i].rate, alone[i] + _NEWS)]
            if hopeful and self._decode_jointly(left):
                continue
            if best_guess and not hopeful:
                for index in sorted(self._missing.intersection(fresh)):
                    self._decode_alone(index)
            return

    def _decode_alone(self, index: int) -> None:
        if self._posteriors is None:
            (llrs,) = self._demap([index], None)
        else:
            llrs = self._posteriors.llrs(index)
        if self._decoder(index).decode(llrs, _ITERATIONS):
            self._accept(index)

    def _decode_jointly(self, indices: list[int]) -> bool:
        """Pass extrinsic LLRs to and fro (BICM-ID) until some word is decoded; False if none is."""
        iterates = self._part.demapper(indices, self._decoded).uses_priors
        best, stalled = 0.0, 0
        for _ in range(_TURNS):
            llrs = self._demap(indices, self._priors(indices) if iterates else None)
            found = [
                index
                for index, its_own in zip(indices, llrs, strict=True)
                if self._decoder(index).decode(its_own, _TURN_ITERATIONS)
            ]
            for index in found:
                self._accept(index)
            if found:
                return True
            reliability = sum(self.decoders[index].reliability for index in indices)
            best, stalled = (
                (reliability, 0) if reliability > best * _GROWTH else (best, stalled + 1)
            )
            if stalled == _PATIENCE_TURNS:
                break
        return False

    def _priors(self, indices: list[int]) -> np.ndarray:
        """The decoders' extrinsic LLRs, as a demapper takes them."""
        width, count = self._coded.scheme.bits_per_message, self._coded.codewords
        in_time = np.zeros((len(indices), count * width), np.float32)
        for row, index in zip(in_time, indices, strict=True):
            if index in self.decoders:
                row[: self._fec.length] = self.decoders[index].extrinsic()
        return in_time.reshape(-1, count, width).transpose(0, 2, 1).reshape(-1, count)

    def _demap(self, indices: list[int], priors: np.ndarray | None) -> list[np.ndarray]:
        """The LLRs of these words, as their decoders take them."""
        demapper = self._part.demapper(indices, self._decoded)
        known = [self._streams[number] for number in demapper.receiver.knows]
        llrs = demapper.llrs(*self._signal, known, priors)
        by_word = llrs.reshape(len(indices), -1, self._coded.codewords)
        return [by_bit.T.reshape(-1)[: self._fec.length] for by_bit in by_word]

    def _decoder(self, index: int) -> WordDecoder:
        if index not in self.decoders:
            self.decoders[index] = self._fec.word_decoder(self._part.words[index].terms[0])
        return self.decoders[index]

    def _accept(self, index: int) -> None:
        """Make a decoded word side information."""
        self._decoded |= {index}
        self._missing.discard(index)
        if self._missing:
            word, info = self._part.words[index], self.decoders[index].bits()
            self._streams[word.number] = self._coded.message_symbols(info[None], word.terms[0])
            if self._posteriors is not None:
                self._posteriors.decide(index, self._streams[word.number])
