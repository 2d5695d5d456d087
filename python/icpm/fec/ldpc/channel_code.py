"""One parity-check matrix as the channel code of all messages."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from icpm.fec.base import ChannelCode
from icpm.fec.ldpc.code import LdpcCode
from icpm.fec.ldpc.construction import interleaver

ALIST_NUMBER = 15


@dataclass(frozen=True)
class MatrixCode(ChannelCode):
    """Every message is a word of `ldpc`, sent through an interleaver of its own."""

    ldpc: LdpcCode
    number: int = ALIST_NUMBER

    @property
    def name(self) -> str:
        return self.ldpc.name

    @property
    def length(self) -> int:
        return self.ldpc.length

    @property
    def fingerprint(self) -> bytes:
        return self.ldpc.fingerprint

    def info_bits(self, message: int) -> int:
        return self.ldpc.info_bits

    def interleaver(self, message: int) -> np.ndarray:
        """Entry i is the bit of the message's word that is sent i-th."""
        return interleaver(self.length, message)

    def encode(self, info: np.ndarray, message: int) -> np.ndarray:
        return self.ldpc.encode(info).take(self.interleaver(message), axis=1)
