"""What every side-information decoder offers."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from icpm.coding.problem import Receiver
from icpm.coding.streams import Streams, as_matrix
from icpm.phy.scheme import Scheme


class Demapper(ABC):
    """Decodes one receiver's wanted messages.

    Every method takes the same three things: `symbols` [time · symbols_per_codeword], equalised
    so that each is a signal point plus noise; `snr`, linear, one number or one a symbol; and
    `known` [message, time], the receiver's side information in ascending message order.
    """

    def __init__(self, scheme: Scheme, receiver: Receiver) -> None:
        self.scheme = scheme
        self.receiver = receiver

    @property
    def uses_priors(self) -> bool:
        """False if `llrs` ignores its priors, so that iterating with a decoder gains nothing."""
        return True

    @abstractmethod
    def llrs(
        self,
        symbols: np.ndarray,
        snr: np.ndarray | float,
        known: Streams,
        priors: np.ndarray | None = None,
    ) -> np.ndarray:
        """Finite float32 log P(1)/P(0) [wanted bit, time].

        Rows go through the wanted messages in order, most significant bit first. With `priors`
        of the same shape, each LLR uses the priors of the other bits and leaves out its own.
        """

    def decide(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> np.ndarray:
        """The wanted messages, as uint8 [message, time], each bit by the sign of its LLR."""
        return self._messages((self.llrs(symbols, snr, known) > 0).view(np.uint8))

    def _messages(self, bits: np.ndarray) -> np.ndarray:
        messages = join_bits(bits, self.scheme.bits_per_message)
        highest = self.scheme.alphabet - 1
        # Unless the alphabet is a power of 2, bits decided one by one can spell a non-symbol.
        return np.minimum(messages, np.uint8(highest)) if highest & (highest + 1) else messages

    def _checked(
        self, symbols: np.ndarray, snr: np.ndarray | float, priors: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The arguments as kernels take them; absent priors become a matrix with no rows."""
        width = self.scheme.symbols_per_codeword
        count = len(symbols) // width
        snrs = np.ascontiguousarray(snr, np.float32).reshape(-1)
        if len(snrs) not in (1, len(symbols)):
            raise ValueError(f"expected one SNR or {len(symbols)}, not {len(snrs)}")
        rows = len(self.receiver.wants) * self.scheme.bits_per_message
        if priors is not None and len(priors) != rows:
            raise ValueError(f"expected {rows} rows of priors, not {len(priors)}")
        return (
            as_matrix([symbols], np.complex64, count * width)[0],
            snrs if snrs.flags.writeable else snrs.copy(),
            as_matrix([] if priors is None else priors, np.float32, count),
        )


def join_bits(bits: np.ndarray, width: int) -> np.ndarray:
    """Symbols [message, time] from uint8 `bits` [message · width, time], highest bit first."""
    symbols = bits[::width]
    for place in range(1, width):
        symbols = symbols + symbols + bits[place::width]
    return symbols
