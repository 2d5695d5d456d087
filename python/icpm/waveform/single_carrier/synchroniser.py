"""From samples to equalised single-carrier frames of either format.

Each frame is measured as a whole and then read. Its opening says how long it is, its own preamble
and the next give the timing and the clock error, and its pilots the rest. There is no loop to pull
in or to be thrown off: one frame hands the next only a starting point, and if that fails the same
samples are searched.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np

from icpm.coding.streams import Streams
from icpm.waveform.base import Frame
from icpm.waveform.format1_header import Format1Header, decode_header
from icpm.waveform.header import FORMAT_VERSION, SignalField
from icpm.waveform.sample_buffer import SampleBuffer, pieces, silence
from icpm.waveform.single_carrier.echoes import EchoMonitor
from icpm.waveform.single_carrier.format2_layout import PILOT_PATTERNS, WAVEFORM_NUMBER, layout_of
from icpm.waveform.single_carrier.layout import FrameLayout, Layout, preamble_of
from icpm.waveform.single_carrier.opening import (
    Opening,
    encode_opening,
    opening_reach,
    repeats_signal,
    same_preamble,
)
from icpm.waveform.single_carrier.reader import Reading, reach_of, read_frame
from icpm.waveform.single_carrier.search import LOOK_AHEAD, LOOK_BACK, PreambleSearch, Sync
from icpm.waveform.single_carrier.warm_up import practice_frames

#: A frame of format 2 with more samples than this, over all receive antennas, is not stored.
MAX_FRAME_SAMPLES = 1 << 25
# A longer frame of format 2 is searched as it arrives, and given up if another begins inside it.
# So a false signal field holds up no frame for long.
_TRUSTED_SLOTS = 1 << 16
# How far before a frame's supposed start the search resumes if it is not there, in slots.
_STEP_BACK = 288
# Lock is lost if no frame has begun so many slots after the last one's end.
_PATIENCE = 10_000
_PIECE_SLOTS = 1 << 15


@dataclass(frozen=True)
class _Awaited:
    """A frame whose end has not arrived yet.

    Its `header` is None if the opening was not read. It is `assumed` if it is the last frame's.
    """

    layout: FrameLayout
    header: SignalField | Format1Header | None = None
    assumed: bool = False


class Synchroniser:
    """Finds the frames in a stream, in bounded memory and however the stream is cut.

    Args:
        layout: That of the format 1 frames to expect, which their headers do not tell. Any with
            another number of antennas, and all if this is None, are yielded with no symbols.
        sps: Samples in a symbol.
        antennas: Receive antennas.

    Attributes:
        bad_headers: How many frames were found whose opening could not be read.
    """

    def __init__(self, layout: Layout | None, sps: int, antennas: int = 1) -> None:
        self._format1, self._sps, self._antennas = layout, sps, antennas
        self._kept_before = (_STEP_BACK + LOOK_BACK) * sps
        self._buffer = SampleBuffer(antennas, -self._kept_before)
        self._buffer.append(silence(antennas, self._kept_before), self._buffer.origin)
        self._search = PreambleSearch(self._buffer, sps, -_STEP_BACK * sps)
        self._echoes = EchoMonitor(sps)
        self._sync: Sync | None = None
        self._awaited: _Awaited | None = None
        self._last_signal: SignalField | None = None
        self._steps: deque[float] = deque(maxlen=5)
        self._last_step = float(sps)
        self._locked_until, self._stream_end = -np.inf, np.inf
        self._refusal = ""
        self.bad_headers = 0
        self._doubtful_until = -np.inf

    @property
    def locked(self) -> bool:
        """Whether the last frame that could have been read by now was."""
        return bool(min(self._buffer.end, self._stream_end) <= self._locked_until)

    @property
    def advice(self) -> str:
        """A fault that the signal has shown, with its remedy; empty if there is none."""
        return self._refusal or self._echoes.advice

    def warm_up(self) -> list[Frame[Any]]:
        """Run every kernel once, on frames of its own making, and return those."""
        samples = practice_frames(self._sps, self._antennas)
        return list(Synchroniser(None, self._sps, self._antennas).push(samples))

    def push(self, samples: Streams) -> Iterator[Frame[Any]]:
        """Take further samples [antenna, sample], and yield the frames that they complete."""
        self._stream_end = np.inf
        return self._feed(samples)

    def flush(self) -> Iterator[Frame[Any]]:
        """Yield the frames that the end of the stream cut short."""
        self._stream_end = self._buffer.end
        yield from self._feed(silence(self._antennas, 2 * LOOK_AHEAD * self._sps))
        while self._sync is not None and self._awaited is not None:
            missing = self._end_of(self._sync, self._awaited) - self._buffer.end
            if missing > _TRUSTED_SLOTS * self._sps and self._awaited.layout is not self._format1:
                self._sync = self._awaited = None
                missing = 0
            yield from self._feed(silence(self._antennas, missing + 2 * LOOK_AHEAD * self._sps))

    def _feed(self, samples: Streams) -> Iterator[Frame[Any]]:
        for piece in pieces(samples, _PIECE_SLOTS * self._sps):
            oldest = self._search.cursor if self._sync is None else int(self._sync.position)
            self._buffer.append(piece, oldest - self._kept_before)
            yield from self._frames()

    def _frames(self) -> Iterator[Frame[Any]]:
        while True:
            sync, awaited, frame = self._sync, self._awaited, None
            if sync is None:
                self._sync = self._search.next()
                if self._sync is None:
                    return
            elif awaited is None:
                if int(sync.position) + opening_reach(sync.ostbc) * self._sps > self._buffer.end:
                    return
                last = self._last_signal
                if last is not None and repeats_signal(self._buffer, self._sps, sync, last):
                    self._await(sync, _Awaited(layout_of(last), last))
                else:
                    frame = self._open(Opening(self._buffer, self._sps, sync))
            elif self._end_of(sync, awaited) <= self._buffer.end:
                frame = self._read(sync, awaited)
            elif not self._interrupted(sync, awaited):
                return
            if frame is not None:
                yield frame

    def _end_of(self, sync: Sync, awaited: _Awaited) -> int:
        return int(sync.position) + reach_of(awaited.layout) * self._sps

    def _interrupted(self, sync: Sync, awaited: _Awaited) -> bool:
        """Whether another frame has begun inside a long one. If so, that one is now at hand."""
        layout = awaited.layout
        if layout.slots <= _TRUSTED_SLOTS or layout is self._format1:
            return False
        until = sync.position + (layout.slots - layout.drift_slots - _STEP_BACK) * self._sps
        while (found := self._search.next(until)) is not None:
            opening = Opening(self._buffer, self._sps, found)
            if opening.signal_field() or opening.format1_header():
                self._sync, self._awaited = found, None
                self._locked_until = min(self._locked_until, found.position)
                return True
        return False

    def _open(self, opening: Opening) -> Frame[Any] | None:
        """Decide from its opening what frame to await. One that cannot be read is only named."""
        sync, self._sync = opening.sync, None
        if (signal := opening.signal_field()) is not None:
            if signal.version > FORMAT_VERSION:
                return self._named(opening, signal)
            self._refusal = self._reason_to_refuse(signal)
            if not self._refusal:
                self._await(sync, _Awaited(layout_of(signal), signal))
        elif sync.tracked:
            if self._last_signal is not None and opening.resembles(self._last_signal):
                self._await(sync, _Awaited(layout_of(self._last_signal), self._last_signal, True))
            else:
                self._search.cursor = int(sync.position) - _STEP_BACK * self._sps
        elif (header := opening.format1_header()) is not None:
            if self._format1 is None or header.antennas != self._format1.ostbc.antennas % 8:
                return self._named(opening, header)
            self._await(sync, _Awaited(self._format1, header))
        else:
            self._unread(opening)
        return None

    def _reason_to_refuse(self, signal: SignalField) -> str:
        if signal.waveform != WAVEFORM_NUMBER or signal.settings >= len(PILOT_PATTERNS):
            return "the transmitter uses waveform settings that this release lacks; upgrade gr-icpm"
        samples = layout_of(signal).slots * self._sps * self._antennas
        if samples > MAX_FRAME_SAMPLES:
            return (
                f"a frame takes {samples} samples, past the limit of {MAX_FRAME_SAMPLES}; "
                "use a lower `sps`"
            )
        return ""

    def _unread(self, opening: Opening) -> None:
        sync = opening.sync
        if not opening.signal_goes_on:
            return
        if opening.may_show_echoes and self._echoes.is_due(sync.position, opening.snr):
            preamble = preamble_of(sync.ostbc)
            self._echoes.measure(opening.slots, preamble, sync.position, opening.snr, 0)
        if not opening.is_surely_a_frame:
            return
        self._search.found_a_frame()
        if self._format1 is not None and same_preamble(sync.ostbc, self._format1.ostbc):
            # The pilots of the whole frame may bring out a header that the preamble could not.
            self._sync, self._awaited = sync, _Awaited(self._format1)
        else:
            self._count_bad_header(sync)

    def _count_bad_header(self, sync: Sync) -> None:
        """One preamble may be found at several places, of which the right one may yet be read."""
        if sync.position > self._doubtful_until:
            self.bad_headers += 1
            self._doubtful_until = sync.position + LOOK_AHEAD * self._sps

    def _await(self, sync: Sync, awaited: _Awaited) -> None:
        self._sync, self._awaited = sync, awaited
        self._search.found_a_frame()
        if sync.position <= self._doubtful_until:
            self.bad_headers, self._doubtful_until = self.bad_headers - 1, -np.inf
        # Samples may get lost, so a search would start inside this frame.
        self._search.cursor = int(sync.position) + awaited.layout.preamble_slots * self._sps
        if sync.position <= self._locked_until:
            self._locked_until = max(self._locked_until, self._end_of(sync, awaited))

    def _named(self, opening: Opening, header: SignalField | Format1Header) -> Frame[Any]:
        sync = opening.sync
        self._search.cursor = int(sync.position) + opening.slots.shape[1] * self._sps
        self._locked_until = sync.position + 2 * _PATIENCE * self._sps
        self._search.found_a_frame()
        nothing = np.empty(0, np.complex64), np.empty(0, np.float32)
        return Frame(header, *nothing, sync.position, opening.snr, sync.frequency, 0.0)

    def _read(self, sync: Sync, awaited: _Awaited) -> Frame[Any] | None:
        """Read the frame at `sync`, and decide where to look next."""
        layout, header = awaited.layout, awaited.header
        self._sync = self._awaited = None
        # Until a clock error is proven, only a frame that was led to by it takes it on trust.
        usual_step = median(self._steps or [self._last_step if sync.tracked else self._sps])
        reading = read_frame(self._buffer, self._sps, layout, sync, usual_step)
        symbols, snrs = reading.symbols, reading.snrs
        if layout is self._format1:
            split = layout.opening_symbols
            header = decode_header(symbols[:split], snrs[:split]) or header
        if header is None or (awaited.assumed and not reading.closed):
            if sync.tracked:  # the frame before may have misled us, so find this one afresh
                self._search.cursor = int(sync.position) - _STEP_BACK * self._sps
            else:
                self._count_bad_header(sync)
            return None
        self._track(reading, layout, header)
        return self._frame(reading, layout, header, *layout.payload(symbols, snrs))

    def _track(self, reading: Reading, layout: FrameLayout, header: object) -> None:
        """Let a frame that was read lead to the next."""
        if reading.sync.tracked:  # this header proves that the frame before found its true end
            self._steps.append(self._last_step)
        self._last_step, self._refusal = reading.step, ""
        self._last_signal = header if isinstance(header, SignalField) else None
        end = reading.sync.position + reading.step * layout.slots
        patience = reach_of(layout) if self._last_signal is None else _PATIENCE
        self._locked_until = end + patience * self._sps
        inside = int(reading.sync.position) + layout.preamble_slots * self._sps
        self._search.cursor = max(self._search.cursor, inside)
        if reading.closed:
            self._sync = reading.sync._replace(position=end, tracked=True)
            self._search.cursor = int(end) + layout.preamble_slots * self._sps
            if self._last_signal is None:
                self._awaited = _Awaited(layout)

    def _frame(
        self,
        reading: Reading,
        layout: FrameLayout,
        header: SignalField | Format1Header,
        symbols: np.ndarray,
        snrs: np.ndarray,
    ) -> Frame[Any]:
        sync, snr = reading.sync, reading.snr
        if self._echoes.latest is None or self._echoes.is_due(sync.position, snr):
            count = layout.opening_symbols
            sent = layout.opening_slots(encode_opening(header, count))
            self._echoes.measure(reading.slots, sent, sync.position, snr, layout.preamble_slots)
        echoes = self._echoes.latest
        assert echoes is not None
        return Frame(
            header,
            symbols,
            snrs,
            start=sync.position,
            snr=snr,
            frequency=sync.frequency,
            clock_error=self._sps / reading.step - 1,
            length=reading.step * layout.slots,
            delay_spread=echoes.delay_spread,
            response_db=echoes.response_db,
            evm=reading.evm,
        )
