"""gr-icpm rx"""

from __future__ import annotations

from typing import Any

import click

from icpm.cli import link_options, options
from icpm.cli.flags import with_flags
from icpm.cli.pattern import PatternOptions, live_table, other_scenarios_argument, rx_options
from icpm.cli.plan_options import folder_option, plan_in
from icpm.cli.sample_ends import announcer, opened
from icpm.cli.terminal import interruption, print_json, progress
from icpm.errors import IcpmError, InputError, check_number
from icpm.files import check_apart
from icpm.io.endpoints import Endpoint
from icpm.io.monitor import Waterfall
from icpm.planning.ends import receive_plan
from icpm.report.console import note
from icpm.report.figures import check_plot
from icpm.report.link_measurement import LinkMeasurement
from icpm.report.spectrum_plot import save_spectrum
from icpm.scenario.load import load_scenario
from icpm.transport.files.incoming import DEFAULT_MAX_BYTES
from icpm.transport.files.link import receive_files
from icpm.transport.recording import FrameRecorder
from icpm.transport.settings import LinkSettings


def _report(
    block: Any, source: Any, outcome: Any, measurement: LinkMeasurement | None, as_json: bool
) -> None:
    status, summary, diagnosis = block.status(), block.summary(), outcome.diagnosis
    if diagnosis is not None:
        note(with_flags(f"assumed: {source.describe()}"))
        note(f"measured: {diagnosis.measured()}")
        if diagnosis.is_conclusive:  # the receiver's advice rests on samples that were misread
            summary, status["problem"] = summary.removesuffix(f"; {status['problem']}"), ""
    if as_json:
        if measurement is not None:
            status |= {"points": measurement.points, "unreached": measurement.unreached_db}
        error = with_flags(outcome.failure) or None
        words = {"problem": with_flags(status["problem"]), "error": error}
        evidence = diagnosis and diagnosis.as_dict()
        print_json(status | {"malformed_messages": source.malformed, "diagnosis": evidence} | words)
        return
    click.echo(f"{status['receiver']}: {with_flags(summary)}")
    if source.malformed:
        click.echo(f"dropped {source.malformed} malformed ZMQ messages")
    if measurement is not None:
        click.echo(f"\n{measurement}")
        return
    for file in block.link.sink.files:
        if file.verified:
            resumed = f", {file.resumed_bytes} from an earlier run" if file.resumed_bytes else ""
            click.echo(f"saved x{file.message} as {file.path}: {file.length} bytes{resumed}")


@click.command("rx")
@click.argument("scenario")
@other_scenarios_argument
@click.option("--receiver", metavar="NAME", help="Which receiver this is; files need it.")
@link_options.files_option("--message", "cached", "The cached file of each message that it knows.")
@link_options.files_option("--save", "save", "Where to put a message that it wants.")
@folder_option("With a plan: the folder of its cached files, where those that it wants arrive.")
@link_options.endpoint_options("--from")
@rx_options
@link_options.settings_options
@click.option("--rx-antennas", type=int, help="1 to 8.  [default: a recording's channels, or 1]")
@click.option(
    "--timeout",
    "timeout_s",
    type=float,
    default=30.0,
    help="Give up on a live source after so many seconds without a frame; 0 never.  [default: 30]",
)
@click.option("--status", "status_address", metavar="ADDRESS", help="Publish JSON status by ZMQ.")
@click.option(
    "--max-size",
    "max_bytes",
    type=options.Count(),
    default=DEFAULT_MAX_BYTES,
    help="The largest file to accept, in bytes.  [default: 4 GiB]",
)
@click.option("--plot", metavar="FILE", help="Draw the spectrum and the frames found in it.")
@click.option(
    "--record", metavar="NAME", help="Save what is heard as SigMF, with the frames marked."
)
@options.scenario_options
@options.json_option
def command(
    scenario: str,
    others: tuple[str, ...],
    receiver: str | None,
    cached: dict[int, str],
    save: dict[int, str],
    folder: str | None,
    endpoint: Endpoint,
    pattern: PatternOptions,
    settings: LinkSettings,
    rx_antennas: int | None,
    timeout_s: float,
    status_address: str | None,
    max_bytes: int,
    plot: str | None,
    record: str | None,
    changes: dict[str, str],
    as_json: bool,
) -> int:
    """Recover the files that one receiver of SCENARIO wants, with the help of those it has.

    A file gets its name only once its hash is verified. Until then it is FILE.part, from which the
    next run carries on. Frames of format 2 tell their own settings, and those given here are only
    checked. Format 1 needs the transmitter's --stbc and --fec.

    A plan from `gr-icpm plan` may stand for SCENARIO. If it names its files, --folder is enough.

    With --test-pattern it measures error rates instead, until the samples or the transmitter's
    frames end. Ctrl-C keeps the results.
    """
    from icpm.blocks.broadcast import listen
    from icpm.blocks.link_ends import ReceiverBlock
    from icpm.blocks.transports import open_source

    check_number("timeout_s", timeout_s, 0, 1e9)
    scenarios = (scenario, *others)
    pattern.check(scenarios, "cached", "save", "max_bytes")
    settings = settings.for_receiver()
    if receiver is None and not pattern:
        raise InputError("say which receiver this is, with --receiver NAME")
    plan = plan_in(scenario, folder, changes, bool(pattern))
    loaded = [load_scenario(each, **changes) for each in scenarios if plan is None]
    named, live = [(each.name, each.scheme) for each in loaded], endpoint.is_live
    # A pipe waits for its reader, so nothing need be shed to keep up with it.
    real_time = not endpoint.is_recording
    if plot:
        check_plot(plot)
    with opened(endpoint, open_source, rx_antennas) as source:
        antennas, announce = source.antennas, announcer(source)
        link: Any
        written: list[Any]
        if pattern:
            link = pattern.receiver(named, receiver, settings, antennas, real_time)
            name, written = "icpm_pattern_receiver", [*pattern.outputs]
        else:
            mode = settings, antennas, max_bytes, real_time
            if plan is None:
                scheme = named[0][1]
                who = scheme.problem.receiver(str(receiver))
                link = receive_files(scheme, who, cached, save, *mode)
            else:
                link = receive_plan(plan, str(receiver), cached, save, folder, *mode)
            cached = {message: file.path for message, file in link.sink.cached.items()}
            name, written = "icpm_file_receiver", link.sink.written_paths
        if live:
            link.warm_up()
        address = (status_address or "").removeprefix("zmq:")
        block: Any = ReceiverBlock(name, link, source.sample_rate, address)
        if record:
            recorder = FrameRecorder(link, record, lambda: source.sample_rate, endpoint.frequency)
            written += recorder.paths
        if plot:
            written.append(plot)
            source.tuner.waterfall = Waterfall()
        check_apart(written, [*scenarios, str(settings.fec), *source.paths, *cached.values()])
        display = live_table(link) if pattern else progress(link.sink.name)
        with interruption() as stop, display as update:

            def show(fraction: float, summary: str) -> None:
                announce()
                update(fraction, with_flags(summary))

            outcome = listen(source, block, timeout_s if live else 0, stop, show)
    announce()
    measurement = LinkMeasurement(link) if pattern else None
    try:
        _report(block, source, outcome, measurement, as_json)
    finally:  # a reader such as `head` may close the pipe
        if measurement is not None:
            pattern.save(measurement)
    if plot:
        title = f"{endpoint.where}: {with_flags(source.describe())}"
        for lack in save_spectrum(plot, source.tuner.waterfall, source.tuner.tuning, title):
            note(lack)
    if outcome.failure:
        raise IcpmError(outcome.failure)
    return 0
