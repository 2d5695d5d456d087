"""gr-icpm rx"""

from __future__ import annotations

from typing import Any

import click

from icpm.cli import link_options, options
from icpm.cli.flags import with_flags
from icpm.cli.terminal import interruption, print_json, progress
from icpm.errors import IcpmError, check_number
from icpm.files import check_apart
from icpm.io.endpoints import Endpoint
from icpm.report.console import note
from icpm.scenario.load import load_scenario
from icpm.transport.files.incoming import DEFAULT_MAX_BYTES
from icpm.transport.files.link import receive_files
from icpm.transport.settings import LinkSettings


def _report(block: Any, malformed: int, failure: str, as_json: bool) -> None:
    status = block.status()
    if as_json:
        words = {"problem": with_flags(status["problem"]), "error": with_flags(failure) or None}
        print_json(status | {"malformed_messages": malformed} | words)
        return
    click.echo(f"{status['receiver']}: {with_flags(block.summary())}")
    if malformed:
        click.echo(f"dropped {malformed} malformed ZMQ messages")
    for file in block.link.sink.files:
        if file.verified:
            resumed = f", {file.resumed_bytes} from an earlier run" if file.resumed_bytes else ""
            click.echo(f"saved x{file.message} as {file.path}: {file.length} bytes{resumed}")


@click.command("rx")
@click.argument("scenario")
@click.option("--receiver", required=True, metavar="NAME", help="Which receiver this is.")
@link_options.files_option("--message", "cached", "The cached file of each message that it knows.")
@link_options.files_option("--save", "save", "Where to put a message that it wants.")
@link_options.endpoint_options("--from")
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
@options.scenario_options
@options.json_option
def command(
    scenario: str,
    receiver: str,
    cached: dict[int, str],
    save: dict[int, str],
    endpoint: Endpoint,
    settings: LinkSettings,
    rx_antennas: int | None,
    timeout_s: float,
    status_address: str | None,
    max_bytes: int,
    changes: dict[str, str],
    as_json: bool,
) -> int:
    """Recover the files that one receiver of SCENARIO wants, with the help of those it has.

    A file gets its name only once its hash is verified. Until then it is FILE.part, from which the
    next run carries on. Frames of format 2 tell their own settings, and those given here are only
    checked. Format 1 needs the transmitter's --stbc and --fec.
    """
    from icpm.blocks.broadcast import listen
    from icpm.blocks.link_ends import ReceiverBlock
    from icpm.blocks.transports import open_source

    check_number("timeout_s", timeout_s, 0, 1e9)
    scheme = load_scenario(scenario, **changes).scheme
    source = open_source(endpoint, rx_antennas)
    who, live = scheme.problem.receiver(receiver), endpoint.is_live
    link = receive_files(scheme, who, cached, save, settings, source.antennas, max_bytes, live)
    if live:
        link.warm_up()
    address = (status_address or "").removeprefix("zmq:")
    block: Any = ReceiverBlock("icpm_file_receiver", link, source.sample_rate, address)
    recording = link_options.files_read_by(source, endpoint)
    check_apart(block.link.sink.written_paths, [scenario, str(settings.fec), *recording])
    if not live and source.reader.spare_bytes:
        note(f"gr-icpm: {source.reader.path} ends within a sample; it may have been cut short")
    with interruption() as stop, progress(who.name) as update:

        def show(fraction: float, summary: str) -> None:
            update(fraction, with_flags(summary))

        failure = listen(source, block, timeout_s if live else 0, stop, show)
    _report(block, source.subscriber.malformed if endpoint.kind == "zmq" else 0, failure, as_json)
    if failure:
        raise IcpmError(failure)
    return 0
