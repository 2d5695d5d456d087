"""From samples to equalised frames, with nothing given but the layout.

Each frame is measured as a whole and then read. Its own preamble and the next give the timing
and the clock error, and its pilots the rest. There is no loop to pull in or to be thrown off:
one frame hands the next only a starting guess, and a guess that fails is followed by a search
of the same samples.
"""

from __future__ import annotations

import statistics
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from icpm.coding.streams import Streams
from icpm.link import detection
from icpm.link.estimation import ChannelEstimator, Estimate, equalise
from icpm.link.header import Header, decode_header
from icpm.link.layout import Layout
from icpm.link.pulse import SPAN, Baseband, mean_of_signal

_SEARCH_SLOTS = 4096
# A frame is filtered again if its carrier was further off than this, in cycles a symbol, or if a
# DC offset with more than this share of the noise power was left in it.
_FREQUENCY_TOLERANCE = 3e-4
_DC_TOLERANCE = 0.03
_MAX_READINGS = 3


@dataclass(frozen=True)
class Frame:
    """A frame whose header was read: its equalised payload `symbols` and their linear `snrs`.

    `position` is the sample at which its first pulse peaks, `snr` the linear Es/N0, `frequency`
    the carrier offset in cycles a symbol, and `clock_error` the fraction by which symbols came
    faster than they should.
    """

    header: Header
    symbols: np.ndarray
    snrs: np.ndarray
    position: float
    snr: float
    frequency: float
    clock_error: float


@dataclass(frozen=True)
class _Guess:
    """Where a frame starts. It is `tracked` if the frame before said so, and not a search."""

    position: float
    frequency: float
    dc_offset: np.ndarray
    tracked: bool


