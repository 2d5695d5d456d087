"""Bringing a signal that lies off centre, or is mirrored, to where a demodulator expects it."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace
from statistics import median
from typing import Any

import numpy as np

from icpm.compiled import kernel
from icpm.vector_math import f32, phasor
from icpm.waveform.base import Frame
from icpm.waveform.sample_buffer import SampleBuffer
from icpm.waveform.single_carrier.matched_filter import mean_of_signal
from icpm.waveform.spectrum import BLOCK_PERIODS

# The DC offset is the median of the means of so many blocks, which no burst can throw off.
_DC_BLOCKS = 9
_TILE = 256


@dataclass(frozen=True)
class Tuning:
    """Where a signal is: `offset` Rs above the centre, and with its spectrum mirrored or not."""

    offset: float = 0.0
    mirrored: bool = False

    def as_received(self, frame: Frame[Any], origin: int) -> Frame[Any]:
        """A frame found in samples tuned from sample `origin` on, as it lies in the raw stream."""
        if origin == 0 and self.offset == 0 and not self.mirrored:
            return frame
        response_db = frame.response_db
        if self.mirrored and response_db is not None:
            response_db = response_db[::-1]
        return replace(
            frame,
            start=frame.start + origin,
            frequency=self.offset + (-frame.frequency if self.mirrored else frame.frequency),
            response_db=response_db,
            mirrored=self.mirrored,
        )


class Tuner:
    """A mixer, with a conjugation for a mirrored signal.

    Mixing would turn the radio's DC offset into a tone, so that is taken away first. `dc_offset`
    is its first estimate for each antenna.
    """

    def __init__(self, tuning: Tuning, sps: int, dc_offset: np.ndarray) -> None:
        self.tuning, self.dc_offset = tuning, dc_offset
        self._sps, self._block = sps, BLOCK_PERIODS * sps
        self._means = deque([dc_offset.tolist()], maxlen=_DC_BLOCKS)

    def tuned(self, buffer: SampleBuffer, first: int, end: int) -> np.ndarray:
        """Samples `first` to `end` of `buffer`, which also holds the block before them, tuned."""
        if self.tuning.offset == 0:
            raw = buffer.between(first, end)
            return raw.conj() if self.tuning.mirrored else raw
        tuned = np.empty((len(buffer.samples), end - first), np.complex64)
        frequency, sign = self.tuning.offset / self._sps, -1.0 if self.tuning.mirrored else 1.0
        for block in range(first // self._block * self._block, end, self._block):
            if block >= first and block - self._block >= buffer.origin:
                self._follow_dc_offset(buffer, block - self._block)
            start, stop = max(first, block), min(end, block + self._block)
            places = start, stop, buffer.origin, first
            _mix(buffer.samples, *places, frequency, self.dc_offset, sign, tuned)
        return tuned

    def _follow_dc_offset(self, buffer: SampleBuffer, block: int) -> None:
        self._means.append(
            mean_of_signal(buffer.samples, block - buffer.origin, self._block).tolist()
        )
        self.dc_offset = np.array(
            [
                complex(median(mean.real for mean in means), median(mean.imag for mean in means))
                for means in zip(*self._means, strict=True)
            ]
        )


@kernel
def _mix(
    samples: np.ndarray,
    start: int,
    stop: int,
    source_origin: int,
    target_origin: int,
    frequency: float,
    dc_offset: np.ndarray,
    q_sign: float,
    tuned: np.ndarray,
) -> None:
    """Shift samples `start` to `stop` of the stream down by `frequency`, in cycles a sample.

    Each array holds the stream from its own origin on. Tiles lie on the stream's own grid, so that
    the result does not depend on how it is cut.
    """
    carrier = np.empty(_TILE, np.complex64)
    for index in range(_TILE):
        carrier[index] = phasor(-frequency * index)
    for antenna in range(len(samples)):
        offset = np.complex64(dc_offset[antenna])
        for tile in range(start // _TILE * _TILE, stop, _TILE):
            first, end = max(start, tile), min(stop, tile + _TILE)
            phase, turns = phasor(-frequency * tile), carrier[first - tile :]
            source = samples[antenna, first - source_origin :]
            target = tuned[antenna, first - target_origin :]
            for index in range(end - first):
                mixed = (source[index] - offset) * (phase * turns[index])
                target[index] = complex(mixed.real, f32(q_sign) * mixed.imag)
