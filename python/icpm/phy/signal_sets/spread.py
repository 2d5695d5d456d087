"""A binary codeword spread over BPSK or Gray QPSK symbols, y1 first."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from icpm.coding.binary_code import BinaryCode
from icpm.errors import InputError
from icpm.phy import constellations
from icpm.phy.signal_sets.base import SignalSet


class SpreadSet(SignalSet[BinaryCode]):
    """Each coded bit has a real dimension to itself, so there is no mapping to choose."""

    structure = "trellis"
    bits_per_symbol: ClassVar[int]
    #: The distance between codewords that differ in one bit.
    bit_distance: ClassVar[float]
    #: The names of mappings that describe the set as it is.
    own_mappings: ClassVar[tuple[str, ...]]

    @property
    def name(self) -> str:
        return f"{self.symbols_per_codeword} x {self.modulation.upper()}"

    @property
    def spacing(self) -> float:
        return self.bit_distance

    @property
    def real_dimensions(self) -> int:
        return 1 if self.code.length == 1 else self.bits_per_symbol * self.symbols_per_codeword

    def bit_llrs(self, symbols: np.ndarray, snrs: np.ndarray) -> np.ndarray:
        """float32 LLRs [coded bit, codeword] of complex64 symbols. A broken sample gives 0."""
        axes = symbols.view(np.float32).reshape(-1, 2)[:, : self.bits_per_symbol]
        scale = np.float32(-4 / math.sqrt(self.bits_per_symbol))
        with np.errstate(invalid="ignore", over="ignore"):
            llrs = axes * (scale * np.maximum(snrs, 0))[:, None]
        usable = np.isfinite(axes) & ~np.isnan(llrs)
        llrs = np.where(usable, llrs.clip(-1e30, 1e30), np.float32(0))
        by_codeword = llrs.reshape(-1, self.bits_per_symbol * self.symbols_per_codeword)
        return np.ascontiguousarray(by_codeword.T[: self.code.length])

    @classmethod
    def check_mapping(cls, mapping: Sequence[int] | str, length: int) -> None:
        if len(mapping) and not (isinstance(mapping, str) and mapping in cls.own_mappings):
            raise InputError(
                f"{cls.modulation} is always Gray-labelled; remove `mapping`", ("mapping",)
            )


class Bpsk(SpreadSet):
    modulation = "bpsk"
    bits_per_symbol = 1
    bit_distance = 2.0
    own_mappings = ("gray", "natural")

    def points_of(self, labels: np.ndarray) -> np.ndarray:
        return constellations.bpsk_symbols(self.code.bits(labels))


class Qpsk(SpreadSet):
    modulation = "qpsk"
    bits_per_symbol = 2
    bit_distance = math.sqrt(2)
    own_mappings = ("gray",)

    def points_of(self, labels: np.ndarray) -> np.ndarray:
        return constellations.qpsk_symbols(self.code.bits(labels))


def spread_distance(signal_set: type[SignalSet]) -> float:
    """The distance between codewords that differ in one bit."""
    assert issubclass(signal_set, SpreadSet)
    return signal_set.bit_distance
