"""The test pattern's two ends, by which every receiver's error rate is measured over a link."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import pmt
from numpy.typing import ArrayLike

from icpm.blocks.link_ends import ReceiverBlock, TransmitterBlock
from icpm.curves.measured import check_measured_output
from icpm.curves.sweep import snr_values
from icpm.errors import check_flag, check_optional_path
from icpm.fec.registry import CodeRateLike, FecLike
from icpm.files import PathLike
from icpm.io.endpoints import DEFAULT_SAMPLE_RATE
from icpm.phy.scheme import Scheme
from icpm.report.link_measurement import LinkMeasurement
from icpm.scenario.load import ScenarioLike, as_scenario, as_scheme
from icpm.transport.pattern.link import DEFAULT_FRAMES, PatternReceiver, transmit_pattern
from icpm.transport.recording import FrameRecorder
from icpm.transport.settings import LinkSettings
from icpm.waveform.base import DEFAULT_LEVEL_DB


def _named_schemes(scenarios: ScenarioLike | Sequence[ScenarioLike]) -> list[tuple[str, Scheme]]:
    listed: Any = scenarios if isinstance(scenarios, list | tuple) else [scenarios]
    loaded = [as_scenario(each) for each in listed]
    return [(each.name, as_scheme(each)) for each in loaded]


class pattern_transmitter(TransmitterBlock):
    """Broadcasts seeded random messages, which a receiver can make again from a frame's header.

    Args:
        scenario: A scenario or scheme, or a list of up to 16 that take turns frame by frame.
        frames: How many to send in all, by default 100; 0 is without end. A frame has about
            20,000 symbols.
        seed: A whole number from 0 (default) up. The header tells it.
        stbc: The space-time code: "none" (default), "alamouti", or "ostbc3" to "ostbc8".
        fec: The channel code: "none" (default), a built-in code or the path of an alist file.
        code_rate: For "nr-ldpc", the rate of all messages or {message: rate}; 1/2 by default.
        waveform: "single-carrier" (default) or "ofdm".
        sps: Samples in a period of the symbol rate, 2 (default) to 64.
        level_db: The mean power summed over the antennas, in dB below full scale; −12 by default.
        padding: Samples of silence at either end, in which a radio can settle; 0 by default.
        fft_size, guard, pilots: The waveform's settings, as for `file_transmitter`.

    Ports:
        Out: complex samples, a stream for each antenna.

    >>> icpm.pattern_transmitter(["paul", "paul-rotated-15"], stbc="alamouti").antennas
    2
    """

    def __init__(
        self,
        scenario: ScenarioLike | Sequence[ScenarioLike],
        frames: int = DEFAULT_FRAMES,
        seed: int = 0,
        stbc: str = "none",
        fec: FecLike = "none",
        code_rate: CodeRateLike = None,
        waveform: str | None = None,
        sps: int = 2,
        level_db: float = DEFAULT_LEVEL_DB,
        padding: int = 0,
        fft_size: int | None = None,
        guard: int | None = None,
        pilots: str | None = None,
    ) -> None:
        settings = LinkSettings(stbc, fec, sps, waveform, code_rate, None, fft_size, guard, pilots)
        schemes = [scheme for _, scheme in _named_schemes(scenario)]
        link = transmit_pattern(schemes, settings, frames, seed, level_db)
        super().__init__("icpm_pattern_transmitter", link, padding)


class pattern_receiver(ReceiverBlock):
    """Counts the errors that each receiver of a scenario makes on a test pattern.

    Frames that are lost, or that a break in the samples has damaged, are counted apart.

    Args:
        scenario: The transmitter's scenario or scheme, or a list of those that take turns.
        receiver: A name, or a place in the priority order from 1. None (default) plays them all.
        snr_db: Es/N0 values at which to measure again with noise added, each by a whole receiver
            of its own: a list, or text such as "0:12:2". None by default.
        fec: Needed only for an alist file. By default, "none", the header tells the code.
        sps: Samples in a period of the symbol rate, 2 (default) to 64.
        rx_antennas: 1 (default) to 8.
        sample_rate: In Hz, 1e6 by default. It only scales the readings.
        status_address: A ZMQ port or address for the status as JSON; none by default.
        live: Whether samples come in real time. Frames that the decoders have no time for are
            then shed, whatever their quality. By default the source is held up.
        print_totals: Whether to print the measurement when the flowgraph stops; False by default.
        output: A .csv or .json file in which to save its points then; none by default.
        record: The name of a SigMF recording of all that is heard, in which the frames are
            annotated; none by default.

    Ports:
        In: complex samples, a stream for each antenna.
        symbols, status, response: As for `file_receiver`. The status has `demands` too.
        stats: The totals of each demand of the first scenario, as an `error_table` takes them.

    >>> from gnuradio import gr
    >>> tx = icpm.pattern_transmitter("sudhakaran-2.1", frames=3)
    >>> rx = icpm.pattern_receiver("sudhakaran-2.1")
    >>> flowgraph = gr.top_block()
    >>> flowgraph.connect(tx, rx)
    >>> icpm.run_flowgraph(flowgraph)
    True
    >>> first = rx.measurement().demands[0]
    >>> first["receiver"], first["bits"], first["errors"]
    ('R1', 60000, 0)
    """

    link: PatternReceiver

    def __init__(
        self,
        scenario: ScenarioLike | Sequence[ScenarioLike],
        receiver: str | int | None = None,
        snr_db: ArrayLike | None = None,
        fec: FecLike = "none",
        sps: int = 2,
        rx_antennas: int = 1,
        sample_rate: float = DEFAULT_SAMPLE_RATE,
        status_address: str = "",
        live: bool = False,
        print_totals: bool = False,
        output: PathLike = "",
        record: PathLike = "",
    ) -> None:
        self._print_totals = check_flag("print_totals", print_totals)
        output = check_optional_path("output", output)
        record = check_optional_path("record", record)
        self._output = check_measured_output(output) if output else None
        link = PatternReceiver(
            _named_schemes(scenario),
            receiver,
            LinkSettings(fec=fec, sps=sps).with_none_as_any(),
            rx_antennas,
            () if snr_db is None else snr_values(snr_db),
            check_flag("live", live),
        )
        link.warm_up()
        super().__init__("icpm_pattern_receiver", link, sample_rate, status_address)
        self.logs_problems = True
        if record:
            FrameRecorder(link, record, lambda: float(sample_rate))
        self._stats_port = pmt.intern("stats")
        self.message_port_register_out(self._stats_port)

    def measurement(self) -> LinkMeasurement:
        """The counts so far, which can be printed, plotted, and saved as curves."""
        return LinkMeasurement(self.link)

    def report(self) -> None:
        super().report()
        if self.is_heard(self._stats_port):
            for row in self.link.sink.tallies[0].rows():
                self.message_port_pub(self._stats_port, pmt.to_pmt(row))

    def stop(self) -> bool:
        stopped, measurement = super().stop(), self.measurement()
        if self._print_totals:
            sys.stdout.write(f"{self.summary()}\n\n{measurement}\n")
            sys.stdout.flush()
        if self._output is not None and measurement.rows():
            measurement.save(self._output)
        return stopped
