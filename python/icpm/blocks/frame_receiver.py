"""From samples to equalised symbols, their SNRs, and tags that say where they belong."""

from __future__ import annotations

import math
import statistics
from collections import deque
from typing import Any

import numpy as np
import pmt

from icpm.analysis.prediction import count_snrs, describe_snrs
from icpm.blocks import tags
from icpm.blocks.link_ends import MESSAGE_PORTS, ReceiverBlock
from icpm.blocks.runtime import WORK_DONE, EndWatcher, Hierarchy, connect_ports
from icpm.blocks.sample_ends import PendingOutput
from icpm.fec.registry import CodeRateLike, FecLike, make_fec
from icpm.io.endpoints import DEFAULT_SAMPLE_RATE
from icpm.phy.chain import CodedScheme
from icpm.scenario.load import ScenarioLike, as_scheme
from icpm.transport.pattern.messages import PatternNote
from icpm.transport.receiver import Receiver
from icpm.transport.settings import LinkSettings
from icpm.transport.symbols import SymbolSink, zero_fill
from icpm.waveform.base import Frame
from icpm.waveform.header import Header
from icpm.waveform.whole_frames import WholeFrames

_OUTPUTS = [np.complex64, np.float32]
# The SNR tag follows the mean of so many frames, in steps that their scatter does not reach.
_AVERAGED_FRAMES, _SNR_STEP_DB = 16, 0.2


class _Deframing(ReceiverBlock):
    """Runs on after its input has ended, until the last frame is out."""

    def __init__(
        self, coded: CodedScheme, frames: WholeFrames, sample_rate: float, status_address: str
    ) -> None:
        self._sink, self._coded = SymbolSink(coded), coded
        link = Receiver(frames, self._sink, LinkSettings(sps=frames.sps), threads=0)
        link.warm_up()
        self.watcher = EndWatcher([np.complex64] * frames.antennas)
        self._pending, self._has_ended = PendingOutput(), False
        self._recent: deque[tuple[float, np.ndarray]] = deque(maxlen=_AVERAGED_FRAMES)
        self._told: dict[str, Any] = {}
        super().__init__("icpm_frame_receiver", link, sample_rate, status_address, _OUTPUTS)
        self.logs_problems = True

    def start(self) -> bool:
        self.watcher.rearm()
        self._sink.frames.clear()
        self._pending, self._has_ended, self._told = PendingOutput(), False, {}
        return super().start()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] * ninputs  # or the end of the input would end this block too

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        frames = self._sink.frames
        if not (self._pending or frames):
            if self._has_ended:
                return WORK_DONE
            if min(map(len, inputs)):
                super().step(inputs, outputs)
            elif self.watcher.ends_at(self.nitems_read(0)):
                self.link.finish()
                self._has_ended = True
        filled = self._pending.move_to(outputs)
        while frames and filled < len(outputs[0]):
            frame = frames.popleft()
            self._tag(self.nitems_written(0) + filled, frame)
            self._pending.put([frame.symbols, frame.snrs])
            filled = self._pending.move_to(outputs, filled)
        return filled

    def _tag(self, offset: int, frame: Frame[Header]) -> None:
        header = frame.header
        self.add_item_tag(0, offset, pmt.intern(tags.POSITION), pmt.from_uint64(header.position))
        if zeros := zero_fill(header, self._coded):
            self.add_item_tag(0, offset, pmt.intern(tags.ZERO_FILL), pmt.to_pmt(zeros))
        own_rotation = self._coded.scheme.rotation
        values = {
            tags.ROTATION: own_rotation if header.rotation is None else header.rotation,
            **self._channel_news(frame),
        }
        if (note := PatternNote.of(header)) is not None:
            values[tags.SEED] = note.seed
        for key, value in values.items():
            if self._told.get(key) != value:
                self._told[key] = value
                self.add_item_tag(0, offset, pmt.intern(key), pmt.to_pmt(value))

    def _channel_news(self, frame: Frame[Header]) -> dict[str, Any]:
        """The mean and the spread of the recent symbols' SNRs, if the mean has moved."""
        self._recent.append((float(np.mean(frame.snrs)), count_snrs(frame.snrs)))
        means, counts = zip(*self._recent, strict=True)
        snr_db = 10 * math.log10(max(statistics.fmean(means), 1e-10))
        if abs(snr_db - self._told.get(tags.SNR, math.inf)) < _SNR_STEP_DB:
            return {}
        return {tags.SNR: round(snr_db, 2), tags.CHANNEL: describe_snrs(np.sum(counts, axis=0))}


class frame_receiver(Hierarchy):
    """Finds the frames of a `framer` or of a test pattern, and gives out their payload.

    It may start at any time, and needs no gain control, filter or synchroniser in front. A frame
    that is lost, or that a break in the samples has damaged, leaves a gap in the positions.

    Args:
        scenario: The transmitter's scenario or scheme. Frames of any other are only counted.
        fec: The transmitter's channel code, by default "none". It is checked, not decoded.
        code_rate: For "nr-ldpc", the rate of all messages or {message: rate}; 1/2 by default.
        sps: Samples in a period of the symbol rate, 2 (default) to 64.
        rx_antennas: 1 (default) to 8.
        sample_rate: In Hz, 1e6 by default. It only scales the readings.
        status_address: A ZMQ port or address for the status as JSON; none by default.

    Ports:
        In: complex samples, a stream for each antenna.
        Out: Equalised complex symbols, then the linear SNR of each as floats. The tag
            `icpm_position` on a frame's first symbol is that symbol's place in the transmitter's
            stream. `icpm_rotation`, `icpm_snr_db` and a test pattern's `icpm_seed` mark the
            first frame and every change.
        symbols, status, response: As for `file_receiver`.

    >>> from gnuradio import blocks, gr
    >>> top, sink = gr.top_block(), blocks.vector_sink_c()
    >>> rx = icpm.frame_receiver("(1|)")
    >>> top.connect(blocks.vector_source_c([1, -1, 1j] * 500), icpm.framer("(1|)"), rx, sink)
    >>> top.connect((rx, 1), blocks.null_sink(gr.sizeof_float))
    >>> top.run()
    >>> np.allclose(sink.data(), [1, -1, 1j] * 500, atol=0.1), rx.status()["frames"]
    (True, 1)
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        fec: FecLike = "none",
        code_rate: CodeRateLike = None,
        sps: int = 2,
        rx_antennas: int = 1,
        sample_rate: float = DEFAULT_SAMPLE_RATE,
        status_address: str = "",
    ) -> None:
        coded = CodedScheme(as_scheme(scenario), make_fec(fec, code_rate), as_symbols=True)
        self._frames = frames = WholeFrames(sps, rx_antennas)
        self._inner = inner = _Deframing(coded, frames, sample_rate, status_address)
        super().__init__("icpm_frame_receiver", [np.complex64] * frames.antennas, _OUTPUTS)
        for target in (inner, inner.watcher):
            connect_ports(self, self, target, frames.antennas)
        connect_ports(self, inner, self, len(_OUTPUTS))
        for port in MESSAGE_PORTS:
            self.message_port_register_hier_out(port)
            self.msg_connect(inner, port, self, port)

    def status(self) -> dict[str, Any]:
        """Lock, readings and counts as of the latest samples; docs/link.md lists the keys."""
        return self._inner.status() | {"frames_damaged": self._frames.damaged}

    def summary(self) -> str:
        """The status in one line."""
        return self._inner.summary()
