"""The channel codes that a plan chooses from: `nr-ldpc` at any rate and block length."""

from __future__ import annotations

import functools
import math

import numpy as np

from icpm.fec.nr.code import BLOCK_BITS, info_bytes_at
from icpm.fec.thresholds import required_information
from icpm.planning.link import PlannedLink
from icpm.transport.pieces import CHECK_BYTES

#: The share of codewords for which rates are set, before any margin.
BLOCK_ERROR = 1e-5
#: The coded bits of a block, in steps that are whole symbols of every constellation.
LENGTHS = np.arange(288, BLOCK_BITS + 1, 24)
#: Shorter pieces would be joined with their neighbours.
MIN_INFO_BYTES = 8

_RATES = np.linspace(0.01, 0.9, 90)
# The lengths whose thresholds are looked up; those between are interpolated.
_LOOKED_UP = (288, 576, 1056, 1536, 2592, 4608, 6528, BLOCK_BITS)
# A level that cannot reach this rate is not worth its decoder's time.
_LEAST_RATE = 0.05
_INFORMATION_STEPS = 2048


class Codes:
    """Which rates reach BLOCK_ERROR on `link`, given the information in a coded bit.

    Attributes:
        rates: For information evenly from 0 to 1, the rate of the longest block less its check.
    """

    def __init__(self, link: PlannedLink) -> None:
        # −log(1 − information) is about proportional to the SNR, so a loss in dB multiplies it.
        exponents = np.array([np.interp(LENGTHS, _LOOKED_UP, row) for row in _exponents()]).T
        losses = np.array([10 ** (link.short_frame_db(length) / 10) for length in LENGTHS])
        self._needed = np.maximum.accumulate(1 - np.exp(-exponents * losses[:, None]), axis=1)
        self._most_bytes = np.array([info_bytes_at(_RATES[-1], length) for length in LENGTHS])
        information = np.linspace(0, 1, _INFORMATION_STEPS + 1)
        by_length = [np.interp(information, row, _RATES, left=0) for row in self._needed]
        self._rates = np.array(by_length).T
        longest = self._rates[:, -1]
        self.rates = np.where(longest >= _LEAST_RATE, longest - 8 * CHECK_BYTES / BLOCK_BITS, 0)

    def content_bytes(self, information: float) -> np.ndarray:
        """What a block of each of LENGTHS can hold besides its check; 0 if it is too short."""
        rates = self._rates[int(information * _INFORMATION_STEPS)]
        info_bytes = np.minimum((rates * LENGTHS / 8).astype(int), self._most_bytes)
        return np.where(info_bytes >= MIN_INFO_BYTES, info_bytes - CHECK_BYTES, 0)

    def needed(self, info_bytes: int, length: int) -> float:
        """The information in a coded bit that such a code needs."""
        row = self._needed[np.searchsorted(LENGTHS, length)]
        return float(np.interp(8 * info_bytes / length, _RATES, row))


@functools.cache
def _exponents() -> list[list[float]]:
    """−log(1 − the information needed), as [rate, length]."""
    return [
        [-math.log1p(-required_information(rate, length, BLOCK_ERROR)) for length in _LOOKED_UP]
        for rate in _RATES
    ]
