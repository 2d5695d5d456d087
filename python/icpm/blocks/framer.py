"""From a stream of symbols to the samples of frames."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pmt

from icpm.blocks import tags
from icpm.blocks.runtime import WORK_DONE, Block, EndWatcher, Hierarchy, connect_ports
from icpm.blocks.sample_ends import PendingOutput
from icpm.fec.registry import CodeRateLike, FecLike
from icpm.phy.chain import CodedScheme
from icpm.scenario.load import ScenarioLike, as_scheme
from icpm.transport.pattern.messages import DEFAULT_FRAME_SYMBOLS
from icpm.transport.settings import LinkSettings, peak_of
from icpm.transport.symbols import SymbolCutter
from icpm.waveform.base import DEFAULT_LEVEL_DB
from icpm.waveform.framer import Framer
from icpm.waveform.header import Header


class _Framing(Block):
    """Runs on after its input has ended, until the last frame is out."""

    def __init__(self, cutter: SymbolCutter, framing: Framer) -> None:
        self._cutter, self._framer = cutter, framing
        # A frame is made now: once a radio has started, it cannot wait for the compiler.
        framing.frame(Header(0, 0, 0), np.ones(cutter.room, np.complex64))
        self.watcher = EndWatcher([np.complex64])
        self._pending, self._has_ended = PendingOutput(), False
        super().__init__("icpm_framer", [np.complex64], [np.complex64] * framing.antennas)

    def start(self) -> bool:
        self.watcher.rearm()
        self._has_ended = False
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0]  # or the end of the input would end this block too

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        read = self.nitems_read(0)
        if not read:  # the flowgraph is run for the first time, or again
            self._cutter.restart()
            self._framer.restart()
            self._pending = PendingOutput()
        if not self._pending:
            if self._has_ended:
                return WORK_DONE
            if len(inputs[0]):
                self._take(inputs[0][: self._cutter.room])
            elif self.watcher.ends_at(read):
                self._send(self._cutter.cut())
                self._pending.put(self._framer.finish())
                self._has_ended = True
        filled = self._pending.move_to(outputs)
        if filled and self._has_ended and not self._pending:
            last = self.nitems_written(0) + filled - 1
            self.add_item_tag(0, last, pmt.intern("tx_eob"), pmt.PMT_T, pmt.PMT_F)
        return filled

    def _take(self, symbols: np.ndarray) -> None:
        """Take symbols up to the next tag that a header must tell."""
        count = len(symbols)
        for tag in self.get_tags_in_window(0, 0, count):
            if (key := str(tag.key)) not in (tags.ROTATION, tags.FEC_PADDING):
                continue
            if place := tag.offset - self.nitems_read(0):
                count = min(count, place)
            elif key == tags.ROTATION:
                self._send(self._cutter.turn(float(pmt.to_python(tag.value))))
            else:
                self._send(self._cutter.fill(np.ravel(pmt.to_python(tag.value)).tolist()))
        self._send(self._cutter.add(symbols[:count]))
        self.consume_each(count)

    def _send(self, frames: Iterable[tuple[Header, np.ndarray]]) -> None:
        for header, payload in frames:
            self._pending.put(self._framer.frame(header, payload))


class framer(Hierarchy):
    """Puts a stream of symbols into frames, each with its position in the stream.

    It adds the preamble, pilots, header and space-time code, and shapes the pulses. A frame leaves
    once it is full, the rotation changes or the stream ends.

    Args:
        scenario: The scenario or scheme, which the header names. The symbols may be any of unit
            mean energy.
        stbc: The space-time code: "none" (default), "alamouti", or "ostbc3" to "ostbc8".
        fec: The channel code that the messages went through, by default "none". The framer does
            not encode; it tells the code, and keeps each block within one frame.
        code_rate: For "nr-ldpc", the rate of all messages or {message: rate}; 1/2 by default.
        waveform: "single-carrier" (default) or "ofdm".
        sps: Samples in a period of the symbol rate, 2 (default) to 64.
        level_db: The mean power summed over the antennas, in dB below full scale; −12 by default.
        frame_symbols: The payload of a frame, from 1 to 524,288, rounded up to whole blocks.
            The default is 20,000.
        fft_size, guard, pilots: The waveform's settings, as for `file_transmitter`.

    Ports:
        In: Complex symbols. The tag `icpm_rotation` starts a new frame, whose header tells it.
        Out: complex samples, a stream for each antenna.

    >>> from gnuradio import blocks, gr
    >>> top, sink = gr.top_block(), blocks.vector_sink_c()
    >>> top.connect(blocks.vector_source_c([1, -1] * 20_000), icpm.framer("(1|)"), sink)
    >>> top.run()
    >>> round(len(sink.data()) / 80_000, 1)
    1.1
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        stbc: str = "none",
        fec: FecLike = "none",
        code_rate: CodeRateLike = None,
        waveform: str | None = None,
        sps: int = 2,
        level_db: float = DEFAULT_LEVEL_DB,
        frame_symbols: int = DEFAULT_FRAME_SYMBOLS,
        fft_size: int | None = None,
        guard: int | None = None,
        pilots: str | None = None,
    ) -> None:
        scheme = as_scheme(scenario)
        settings = LinkSettings(stbc, fec, sps, waveform, code_rate, None, fft_size, guard, pilots)
        cutter = SymbolCutter(CodedScheme(scheme, settings.code, as_symbols=True), frame_symbols)
        inner = _Framing(cutter, settings.framer(peak_of(scheme), level_db))
        self.antennas = settings.ostbc.antennas
        super().__init__("icpm_framer", [np.complex64], [np.complex64] * self.antennas)
        self.connect(self, inner)
        self.connect(self, inner.watcher)
        connect_ports(self, inner, self, self.antennas)
