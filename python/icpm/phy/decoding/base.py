"""What every receiver of a coded scheme offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from icpm.coding.problem import Receiver
from icpm.coding.streams import Streams

if TYPE_CHECKING:
    from icpm.phy.chain import CodedScheme


class Decoder(ABC):
    """One receiver's way from symbols to the information bits that it wants.

    `symbols` and `snr` are a Demapper's, for whole blocks. `known` has a row of information bits
    for each known message, in ascending order. Blocks do not affect one another, and several
    threads may use one decoder at once.
    """

    def __init__(self, coded: CodedScheme, receiver: Receiver) -> None:
        self.coded, self.receiver = coded, receiver

    @abstractmethod
    def decide(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> Streams:
        """A uint8 row of information bits for each wanted message."""

    @abstractmethod
    def llrs(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> Streams:
        """A float32 row of a-posteriori LLRs, log P(1)/P(0), for each of those rows."""

    def warm_up(self) -> None:
        """Compile or load every kernel that `decide` may need."""
        coded = self.coded
        noise = np.random.default_rng(0).normal(size=2 * coded.block_symbols).astype(np.float32)
        known = [np.zeros(coded.block_items(message), np.uint8) for message in self.receiver.knows]
        # Noise that claims to be a strong signal takes the decoder through all that it can try.
        self.decide(noise.view(np.complex64), np.full(coded.block_symbols, 1e3, np.float32), known)

    def _blocks(
        self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Symbols and SNRs [block, symbol], and the known messages' [message, block, symbol]."""
        coded, knows = self.coded, self.receiver.knows
        received = np.reshape(symbols, (-1, coded.block_symbols))
        snrs = np.broadcast_to(np.asarray(snr, np.float32), received.size).reshape(received.shape)
        side = coded.encode(known, knows).reshape(len(knows), len(received), coded.codewords)
        return received, snrs, side