class Synchroniser:
    """Finds the frames in a stream, in fixed memory and however the stream is cut."""

    def __init__(self, layout: Layout, sps: int, antennas: int = 1) -> None:
        self._layout, self._sps = layout, sps
        self._estimators = [ChannelEstimator(layout, closed) for closed in (False, True)]
        # In slots: the room that a search and a pulse need on either side of what is read, the
        # stretch that holds a frame and the next preamble, and how far a search may step back.
        self._margin = SPAN // 2 + layout.period // 2 + 4
        self._stretch = layout.slots + layout.preamble_slots + layout.drift_slots + 2 * self._margin
        self._lead = 2 * layout.preamble_slots + 2 * self._margin
        capacity = (2 * self._stretch + 8 * _SEARCH_SLOTS) * sps
        # What lies before the stream and after it is NaN, which counts as silence.
        self._samples = np.full((antennas, capacity), np.nan, np.complex64)
        self._origin, self._end = -self._lead * sps, 0
        self._cursor = -layout.preamble_slots * sps
        self._guess: _Guess | None = None
        self._steps: deque[float] = deque([float(sps)], maxlen=5)
        self._heard_until = -np.inf
        self._stream_end = np.inf
        #: Frames whose header could not be read, although a preamble stood at either end.
        self.bad_headers = 0

    @property
    def locked(self) -> bool:
        """Whether the last frame that could have been read by now was."""
        silence = min(self._end, self._stream_end) - self._heard_until
        return bool(silence <= self._stretch * self._sps)

    def push(self, samples: Streams) -> Iterator[Frame]:
        """Take further samples [antenna, sample], and yield the frames that they complete."""
        self._stream_end = np.inf
        return self._feed(samples)

    def flush(self) -> Iterator[Frame]:
        """Yield the frames that the end of the stream cut short."""
        self._stream_end = self._end
        shape = len(self._samples), (self._stretch + _SEARCH_SLOTS) * self._sps
        return self._feed(np.broadcast_to(np.complex64(np.nan), shape))

    def _feed(self, samples: Streams) -> Iterator[Frame]:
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

    def _frames(self) -> Iterator[Frame]:
        while True:
            if self._guess is None:
                if self._cursor + _SEARCH_SLOTS * self._sps > self._end:
                    return
                self._search()
            elif self._first_sample(self._guess) + self._stretch * self._sps > self._end:
                return
            elif (frame := self._read_frame(self._guess)) is not None:
                yield frame

    def _first_sample(self, guess: _Guess) -> int:
        return int(guess.position) - self._margin * self._sps

    def _band(self, first: int, slots: int, frequency: float, dc_offset: np.ndarray) -> Baseband:
        return Baseband(self._samples, first - self._origin, slots, self._sps, frequency, dc_offset)

    def _mean(self, first: int, slots: int) -> np.ndarray:
        return mean_of_signal(self._samples, first - self._origin, slots * self._sps)

    def _search(self) -> None:
        """Look for a preamble just past the cursor; make a guess, or else move the cursor on."""
        layout, sps, inset = self._layout, self._sps, self._margin * self._sps
        first, length = self._cursor - inset, _SEARCH_SLOTS - self._margin
        dc_offset = self._mean(first, _SEARCH_SLOTS)
        band = self._band(first, _SEARCH_SLOTS + self._margin, 0.0, dc_offset)
        # A peak near the end may be only the flank of one beyond it, and is left for next time.
        settled = length - 2 * layout.preamble_slots
        for slot in detection.sieve(band.read(np.array([float(inset)]), sps, length)[0], layout):
            if slot < settled and (found := detection.search(band, inset + slot * sps, layout)):
                position = first + found[0]
                dc_offset = self._mean(int(position), layout.preamble_slots * 2)
                self._guess = _Guess(position, found[1], dc_offset, tracked=False)
                return
        self._cursor += settled * sps

    def _read_frame(self, guess: _Guess) -> Frame | None:
        """Read the frame at `guess`, and decide where to look next."""
        layout, first = self._layout, self._first_sample(guess)
        band = self._band(first, self._stretch, guess.frequency, guess.dc_offset)
        start, step, closed = self._timing(band, guess.position - first, guess.tracked)
        slots, estimate, guess = self._measure(band, guess, start, step, closed)
        symbols, snrs = equalise(slots, estimate, layout)
        split, used = layout.header_symbols, layout.header_symbols + layout.payload_symbols
        header = decode_header(symbols[:split], snrs[:split])

        # Samples may have been lost, so a search starts inside this frame. After a wrong guess
        # from the frame before, it starts early enough to find this one afresh.
        position, self._guess = first + start, None
        again = header is None and guess.tracked
        self._cursor = int(position) + (-1 if again else 1) * layout.preamble_slots * self._sps
        if header is None:
            self.bad_headers += closed and not again
            return None
        self._heard_until = position + step * layout.slots
        if closed:
            self._steps.append(step)
            self._guess = replace(guess, position=self._heard_until, tracked=True)
        payload = symbols[split:used], snrs[split:used]
        clock_error = self._sps / step - 1
        return Frame(header, *payload, position, estimate.snr, guess.frequency, clock_error)

    def _timing(self, band: Baseband, start: float, exact: bool) -> tuple[float, float, bool]:
        """(start, samples a slot, whether the next preamble was found and gave the latter)."""
        layout = self._layout
        if not exact:
            start = detection.locate(band, start, 1, layout) or start
        end = detection.locate(band, start + layout.slots * self._sps, layout.drift_slots, layout)
        step = statistics.median(self._steps) if end is None else (end - start) / layout.slots
        return start, step, end is not None

    def _measure(
        self, band: Baseband, guess: _Guess, start: float, step: float, closed: bool
    ) -> tuple[np.ndarray, Estimate, _Guess]:
        """The frame's slots, their channel, and `guess` with a better frequency and DC offset."""
        layout, estimator = self._layout, self._estimators[closed]
        # `start` was measured at the middle of the preamble, as if the clock were right.
        start -= (step - self._sps) * (layout.preamble_slots - 1) / 2
        times = (start + step * estimator.known_slots) / self._sps
        for reading in range(_MAX_READINGS):
            if reading:
                first = self._first_sample(guess)
                band = self._band(first, self._stretch, guess.frequency, guess.dc_offset)
            slots = band.read(np.array([start]), step, layout.slots + layout.preamble_slots)[0]
            estimate = estimator.estimate(slots)
            # Taking the carrier away turned what was left of the DC offset into a tone.
            left = estimate.errors @ np.exp(2j * np.pi * guess.frequency * times) / len(times)
            frequency = guess.frequency + estimate.frequency
            clean = bool((np.abs(left) ** 2 <= _DC_TOLERANCE * estimate.noise).all())
            guess = replace(guess, frequency=frequency, dc_offset=guess.dc_offset + left)
            if clean and abs(estimate.frequency) <= _FREQUENCY_TOLERANCE:
                break
        return slots, estimate, guess
