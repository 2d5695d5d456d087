"""From samples to equalised frames, with nothing given but the layout.

Each frame is measured as a whole and then read. Its own preamble and the next give the timing
and the clock error, and its pilots the rest. There is no loop to pull in or to be thrown off:
one frame hands the next only a starting guess, and a guess that fails is followed by a search
of the same samples.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import numpy as np

from icpm.coding.streams import Streams
from icpm.waveform.base import Frame
from icpm.waveform.format1_header import Format1Header, decode_header
from icpm.waveform.single_carrier import detection
from icpm.waveform.single_carrier.estimation import equalise
from icpm.waveform.single_carrier.layout import Layout
from icpm.waveform.single_carrier.pulse import Baseband, mean_of_signal
from icpm.waveform.single_carrier.reader import FrameReader, Guess, Reading

_SEARCH_SLOTS = 4096


class Synchroniser:
    """Finds the frames in a stream, in fixed memory and however the stream is cut."""

    def __init__(self, layout: Layout, sps: int, antennas: int = 1) -> None:
        self._layout, self._sps = layout, sps
        self._reader = FrameReader(layout, sps)
        self._margin, self._stretch = self._reader.margin, self._reader.stretch
        # How far a search may step back, in slots.
        self._lead = 2 * layout.preamble_slots + 2 * self._margin
        capacity = (2 * self._stretch + 8 * _SEARCH_SLOTS) * sps
        # What lies before the stream and after it is NaN, which counts as silence.
        self._samples = np.full((antennas, capacity), np.nan, np.complex64)
        self._origin, self._end = -self._lead * sps, 0
        self._cursor = -layout.preamble_slots * sps
        self._guess: Guess | None = None
        self._steps: deque[float] = deque(maxlen=5)
        self._last_step = float(sps)
        self._heard_until = -np.inf
        self._stream_end = np.inf
        #: Frames whose header could not be read, although a preamble stood at either end.
        self.bad_headers = 0
        self.advice = ""

    @property
    def locked(self) -> bool:
        """Whether the last frame that could have been read by now was."""
        silence = min(self._end, self._stream_end) - self._heard_until
        return bool(silence <= self._stretch * self._sps)

    def warm_up(self) -> tuple[np.ndarray, np.ndarray]:
        """Run every kernel once, on silence, and return that as payload symbols and SNRs."""
        silence = np.zeros_like(self._samples)
        guess = Guess(float(self._margin * self._sps), 0.0, mean_of_signal(silence, 0, 1), False)
        return self._demodulate(self._reader.read(silence, 0, guess, self._sps))[1:]

    def push(self, samples: Streams) -> Iterator[Frame[Format1Header]]:
        """Take further samples [antenna, sample], and yield the frames that they complete."""
        self._stream_end = np.inf
        return self._feed(samples)

    def flush(self) -> Iterator[Frame[Format1Header]]:
        """Yield the frames that the end of the stream cut short."""
        self._stream_end = self._end
        shape = len(self._samples), (self._stretch + _SEARCH_SLOTS) * self._sps
        return self._feed(np.broadcast_to(np.complex64(np.nan), shape))

    def _feed(self, samples: Streams) -> Iterator[Frame[Format1Header]]:
        taken, total = 0, len(samples[0])
        while taken < total:
            if self._end - self._origin == self._samples.shape[1]:
                self._discard_past()
            filled = self._end - self._origin
            count = min(total - taken, self._samples.shape[1] - filled)
            for row, stream in zip(self._samples, samples, strict=True):
                row[filled : filled + count] = stream[taken : taken + count]
            taken, self._end = taken + count, self._end + count
            yield from self._frames()

    def _discard_past(self) -> None:
        needed = self._cursor if self._guess is None else int(self._guess.position)
        first = needed - self._lead * self._sps - self._origin
        self._samples[:, :-first] = self._samples[:, first:]
        self._origin += first

    def _frames(self) -> Iterator[Frame[Format1Header]]:
        while True:
            if self._guess is None:
                if self._cursor + _SEARCH_SLOTS * self._sps > self._end:
                    return
                self._search()
            elif self._reader.end_of(self._guess) > self._end:
                return
            elif (frame := self._read_frame(self._guess)) is not None:
                yield frame

    def _search(self) -> None:
        """Look for a preamble just past the cursor; make a guess, or else move the cursor on."""
        layout, sps, inset = self._layout, self._sps, self._margin * self._sps
        length, no_offset = _SEARCH_SLOTS - self._margin, np.zeros(len(self._samples), complex)
        band = self._band_from(self._cursor, length, no_offset)
        # A peak near the end may be only the flank of one beyond it, and is left for next time.
        settled = length - 2 * layout.preamble_slots
        for slot in detection.sieve(band.read(np.array([float(inset)]), sps, length)[0], layout):
            if slot < settled and (guess := self._guess_near(self._cursor + slot * sps)):
                self._guess = guess
                return
        self._cursor += settled * sps

    def _guess_near(self, position: int) -> Guess | None:
        layout, inset = self._layout, self._margin * self._sps
        # Only what follows is averaged: before the signal, the DC offset may have been another.
        first, count = position + inset - self._origin, layout.preamble_slots * self._sps
        dc_offset = mean_of_signal(self._samples, first, count)
        band = self._band_from(position, layout.preamble_slots, dc_offset)
        found = detection.search(band, inset, layout)
        return found and Guess(position - inset + found[0], found[1], dc_offset, tracked=False)

    def _band_from(self, position: int, slots: int, dc_offset: np.ndarray) -> Baseband:
        """`slots` slots from sample `position` on, with a margin on either side."""
        first, symbols = position - self._margin * self._sps, slots + 2 * self._margin
        return Baseband(self._samples, first - self._origin, symbols, self._sps, 0.0, dc_offset)

    def _read_frame(self, guess: Guess) -> Frame[Format1Header] | None:
        """Read the frame at `guess`, and decide where to look next."""
        layout = self._layout
        # Until a clock error is proven, only a frame that was led to by it takes it on trust.
        unproven = self._last_step if guess.tracked else self._sps
        usual_step = median(self._steps or [unproven])
        reading = self._reader.read(self._samples, self._origin, guess, usual_step)
        header, symbols, snrs = self._demodulate(reading)

        # Samples may have been lost, so a search starts inside this frame. After a wrong guess
        # from the frame before, it starts early enough to find this one afresh.
        position, again = reading.guess.position, header is None and guess.tracked
        self._cursor = int(position) + (-1 if again else 1) * layout.preamble_slots * self._sps
        self._guess = None
        if header is None:
            self.bad_headers += reading.closed and not again
            return None
        if guess.tracked:  # this header proves that the frame before found its true end
            self._steps.append(self._last_step)
        self._last_step, self._heard_until = reading.step, position + reading.step * layout.slots
        if reading.closed:
            self._guess = replace(reading.guess, position=self._heard_until, tracked=True)
        readings = reading.estimate.snr, reading.guess.frequency, self._sps / reading.step - 1
        return Frame(header, symbols, snrs, position, *readings, reading.step * layout.slots)

    def _demodulate(self, reading: Reading) -> tuple[Format1Header | None, np.ndarray, np.ndarray]:
        """The header if it can be read, and the payload's symbols and SNRs."""
        layout = self._layout
        symbols, snrs = equalise(reading.slots, reading.estimate, layout)
        split, used = layout.header_symbols, layout.header_symbols + layout.payload_symbols
        return decode_header(symbols[:split], snrs[:split]), symbols[split:used], snrs[split:used]
