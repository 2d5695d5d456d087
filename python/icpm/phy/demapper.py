"""The side-information decoder: equalised symbols and known messages in, wanted messages out."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from icpm.coding.problem import Receiver
from icpm.coding.streams import Streams, as_matrix
from icpm.errors import InputError, check_choice
from icpm.phy.likelihoods import table_llrs
from icpm.phy.scheme import MAX_TABLE_LABELS, Scheme

RULES = ("ml", "min-distance")


class Demapper(ABC):
    """Decodes one receiver's wanted messages.

    Every method takes the same three things: `symbols` [time · symbols_per_codeword], equalised
    so that each is a signal point plus noise; `snr`, linear, one number or one a symbol; and
    `known` [message, time], the receiver's side information in ascending message order.
    """

    def __init__(self, scheme: Scheme, receiver: Receiver) -> None:
        self.scheme = scheme
        self.receiver = receiver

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
        """The wanted messages, as uint8 [message, time]."""
        return (self.llrs(symbols, snr, known) > 0).view(np.uint8)


class TableDemapper(Demapper):
    """Weighs every point of the effective set.

    The "ml" rule compares the sums of exp(−snr·|y − s|²) over the two halves of the set. The
    "min-distance" rule keeps the largest term of each, which gives max-log LLRs.
    """

    def __init__(self, scheme: Scheme, receiver: Receiver, rule: str = "ml") -> None:
        super().__init__(scheme, receiver)
        self._exact = rule == "ml"
        self._cosets = cosets = scheme.code.cosets(scheme.problem, receiver)
        points = scheme.points_of(cosets.labels.reshape(-1)).T
        self._points = np.ascontiguousarray(points, np.complex64)
        shifts = np.arange(scheme.bits_per_message)[::-1, None]
        bits = (cosets.values[:, None, :] >> shifts & 1).reshape(-1, cosets.size)
        self._bits = bits.astype(np.uint8)

    def llrs(
        self,
        symbols: np.ndarray,
        snr: np.ndarray | float,
        known: Streams,
        priors: np.ndarray | None = None,
    ) -> np.ndarray:
        return self._demap(symbols, snr, known, priors, np.float32)

    def decide(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> np.ndarray:
        return self._demap(symbols, snr, known, None, np.uint8)

    def _demap(
        self,
        symbols: np.ndarray,
        snr: np.ndarray | float,
        known: Streams,
        priors: np.ndarray | None,
        dtype: type,
    ) -> np.ndarray:
        count = len(symbols) // len(self._points)
        snrs = np.ascontiguousarray(snr, np.float32).reshape(-1)
        if len(snrs) not in (1, len(symbols)):
            raise ValueError(f"expected one SNR or {len(symbols)}, not {len(snrs)}")
        if priors is not None and len(priors) != len(self._bits):
            raise ValueError(f"expected {len(self._bits)} rows of priors, not {len(priors)}")
        out: np.ndarray = np.empty((len(self._bits), count), dtype)
        table_llrs(
            as_matrix([symbols], np.complex64, count * len(self._points))[0],
            snrs,
            self._cosets.locate(known, count),
            self._points,
            self._bits,
            as_matrix([] if priors is None else priors, np.float32, count),
            self._exact,
            out,
        )
        return out


def make_demapper(scheme: Scheme, receiver: Receiver | str | int, rule: str = "ml") -> Demapper:
    """The decoder of one receiver, given by name or by its place in the priority order."""
    check_choice("rule", rule, RULES)
    if scheme.code.label_count > MAX_TABLE_LABELS:
        raise InputError(
            f"the code has {scheme.code.label_count} labels, past the decoder's limit of "
            f"{MAX_TABLE_LABELS}; use a shorter code"
        )
    return TableDemapper(scheme, scheme.problem.receiver(receiver), rule)
