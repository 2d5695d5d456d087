"""The receiver where there is no channel code."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from icpm.coding.problem import Receiver
from icpm.coding.streams import Streams, as_matrix
from icpm.phy.decoding.base import Decoder
from icpm.phy.demapper import make_demapper

if TYPE_CHECKING:
    from icpm.phy.chain import CodedScheme


class UncodedDecoder(Decoder):
    """The demapper's decisions, as they are."""

    def __init__(self, coded: CodedScheme, receiver: Receiver, rule: str) -> None:
        super().__init__(coded, receiver, rule)
        self._demapper = make_demapper(coded.scheme, receiver, rule)

    def decide(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> np.ndarray:
        coded = self.coded
        if coded.item_alphabet == coded.scheme.alphabet:
            return self._demapper.decide(symbols, snr, known)
        digits = self._demapper.decide(symbols, snr, coded.encode(known, self.receiver.knows))
        return rebase(digits, coded.scheme.alphabet, coded.codewords, 2, coded.info_bits(1))

    def llrs(self, symbols: np.ndarray, snr: np.ndarray | float, known: Streams) -> np.ndarray:
        """Those of the demapper: a row for each bit of each wanted message's symbols."""
        return self._demapper.llrs(symbols, snr, self.coded.encode(known, self.receiver.knows))


def rebase(digits: Streams, base: int, width: int, new_base: int, new_width: int) -> np.ndarray:
    """Read each `width` digits of a row as a number, and write it as `new_width` new ones."""
    matrix = as_matrix(digits, np.uint8, len(digits[0]) if len(digits) else 0)
    if base == new_base:
        return matrix
    rows, groups = len(matrix), matrix.shape[1] // width
    numbers = matrix.reshape(rows, groups, width) @ base ** np.arange(width)[::-1]
    new = numbers[..., None] // new_base ** np.arange(new_width)[::-1] % new_base
    return new.astype(np.uint8).reshape(rows, groups * new_width)
