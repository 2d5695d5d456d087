"""Walking through a stream in search of the next preamble of either format."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from icpm.phy.ostbc import Ostbc
from icpm.waveform.sample_buffer import SampleBuffer
from icpm.waveform.single_carrier import detection
from icpm.waveform.single_carrier.layout import LONG_PERIOD, REPEAT_SIGNS, preamble_of
from icpm.waveform.single_carrier.matched_filter import Baseband, matched_taps, mean_of_signal
from icpm.waveform.single_carrier.pulse import SPAN

#: The slots that a correlation and a pulse need on either side of what is read.
MARGIN = SPAN // 2 + LONG_PERIOD // 2 + 4
_LONGEST_PREAMBLE = LONG_PERIOD * len(REPEAT_SIGNS)
#: How far before its cursor a search reads, in slots. A peak must be the highest within a preamble.
LOOK_BACK = _LONGEST_PREAMBLE + LONG_PERIOD + MARGIN
#: How far beyond a preamble's start the stream must reach before a search finds it, in slots.
LOOK_AHEAD = 2 * _LONGEST_PREAMBLE + LONG_PERIOD + MARGIN
_LEAST_STEP, _LARGEST_STEP = 4 * LONG_PERIOD, 512 * LONG_PERIOD
# Cross-correlation costs as much as searching thousands of slots. After a run of so many false
# alarms it gets one turn in so many slots, so that no interference can slow the search much.
_FALSE_ALARM_RUN, _SLOTS_PER_FALSE_ALARM = 8, 1 << 14
# Places with this score have turns of their own, so that doubtful ones cannot take them all.
_CLEAR_SCORE = 2.0


class Sync(NamedTuple):
    """What is known of a frame before it is read.

    Attributes:
        position: The sample at which its first pulse peaks.
        frequency: The carrier offset, in cycles a symbol.
        dc_offset: That of each receive antenna.
        ostbc: A code whose preamble it has, though some of its antennas may be silent.
        tracked: Whether all this comes from the frame before, and not from a search.
    """

    position: float
    frequency: float
    dc_offset: np.ndarray
    ostbc: Ostbc
    tracked: bool = False


def baseband_at(
    buffer: SampleBuffer, first: int, slots: int, sps: int, frequency: float, dc_offset: np.ndarray
) -> Baseband:
    """`slots` slots from sample `first` on, with MARGIN more on either side."""
    start = first - MARGIN * sps - buffer.origin
    symbols = slots + 2 * MARGIN
    return Baseband(buffer.samples, start, symbols, float(frequency), dc_offset, matched_taps(sps))


class PreambleSearch:
    """Finds the preambles in `buffer` from sample `cursor` on, however the stream is cut."""

    def __init__(self, buffer: SampleBuffer, sps: int, cursor: int) -> None:
        self._buffer, self._sps, self.cursor = buffer, sps, cursor
        # The sample of the next turn, by whether a place is clear.
        self._paid_until: dict[bool, float] = {}
        self._no_offset = np.zeros(len(buffer.samples), complex)

    def next(self, until: float = math.inf) -> Sync | None:
        """The next preamble before sample `until`; None if there is none in the samples so far."""
        sps, grid = self._sps, LONG_PERIOD * self._sps
        while True:
            # Blocks lie on one grid, so that a place gets the same score in any block.
            start = self.cursor // grid * grid
            end = min(self._buffer.end - LOOK_AHEAD * sps, until, start + _LARGEST_STEP * sps)
            end = int(end) // grid * grid
            if end - start < _LEAST_STEP * sps:
                return None
            for position, period, score in self._candidates(start, end):
                if not (self.cursor <= position < end and self._takes_turn(position, score)):
                    continue
                if (sync := self._confirm(position, period)) is not None:
                    self.cursor = position + 1
                    return sync
            self.cursor = end

    def found_a_frame(self) -> None:
        """The last preamble led to a frame, so the run of false alarms is over."""
        self._paid_until.clear()

    def _takes_turn(self, position: int, score: float) -> bool:
        """Whether this place may be examined. If so, it is counted as a false alarm."""
        is_clear, interval = score >= _CLEAR_SCORE, _SLOTS_PER_FALSE_ALARM * self._sps
        paid_until = self._paid_until.get(is_clear, -math.inf)
        if paid_until > position:
            return False
        earliest = position - _FALSE_ALARM_RUN * interval
        self._paid_until[is_clear] = max(paid_until, earliest) + interval
        return True

    def _candidates(self, start: int, end: int) -> list[tuple[int, int, float]]:
        """(sample, period, score) wherever the autocorrelation peaks, in order."""
        sps = self._sps
        first = start - _LONGEST_PREAMBLE * sps
        count = (end - first) // sps + 2 * _LONGEST_PREAMBLE
        band = baseband_at(self._buffer, first, count, sps, 0.0, self._no_offset)
        slots = band.read(MARGIN * sps, sps, count)
        return sorted(
            (first + slot * sps, period, score)
            for period in detection.PREAMBLE_CODES
            for slot, score in detection.autocorrelation_peaks(slots, period)
        )

    def _confirm(self, position: int, period: int) -> Sync | None:
        buffer, sps, length = self._buffer, self._sps, period * len(REPEAT_SIGNS)
        # Only what follows is averaged: before the signal, the DC offset may have been another.
        inside = position + period * sps - buffer.origin
        dc_offset = mean_of_signal(buffer.samples, inside, length * sps)
        band = baseband_at(buffer, position, length, sps, 0.0, dc_offset)
        found = detection.identify(band, MARGIN * sps, period)
        if found is None:
            return None
        place, frequency, code = found
        # One sample a symbol cannot tell a carrier from one a whole symbol rate away.
        matches = [
            detection.match_near(
                baseband_at(buffer, position, length, sps, frequency + alias, dc_offset),
                place,
                preamble_of(code),
            )
            for alias in (0, -1, 1)
        ]
        if matches[0] < max(matches):
            return None
        return Sync(position - MARGIN * sps + place, frequency, dc_offset, code)
