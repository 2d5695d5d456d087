"""From samples to equalised OFDM frames, with nothing given but the samples a period.

The demodulator is always doing one of three things: searching for a preamble, reading an opening,
or reading a body. After a frame it expects the next opening at once. If that is not there, it
searches from within the frame, since samples may have been lost.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from icpm.coding.streams import Streams, as_matrix
from icpm.waveform.base import Frame
from icpm.waveform.header import FORMAT_VERSION, SignalField
from icpm.waveform.ofdm import detection, windows
from icpm.waveform.ofdm import layout as air
from icpm.waveform.ofdm.decimator import Decimator
from icpm.waveform.ofdm.equaliser import Totals, relative_db
from icpm.waveform.ofdm.excision import MARGIN, excise
from icpm.waveform.ofdm.interleaver import Body, empty_body
from icpm.waveform.ofdm.layout import Layout
from icpm.waveform.ofdm.modulator import TAIL_PERIODS, OfdmModulator
from icpm.waveform.ofdm.opening import Opening, read_opening
from icpm.waveform.ofdm.segment import Reading, SegmentReader, Track, segment_reach, segments_of
from icpm.waveform.sample_buffer import SampleBuffer, pieces

_OPENING = 2 * air.OPENING_PERIODS
# How far the paths may lie from where a frame was expected, in samples.
_SLACK = 2 * air.OPENING_FFT
# What any step may read before its place.
_HISTORY = 4 * _SLACK + 2 * MARGIN
# How long lock is kept after a frame: past the silence that ends a transmission.
_PATIENCE = 2 * TAIL_PERIODS + _OPENING
# An opening is read again if its paths lie further than this from where they were expected.
_LARGEST_SHIFT = 24
_SEARCH_GROUPS = 8
# Samples are taken in so many at a time, which bounds the buffer.
_PIECE = 1 << 17
# A preamble this clear whose signal field fails is counted as a bad header.
_CLEAR_MATCH = 2 * detection.MATCH_THRESHOLD


@dataclass
class _Pending:
    """A frame that is being read."""

    signal: SignalField
    layout: Layout
    opening: Opening
    aliased: float
    start: float
    segments: tuple[range, ...]
    body: Body
    readings: list[Reading] = field(default_factory=list)

    @property
    def next_symbols(self) -> range:
        return self.segments[len(self.readings)]


class OfdmDemodulator:
    """Finds the OFDM frames in a stream, in fixed memory and however the stream is cut.

    Args:
        sps: Samples in a period of 1/Rs.
        antennas: Receive antennas, 1 to 8.
    """

    def __init__(self, sps: int, antennas: int) -> None:
        self._sps, self._antennas = sps, antennas
        self._decimator = Decimator(sps, antennas) if sps > 2 else None
        self._buffer, self._received = SampleBuffer(antennas, -2 * _HISTORY), 0
        self._buffer.append(np.zeros((antennas, 2 * _HISTORY), np.complex64), 0)
        self._reader = SegmentReader(antennas)
        # Positions count samples at two a period. A search would go on from the cursor.
        self._cursor, self._clutter = -detection.BLOCK, 1.0
        self._track: Track | None = None
        self._pending: _Pending | None = None
        self._locked_until = -math.inf
        self._stream_end = math.inf
        self._last_bad_header = -math.inf
        self._short_guards = 0
        #: Frames whose preamble was clear, but whose signal field or pilots could not be read.
        self.bad_headers = 0
        self.advice = ""

    @property
    def locked(self) -> bool:
        """Whether the last frame that could have been read by now was."""
        return min(self._buffer.end, self._stream_end) <= self._locked_until

    def warm_up(self) -> list[Frame[SignalField]]:
        """Run every kernel once, on a frame of its own making, and return that frame."""
        signal = SignalField(air.WAVEFORM_NUMBER, 2, air.pack_settings(64, 8), 13, 500)
        modulator = OfdmModulator(air.layout_for(64, 8, 2), 2, -12.0)
        sent = modulator.modulate(signal, np.ones(signal.body_symbols, np.complex64))
        Decimator(3, 1).push(sent[:1])
        demodulator = OfdmDemodulator(2, 1)
        return [*demodulator.push(sent[:1]), *demodulator.flush()]

    def push(self, samples: Streams) -> Iterator[Frame[SignalField]]:
        """Take further samples [antenna, sample], and yield the frames that they complete."""
        self._stream_end = math.inf
        for piece in pieces(samples, _PIECE):
            self._append(piece)
            yield from self._frames()

    def flush(self) -> Iterator[Frame[SignalField]]:
        """Yield the frames that the end of the stream cut short."""
        self._stream_end = 2 * self._received / self._sps
        while self._track is not None or self._cursor < self._stream_end:
            self._append(np.zeros((self._antennas, 2048 * self._sps), np.complex64))
            yield from self._frames()

    def _append(self, samples: Streams) -> None:
        count, keep_from = len(samples[0]), self._cursor - _HISTORY
        self._received += count
        if self._decimator is None:
            finite = self._buffer.extend(count, keep_from)
        else:
            finite = np.empty((self._antennas, count), np.complex64)
        for antenna, stream in enumerate(samples):
            windows.copy_finite(as_matrix([stream], np.complex64, count)[0], finite[antenna])
        if self._decimator is not None:
            self._buffer.append(self._decimator.push(finite), keep_from)

    def _frames(self) -> Iterator[Frame[SignalField]]:
        while self._needed() <= self._buffer.end:
            if self._track is None:
                frame = self._search()
            elif self._pending is None:
                frame = self._open(self._track, expected=True)
            else:
                frame = self._read_segment(self._track, self._pending)
            if frame is not None:
                yield frame

    def _needed(self) -> float:
        """The sample up to which the next step may read."""
        if self._track is None:
            return self._cursor + detection.GROUP + detection.AFTER + _OPENING
        if self._pending is None:
            return self._track.position + _OPENING + _SLACK + MARGIN
        return self._track.position + segment_reach(
            self._pending.layout, len(self._pending.next_symbols)
        )

    def _search(self) -> Frame[SignalField] | None:
        groups = min(_SEARCH_GROUPS, 1 + int(self._buffer.end - self._needed()) // detection.GROUP)
        first = self._cursor - self._buffer.origin
        hit, self._clutter = detection.find_repetition(
            self._buffer.samples, first, groups, self._clutter
        )
        if hit is None:
            self._cursor += groups * detection.GROUP
            return None
        first = self._cursor + hit - detection.BEFORE
        self._cursor += hit + 3 * detection.BLOCK
        found = detection.acquire(
            self._buffer.between(first, first + detection.BEFORE + detection.AFTER)
        )
        if found is None:
            return None
        return self._open(Track(first + found[0], found[1], interfered=True), expected=False)

    def _read_opening(self, start: int, frequency: float, interfered: bool) -> Opening | None:
        if not interfered:
            return read_opening(self._buffer.samples, start - self._buffer.origin, frequency)
        stretch = self._buffer.between(start - MARGIN, start + _OPENING + MARGIN)
        excised = excise(stretch, frequency, (air.OPENING_EDGE + 1) / detection.REPEAT)
        return read_opening(excised.samples, MARGIN, frequency)

    def _open(self, track: Track, expected: bool) -> Frame[SignalField] | None:
        """Read the opening at `track`, and get ready for its body."""
        self._track, start = None, round(track.position)
        opening = self._read_opening(start, track.frequency, track.interfered)
        if opening is not None and abs(opening.centre) > _LARGEST_SHIFT:
            start += round(opening.centre)
            opening = self._read_opening(start, opening.frequency, track.interfered)
        if opening is None:
            return None
        signal = opening.signal
        if signal is None:
            # The search may come to the same preamble again.
            if opening.strength > _CLEAR_MATCH and start > self._last_bad_header + _OPENING:
                self.bad_headers, self._last_bad_header = self.bad_headers + 1, start
            return None
        self._cursor, self._clutter = max(self._cursor, start + 2 * air.PREAMBLE_PERIODS), 1.0
        settings = air.unpack_settings(signal.settings)
        if signal.version > FORMAT_VERSION:
            nothing = np.empty(0, np.complex64), np.empty(0, np.float32)
            snr = 1 / float(opening.noise_ratios.mean()) - 1
            return Frame(signal, *nothing, start * self._sps / 2, snr, 2 * opening.frequency, 0.0)
        if signal.waveform != air.WAVEFORM_NUMBER or settings is None:
            self.advice = (
                "the transmitter uses OFDM settings that this release lacks; upgrade gr-icpm"
            )
            return None

        layout = air.layout_for(*settings, signal.antennas)
        reach = layout.fft_size / layout.comb_spacing
        centre, first_path, aliased, spilt = opening.paths.place_window(
            layout.guard, layout.fft_size, reach
        )
        self._check_guard(layout, opening, aliased + spilt)
        # The opening's cyclic delays make its paths seem later than the body's.
        position = start + centre - air.CYCLIC_DELAY * (signal.antennas - 1)
        # The frame before has told the carrier better than a preamble can.
        steady = expected and abs(opening.frequency - track.frequency) < 0.05 / detection.REPEAT
        self._track = Track(
            position + _OPENING / (1 + track.clock_error),
            track.frequency if steady else opening.frequency,
            track.clock_error,
            expected and track.interfered,
        )
        parts = segments_of(layout, signal.body_symbols), empty_body(layout, signal.body_symbols)
        self._pending = _Pending(signal, layout, opening, aliased, start + first_path, *parts)
        if self._locked_until >= start:
            self._locked_until = start + 2.002 * layout.periods(signal.body_symbols) + _PATIENCE
        return None

    def _check_guard(self, layout: Layout, opening: Opening, harm: float) -> None:
        """Advise a longer guard while echoes beyond it add half as much as the noise, or more."""
        paths = opening.paths
        if harm <= max(min(0.5 * min(opening.noise_ratios.tolist()), 0.01), 2e-3):
            self._short_guards = max(self._short_guards - 1, 0)
            self.advice = self.advice if self._short_guards else ""
            return
        self._short_guards = 4  # the advice stays for so many frames, as echoes fade and return
        heard = paths.delays[paths.powers > 0.01 * paths.powers.max()]
        span = max(round((heard[-1] - heard[0]) / 2) - 2, layout.guard + 1)
        cause = (
            f"the channel's echoes span about {span} periods, more than the guard of {layout.guard}"
        )
        guard = 16 * math.ceil(span / 16)
        remedy = f"send with `guard={guard}`" if guard <= air.MAX_GUARD else "lower the symbol rate"
        self.advice = f"{cause}; {remedy}"

    def _read_segment(self, track: Track, pending: _Pending) -> Frame[SignalField] | None:
        self._cursor, buffer = max(self._cursor, int(track.position) - _SLACK), self._buffer
        reading = self._reader.read(
            buffer.samples,
            buffer.origin,
            track,
            pending.layout,
            pending.next_symbols,
            pending.opening.noise_ratios,
            pending.aliased,
            pending.body,
        )
        if reading is None:  # the signal has gone, so the rest of the frame is not waited for
            self._track = self._pending = None
            self.bad_headers += not pending.readings and track.position < self._stream_end
            return self._frame(pending) if pending.readings else None
        pending.readings.append(reading)
        self._track = reading.track
        if len(pending.readings) < len(pending.segments):
            return None
        self._pending, self._locked_until = None, self._track.position + _PATIENCE
        return self._frame(pending)

    def _frame(self, pending: _Pending) -> Frame[SignalField]:
        layout, readings, count = pending.layout, pending.readings, pending.signal.body_symbols
        track, frequency, totals = readings[0]
        clock_error = track.clock_error
        for each in readings[1:]:
            totals = Totals._make(map(operator.add, totals, each.totals))
            clock_error += each.track.clock_error
            frequency += each.frequency
        clock_error, frequency = clock_error / len(readings), frequency / len(readings)
        power, first, second = totals.delay_moments.tolist()
        if pending.aliased or not power:
            delay_spread = pending.opening.paths.delay_spread
        else:
            delay_spread = (
                math.sqrt(max(second / power - (first / power) ** 2, 0)) * layout.fft_size
            )
        return Frame(
            pending.signal,
            pending.body.cells[:count],
            pending.body.snrs[:count],
            start=pending.start * self._sps / 2,
            snr=totals.signal / totals.noise * (layout.columns - 1) / layout.fft_size,
            frequency=2 * frequency,
            clock_error=clock_error,
            length=layout.periods(count) * self._sps / (1 + clock_error),
            delay_spread=delay_spread,
            response_db=relative_db(totals.response, totals.signal),
            evm=math.sqrt(totals.error / totals.signal),
        )
