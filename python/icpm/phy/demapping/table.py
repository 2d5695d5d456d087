"""Decoding from a table of the effective sets."""

from __future__ import annotations

import numpy as np

from icpm.coding.problem import Receiver
from icpm.coding.streams import Streams
from icpm.phy.decisions import table_decisions
from icpm.phy.demapping.base import Demapper
from icpm.phy.likelihoods import table_llrs
from icpm.phy.scheme import Scheme


class TableDemapper(Demapper):
    """Weighs every point of the effective set.

    The "ml" rule compares the sums of exp(−snr·|y − s|²) over the two halves of the set. The
    "min-distance" rule keeps the largest term of each, which gives max-log LLRs.
    """

    def __init__(self, scheme: Scheme, receiver: Receiver, rule: str = "ml") -> None:
        super().__init__(scheme, receiver)
        self._exact = rule == "ml"
        self._cosets = cosets = scheme.code.cosets(scheme.problem, receiver)
        points = np.moveaxis(scheme.points_of(cosets.labels), -1, 0)
        self._points = np.ascontiguousarray(points, np.complex64)
        shifts = np.arange(scheme.bits_per_message)[::-1, None]
        bits = (cosets.values[:, None, :] >> shifts & 1).reshape(-1, cosets.size)
        self._bits = np.ascontiguousarray(bits, np.uint8)

    def llrs(
        self,
        symbols: np.ndarray,
        snr: np.ndarray | float,
        known: Streams,
        priors: np.ndarray | None = None,
    ) -> np.ndarray:
        return self._demap(symbols, snr, known, priors, np.float32)

    def decide(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> np.ndarray:
        return self._messages(self._demap(symbols, snr, known, None, np.uint8))

    def _demap(
        self,
        symbols: np.ndarray,
        snr: np.ndarray | float,
        known: Streams,
        priors: np.ndarray | None,
        dtype: type,
    ) -> np.ndarray:
        symbols, snrs, priors = self._checked(symbols, snr, priors)
        count = priors.shape[1]
        out: np.ndarray = np.empty((len(self._bits), count), dtype)
        offsets = self._cosets.locate(known, count)
        signal = symbols, snrs, offsets, self._points, self._bits
        if dtype is np.uint8 and self._exact and self._cosets.size > 2:  # there are sums to spare
            table_decisions(*signal, out)
        else:
            table_llrs(*signal, priors, self._exact, out)
        return out
