"""The receiving end of the link: samples in, frames to a sink, and why not if not."""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from icpm.coding.streams import Streams
from icpm.errors import IcpmError
from icpm.transport.base import Reception, Sink
from icpm.transport.decoding_queue import DecodingQueue
from icpm.transport.lost_frames import frames_between
from icpm.transport.settings import LinkSettings, waveform_of
from icpm.waveform.base import Frame
from icpm.waveform.frame_receiver import FrameReceiver, in_batches

# So many frames in a row from another kind of transmitter leave no hope of one of ours.
_FOREIGN_PATIENCE = 32
_AVERAGED_FRAMES = 9
_WEAKEST_HEADER_DB = -2.0


class Receiver:
    """Finds frames with `frames`, and hands those that fit `settings` to `sink`.

    Args:
        frames: The frame receiver.
        sink: What is done with frames.
        settings: What is expected of the transmitter.
        live: Whether samples come in real time. Frames that the decoders have no time for are
            then shed, the least promising first, and a search that falls behind is narrowed.
        threads: How many decode; by default one for each core. With 0, `push` does it all.

    Attributes:
        latest: The last frame heard, of this design or another.
        on_samples: Functions that are called with all samples, before their frames are found.
        on_frame: Functions that are called with every frame heard.
        on_delivery: Functions that are called, on any thread, after the sink has taken frames.
        on_finish: Functions that are called when the stream has ended, even by an error.
    """

    def __init__(
        self,
        frames: FrameReceiver,
        sink: Sink,
        settings: LinkSettings,
        live: bool = False,
        threads: int | None = None,
    ) -> None:
        self.frames, self.sink, self.settings = frames, sink, settings
        self.latest: Frame[Any] | None = None
        self.on_samples: list[Callable[[Streams], None]] = []
        self.on_finish: list[Callable[[], None]] = []
        self.on_frame: list[Callable[[Frame[Any]], None]] = []
        self.on_delivery: list[Callable[[], None]] = []
        self._live = live
        self._queue = DecodingQueue(sink, self._deliver, live, threads)
        self._previous: Frame[Any] | None = None
        self._snrs: deque[float] = deque(maxlen=_AVERAGED_FRAMES)
        self._counts = dict.fromkeys(("frames", "frames_lost", "foreign_frames"), 0)
        self._samples = self._cut_frames = 0
        self._mismatch, self._foreign_run = "", 0

    def warm_up(self) -> None:
        """Load or compile the kernels now, so that the first frames do not have to wait for it."""
        self.frames.warm_up()
        self.sink.warm_up()

    def push(self, samples: Streams, more: bool = False) -> None:
        """Take further samples [antenna, sample]. Their frames are decoded on other threads.

        `more` promises that the next samples follow at once. The last frames then wait for those,
        which leaves a core free for their source to refill its buffer meanwhile.
        """
        self._queue.raise_error()
        self._samples += len(samples[0])
        for listener in self.on_samples:
            listener(samples)
        early = len(samples[0]) // 4 if more else len(samples[0])
        behind = more and self._live
        self._take(self.frames.push([row[:early] for row in samples], behind))
        self._queue.wake()
        if more:
            self._take(self.frames.push([row[early:] for row in samples], behind), wake=False)

    def wait(self) -> None:
        """Wait until the sink has taken every frame found so far."""
        self._queue.drain()

    def finish(self) -> None:
        """The stream has ended: read what is left of it, and keep what has come."""
        try:
            self._take(self.frames.flush())
        finally:
            self.wait()
            for listener in self.on_finish:
                listener()
            try:
                self.sink.finish()
            except IcpmError:
                if not self._queue.has_failed:  # on a full disk, the first error says more
                    raise
        self._queue.raise_error()

    def _take(self, frames: Iterable[Frame[Any]], wake: bool = True) -> None:
        for batch in in_batches(frames):
            if accepted := [frame for frame in batch if self._accepts(frame)]:
                self._queue.put(accepted, wake)

    def _accepts(self, frame: Frame[Any]) -> bool:
        """Take the readings of a frame, count it, and say whether it is for the sink."""
        # A frame that the end of the stream cut short says nothing about the channel.
        is_cut = frame.start + frame.length > self._samples + self.frames.sps
        if not (is_cut and self._snrs):
            self._snrs.append(frame.snr)
            self.latest = frame
        for listener in self.on_frame:
            listener(frame)
        mismatch = self.settings.mismatch(frame) if frame.signal is not None else ""
        mismatch = self.sink.mismatch(frame) or mismatch
        self._count(frame, mismatch)
        self._cut_frames += is_cut and not mismatch
        return not mismatch

    def _count(self, frame: Frame[Any], mismatch: str) -> None:
        if mismatch:
            self._counts["foreign_frames"] += 1
            self._mismatch, self._foreign_run = mismatch, self._foreign_run + 1
            return
        self._counts["frames"] += 1
        if self._previous is not None:
            missed = frames_between(self._previous, frame) - self._foreign_run
            self._counts["frames_lost"] += max(missed, 0)
        self._previous, self._foreign_run = frame, 0

    def _deliver(self, frames: Sequence[Frame[Any]], decoded: Sequence[Any]) -> None:
        self.sink.deliver(frames, decoded)
        for listener in self.on_delivery:
            listener()

    @property
    def complete(self) -> bool:
        return self.sink.complete

    @property
    def hopeless(self) -> bool:
        """Whether listening on to the same transmitter cannot help."""
        return (self._foreign_run >= _FOREIGN_PATIENCE or self.sink.hopeless) and not self.complete

    @property
    def problem(self) -> str:
        """A fault of the set-up that the signal has shown, with its remedy."""
        if self.sink.problem:
            return self.sink.problem
        if self._foreign_run or (self._mismatch and not self._counts["frames"]):
            return f"the transmitter uses {self._mismatch}"
        return "" if self.complete else self.frames.advice

    def failure(self, cause: str = "") -> str:
        """Why the sink is not complete, or a better `cause`; and what is missing."""
        cause = cause or self.problem or self._likely_cause()
        return "; ".join(filter(None, [cause, self.sink.shortfall()]))

    def _likely_cause(self) -> str:
        if self.latest is None and self.frames.bad_headers:
            return "preambles were heard but no header: the signal is too weak or distorted"
        if self.latest is None:
            return "no frame was heard: check the signal, the frequency and the symbol rate"
        whole = self._counts["frames"] - self._cut_frames - self._queue.shed
        lost = self._counts["frames_lost"] + self._queue.shed
        # Frames that are missed before the first and after the last are in no count.
        unheard = self._samples / max(self.latest.length, 1) - self._counts["frames"] - lost
        if unheard >= 2 and self._snr_db() < _WEAKEST_HEADER_DB:
            return (
                f"at an SNR of {self._snr_db():.1f} dB headers fail, whatever the channel "
                "code, so the signal is too weak: raise the SNR"
            )
        return self.sink.likely_cause(Reception(whole, lost, self._snr_db()))

    def _snr_db(self) -> float:
        return 10 * math.log10(max(statistics.median(self._snrs.copy()), 1e-10))

    def status(self) -> dict[str, Any]:
        """The latest readings, and the totals so far. docs/link.md lists the keys."""
        frame = self.latest
        waveform = frame and waveform_of(frame)
        response = None if frame is None else frame.response_db
        return {
            "receiver": self.sink.name,
            "locked": self.frames.locked,
            "format": frame and (1 if frame.signal is None else frame.signal.version),
            "waveform": frame and (waveform.name if waveform else "single-carrier"),
            "snr_db": frame and self._snr_db(),
            "frequency_offset": frame and frame.frequency,
            "clock_error_ppm": frame and 1e6 * frame.clock_error,
            "mirrored": frame and frame.mirrored,
            "delay_spread": frame and frame.delay_spread,
            "evm": frame and frame.evm,
            "response_db": None if response is None else response.astype(float).round(1).tolist(),
            "sequence": frame and frame.header.sequence,
            **self._counts,
            "frames_shed": self._queue.shed,
            "samples_narrowly_searched": self.frames.narrowed,
            "bad_headers": self.frames.bad_headers,
            "problem": self.problem,
            "complete": self.complete,
            **self.sink.status(),
        }


def summarise(status: Mapping[str, Any], progress: str) -> str:
    """A status, with its frequency offset in Hz, and the sink's `progress`, as one line."""
    parts = ["locked" if status["locked"] else "searching"]
    if status["snr_db"] is not None:
        parts.append(f"SNR {status['snr_db']:.1f} dB")
        parts.append(f"offset {round(status['frequency_offset_hz']):+d} Hz")
    if status["mirrored"]:
        parts.append("spectrum mirrored")
    parts.append(f"{status['frames']} frames, {status['frames_lost']} lost")
    if status.get("overflows"):
        parts.append(f"{status['overflows']} overflows")
    if status["frames_shed"]:
        parts.append(f"{status['frames_shed']} shed")
    return "; ".join(filter(None, [", ".join(filter(None, [*parts, progress])), status["problem"]]))
