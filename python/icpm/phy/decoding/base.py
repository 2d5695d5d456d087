"""What every receiver of a coded scheme offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from icpm.coding.problem import Receiver
from icpm.coding.streams import Streams, as_matrix
from icpm.errors import check_choice
from icpm.phy.decoding.exit_curves import snr_histograms
from icpm.phy.decoding.parts import Outlook, Part
from icpm.phy.decoding.words import split_into_parts
from icpm.phy.demapper import RULES

if TYPE_CHECKING:
    from icpm.phy.chain import CodedScheme


class Decoder(ABC):
    """One receiver's way from symbols to the information bits that it wants.

    `symbols` and `snr` are a Demapper's, for whole blocks. `known` has a row of information bits
    for each known message, in ascending order. Blocks do not affect one another, and several
    threads may use one decoder at once.
    """

    def __init__(self, coded: CodedScheme, receiver: Receiver, rule: str) -> None:
        self.coded, self.receiver = coded, receiver
        self._rule = check_choice("rule", rule, RULES)

    @cached_property
    def _parts(self) -> tuple[Part, ...]:
        return split_into_parts(self.coded.scheme, self.coded.fec, self.receiver, self._rule)

    def margin(self, snrs: np.ndarray | float) -> float:
        """How promising symbols with these linear SNRs are: their information over the rate.

        It is that of the easiest wanted message, by its best way, at the hardest step of that
        way. Below 1 no decoder gets any message; with no channel code it is never above 1.
        """
        (weights,) = snr_histograms(
            np.reshape(snrs, (1, -1)), self.coded.scheme.symbols_per_codeword
        )
        return max(Outlook(part, weights).margin() for part in self._parts)

    @abstractmethod
    def decide(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> Streams:
        """A uint8 row of information bits for each wanted message."""

    @abstractmethod
    def llrs(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> Streams:
        """A float32 row of a-posteriori LLRs, log P(1)/P(0), for each of those rows."""

    def warm_up(self) -> None:
        """Compile or load every kernel that `decide` and `margin` may need."""
        coded = self.coded
        coded.warm_up()
        for snr in (0.1, 1.0, 10.0, 100.0):
            self.margin(snr)
        noise = np.random.default_rng(0).normal(size=2 * coded.block_symbols).astype(np.float32)
        known = [np.zeros(coded.block_items(message), np.uint8) for message in self.receiver.knows]
        # Noise that claims to be a strong signal takes the decoder through all that it can try.
        self.decide(noise.view(np.complex64), np.full(coded.block_symbols, 1e3, np.float32), known)

    def _blocks(
        self, symbols: np.ndarray, snr: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The symbols and their SNRs as [block, symbol]."""
        received = as_matrix([symbols], np.complex64, len(symbols))
        received = received.reshape(-1, self.coded.block_symbols)
        snrs = as_matrix([np.ravel(snr)], np.float32, np.size(snr))[0]
        if len(snrs) != received.size:
            snrs = np.broadcast_to(snrs, received.size).copy()
        return received, snrs.reshape(received.shape)

    def _side(self, known: Streams, blocks: int) -> np.ndarray:
        """The known messages' symbols [message, block, codeword]."""
        coded, knows = self.coded, self.receiver.knows
        return coded.encode(known, knows).reshape(len(knows), blocks, coded.codewords)
