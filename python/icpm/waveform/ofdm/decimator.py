"""Bringing any number of samples a period down to the two that the receiver works at."""

from __future__ import annotations

from functools import cache

import numpy as np
import scipy.fft

from icpm.compiled import kernel
from icpm.waveform.fft import fft_rows
from icpm.waveform.statistics import scaled

# Overlap-save: each block of so many periods gives all but its margins.
_BLOCK = 512
_MARGIN = 48
_HOP = _BLOCK - 2 * _MARGIN
# A Kaiser-window filter that is flat to 0.96 Rs, the band's edge at the largest carrier offset, and
# 100 dB down from 1.04 Rs. What lies between folds onto itself, outside the signal.
_KAISER_BETA = 10.0


@cache
def _response(sps: int) -> np.ndarray:
    times = scipy.fft.fftfreq(_BLOCK * sps) * _BLOCK
    inside = np.clip(1 - (times / _MARGIN) ** 2, 0, None)
    kaiser = np.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    response = scipy.fft.fft(np.sinc(2 * times) * kaiser).real
    return (response / response[0] / (_BLOCK * sps)).astype(np.float32)


class Decimator:
    """A low-pass filter and resampler without delay: output 2n is the instant of input n·sps.

    Args:
        sps: The input's samples in a period of 1/Rs, 3 or more.
        antennas: How many streams there are.
    """

    def __init__(self, sps: int, antennas: int) -> None:
        self._sps = sps
        self._pending = np.zeros((antennas, _MARGIN * sps), np.complex64)
        self._response = _response(sps)

    def push(self, samples: np.ndarray) -> np.ndarray:
        """The output [antenna, sample] that these finite complex64 samples complete."""
        size, hop = _BLOCK * self._sps, _HOP * self._sps
        stream = np.concatenate([self._pending, samples], axis=1)
        count = max(0, (stream.shape[1] - size) // hop + 1)
        self._pending = stream[:, count * hop :].copy()
        if not count:
            return stream[:, :0]
        blocks = np.lib.stride_tricks.sliding_window_view(stream, size, axis=1)[:, ::hop]
        folded = _filter_and_fold(fft_rows(blocks.copy()).reshape(-1, size), self._response)
        kept = fft_rows(folded, inverse=True)[:, 2 * _MARGIN : -2 * _MARGIN]
        return kept.reshape(len(stream), -1)


@kernel
def _filter_and_fold(spectra: np.ndarray, response: np.ndarray) -> np.ndarray:
    """The spectra [block, bin] at two samples a period."""
    folded, reach = np.zeros((len(spectra), 2 * _BLOCK), np.complex64), _BLOCK + _BLOCK // 8
    for block in range(len(spectra)):
        for first in (0, -reach):
            source, gains, target = spectra[block, first:], response[first:], folded[block, first:]
            for index in range(reach):
                target[index] += scaled(source[index], gains[index])
    return folded
