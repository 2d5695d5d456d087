"""Files in and samples out, and the reverse."""

from __future__ import annotations

from collections.abc import Mapping
from typing import cast

from icpm.blocks.link_ends import ReceiverBlock, TransmitterBlock
from icpm.errors import check_flag
from icpm.fec.registry import CodeRateLike, FecLike
from icpm.files import PathLike
from icpm.io.endpoints import DEFAULT_SAMPLE_RATE
from icpm.planning.ends import as_plan, receive_plan, transmit_plan
from icpm.planning.plan import Plan
from icpm.scenario.load import ScenarioLike, as_scheme
from icpm.transport.files.incoming import DEFAULT_MAX_BYTES
from icpm.transport.files.link import receive_files, transmit_files
from icpm.transport.files.sink import FileSink
from icpm.transport.settings import LinkSettings
from icpm.waveform.base import DEFAULT_LEVEL_DB


class file_transmitter(TransmitterBlock):
    """Broadcasts one file for each message.

    It sends frame format 1 unless `fec` is "nr-ldpc" or an argument from `waveform` on is given.

    Args:
        scenario: The scenario or scheme; or a Plan or its file, which brings its own channel codes
            and is sent on the link that it was made for.
        files: {message number: path}, for every message. Files may be empty. A plan that names
            its files needs none.
        stbc: The space-time code: "none" (default), "alamouti", or "ostbc3" to "ostbc8".
        fec: The channel code: "none" (default), "ldpc", "ldpc-irregular", "nr-ldpc" or the path
            of an alist file.
        sps: Samples in a period of the symbol rate, 2 (default) to 64.
        repeat: The passes to send, by default 1; 0 is without end. With a fountain it may be a
            fraction, such as 1.2.
        level_db: The mean power summed over the antennas, in dB below full scale; −12 by default.
        padding: Samples of silence at either end, in which a radio can settle; 0 by default.
        waveform: "single-carrier" (default) or "ofdm".
        code_rate: For "nr-ldpc", the rate of all messages or {message: rate}; 1/2 by default.
        repair: How lost frames are made up for: "carousel" (default) or "fountain".
        fft_size: For OFDM; docs/ofdm.md has the choices and the default.
        guard: For OFDM, the guard interval in periods of the symbol rate; likewise.
        pilots: For single carrier: "normal" (default), "sparse" or "dense".
        folder: For a plan, where its files are by name; by default where they were when planned.

    Ports:
        Out: complex samples, a stream for each antenna.

    >>> for name in "ab":
    ...     _ = open(name, "w").write(name * 1000)
    >>> tx = icpm.file_transmitter("(1|2),(2|1)", {1: "a", 2: "b"}, stbc="alamouti")
    >>> tx.antennas
    2
    """

    def __init__(
        self,
        scenario: ScenarioLike | Plan,
        files: Mapping[int, PathLike] | None = None,
        stbc: str = "none",
        fec: FecLike = "none",
        sps: int = 2,
        repeat: float = 1,
        level_db: float = DEFAULT_LEVEL_DB,
        padding: int = 0,
        waveform: str | None = None,
        code_rate: CodeRateLike = None,
        repair: str | None = None,
        fft_size: int | None = None,
        guard: int | None = None,
        pilots: str | None = None,
        folder: PathLike | None = None,
    ) -> None:
        settings = LinkSettings(
            stbc, fec, sps, waveform, code_rate, repair, fft_size, guard, pilots
        )
        if (plan := as_plan(scenario, folder)) is not None:
            link = transmit_plan(plan, files, folder, settings.with_none_as_any(), repeat, level_db)
        else:
            scheme = as_scheme(cast(ScenarioLike, scenario))
            link = transmit_files(scheme, files, settings, repeat, level_db)
        super().__init__("icpm_file_transmitter", link, padding)


class file_receiver(ReceiverBlock):
    """Recovers the files that one receiver wants, with the help of those that it has.

    A file is PATH.part until its hash is verified, and a later run carries on from there. Frames of
    format 2 tell their own settings. Those given here are checked against them, except that "none"
    accepts any; format 1 needs `stbc` and `fec`.

    Args:
        scenario: The transmitter's scenario, scheme or plan.
        receiver: Its name, or its place in the priority order from 1.
        cached: {message number: path}, for every message that it knows.
        save: {message number: path}, for some or all that it wants.
        stbc: The space-time code: "none" (default), "alamouti", or "ostbc3" to "ostbc8".
        fec: The channel code: "none" (default), a built-in code or the path of an alist file.
        sps: Samples in a period of the symbol rate, 2 (default) to 64.
        rx_antennas: 1 (default) to 8.
        sample_rate: In Hz, 1e6 by default. It only scales the readings.
        status_address: A ZMQ port or address for the status as JSON; none by default.
        max_bytes: The largest file to accept; 4 GiB by default.
        waveform: "single-carrier" or "ofdm"; by default either.
        code_rate: For "nr-ldpc", the rate of all messages or {message: rate}; by default any.
        repair: "carousel" or "fountain"; by default either.
        live: Whether samples come in real time, as from a radio. Frames that the decoders have no
            time for are then shed, the least promising first. By default the source is held up.
        monitor: Whether to go on decoding once the files are verified, so that the status goes on
            counting good and bad chunks. The default is False.
        folder: For a plan that names its files, the folder that holds those that this receiver
            knows, and where those that it wants arrive. It stands in for `cached` and `save`.

    Ports:
        In: complex samples, a stream for each antenna.
        symbols: Some equalised symbols as a PDU, for a constellation sink.
        status: `status()` as a dictionary, four times a second and when lock or completion change.
        response: The channel's gain across the band in dB, as a PDU of floats.

    >>> from gnuradio import gr
    >>> for name in "ab":
    ...     _ = open(name, "w").write(name * 1000)
    >>> tx = icpm.file_transmitter("(1|2),(2|1)", {1: "a", 2: "b"}, repair="fountain")
    >>> rx = icpm.file_receiver("(1|2),(2|1)", "R1", cached={2: "b"}, save={1: "got"})
    >>> flowgraph = gr.top_block()
    >>> flowgraph.connect(tx, rx)
    >>> icpm.run_flowgraph(flowgraph), rx.status()["complete"], open("got").read(3)
    (True, True, 'aaa')
    """

    def __init__(
        self,
        scenario: ScenarioLike | Plan,
        receiver: str | int,
        cached: Mapping[int, PathLike] | None = None,
        save: Mapping[int, PathLike] | None = None,
        stbc: str = "none",
        fec: FecLike = "none",
        sps: int = 2,
        rx_antennas: int = 1,
        sample_rate: float = DEFAULT_SAMPLE_RATE,
        status_address: str = "",
        max_bytes: int = DEFAULT_MAX_BYTES,
        waveform: str | None = None,
        code_rate: CodeRateLike = None,
        repair: str | None = None,
        live: bool = False,
        monitor: bool = False,
        folder: PathLike | None = None,
    ) -> None:
        settings = LinkSettings(stbc, fec, sps, waveform, code_rate, repair).with_none_as_any()
        rest = settings, rx_antennas, max_bytes, check_flag("live", live)
        if (plan := as_plan(scenario, folder)) is not None:
            link = receive_plan(plan, receiver, cached, save, folder, *rest)
        else:
            scheme = as_scheme(cast(ScenarioLike, scenario))
            link = receive_files(scheme, scheme.problem.receiver(receiver), cached, save, *rest)
        cast(FileSink, link.sink).monitors = check_flag("monitor", monitor)
        link.warm_up()
        super().__init__("icpm_file_receiver", link, sample_rate, status_address)
