"""gr-icpm rx"""

from __future__ import annotations

import time
from typing import Any

import click

from icpm.cli import link_options, options
from icpm.cli.terminal import interruption, print_json, progress
from icpm.errors import IcpmError, check_number
from icpm.files import check_apart
from icpm.io.endpoints import Endpoint
from icpm.report.console import note
from icpm.scenario.load import load_scenario
from icpm.transport.assembly import DEFAULT_MAX_BYTES


def _fraction_done(status: dict[str, Any]) -> float:
    lengths = [file["length"] for file in status["files"]]
    if None in lengths:
        return 0.0
    return float(sum(file["bytes"] for file in status["files"]) / max(1, sum(lengths)))


def _listen(source: Any, sink: Any, timeout_s: float) -> str:
    """Run until the files are in or cannot come, and say why they are not, if they are not."""
    from icpm.blocks.relay import chain
    from icpm.blocks.runtime import run_flowgraph

    heard, since, reason = 0, time.monotonic(), ""
    with interruption() as stop, progress(sink.link.receiver.name) as update:

        def keep_going() -> bool:
            nonlocal heard, since, reason
            status = sink.status()
            update(_fraction_done(status), sink.summary())
            if (frames := status["frames"] + status["foreign_frames"]) != heard:
                heard, since = frames, time.monotonic()
            if stop.is_set():
                reason = "interrupted"
            elif timeout_s and time.monotonic() - since > timeout_s:
                reason = f"gave up after {timeout_s:g} s without a frame"
            hopeless = timeout_s > 0 and sink.link.hopeless
            return not (reason or hopeless or status["complete"])

        try:
            run_flowgraph(chain(source, sink), keep_going)
        except IcpmError as error:
            return str(error)
    return "" if sink.link.complete else "; ".join(filter(None, [reason, sink.link.failure()]))


def _report(sink: Any, malformed: int, failure: str, as_json: bool) -> None:
    if as_json:
        print_json(sink.status() | {"malformed_messages": malformed, "error": failure or None})
        return
    click.echo(f"{sink.link.receiver.name}: {sink.summary()}")
    if malformed:
        click.echo(f"dropped {malformed} malformed ZMQ messages")
    for file in sink.link.files:
        if file.verified:
            click.echo(f"saved x{file.message} as {file.path}: {file.received_bytes} bytes")


@click.command("rx")
@click.argument("scenario")
@click.option("--receiver", required=True, metavar="NAME", help="Which receiver this is.")
@link_options.files_option("--message", "cached", "The cached file of each message that it knows.")
@link_options.files_option("--save", "save", "Where to put a message that it wants.")
@link_options.endpoint_options("--from")
@options.stbc_option
@options.fec_option
@link_options.sps_option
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
@options.scenario_options
@options.json_option
def command(
    scenario: str,
    receiver: str,
    cached: dict[int, str],
    save: dict[int, str],
    endpoint: Endpoint,
    stbc: str,
    fec: str,
    sps: int,
    rx_antennas: int | None,
    timeout_s: float,
    status_address: str | None,
    max_bytes: int,
    changes: dict[str, str],
    as_json: bool,
) -> int:
    """Recover the files that one receiver of SCENARIO wants, with the help of those it has.

    A file gets its name only once its hash is verified. Until then it is FILE.part, which is
    kept if the run ends without it.
    """
    from icpm.blocks.link import file_receiver
    from icpm.blocks.transports import open_source

    check_number("--timeout", timeout_s, 0, 1e9)
    scheme = load_scenario(scenario, **changes).scheme
    source = open_source(endpoint, rx_antennas)
    address = (status_address or "").removeprefix("zmq:")
    signal = source.antennas, source.sample_rate
    sink = file_receiver(
        scheme, receiver, cached, save, stbc, fec, sps, *signal, address, max_bytes
    )
    recording = link_options.files_read_by(source, endpoint)
    check_apart(sink.link.written_paths, [scenario, fec, *recording])
    if not endpoint.is_live and source.reader.spare_bytes:
        note(f"gr-icpm: {source.reader.path} ends within a sample; it may have been cut short")
    failure = _listen(source, sink, timeout_s if endpoint.is_live else 0)
    _report(sink, source.subscriber.malformed if endpoint.kind == "zmq" else 0, failure, as_json)
    if failure:
        raise IcpmError(failure)
    return 0
