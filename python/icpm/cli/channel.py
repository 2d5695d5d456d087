"""gr-icpm channel"""

from __future__ import annotations

import click

from icpm.cli import link_options, options
from icpm.cli.terminal import interruption, print_json
from icpm.errors import InputError, check_number
from icpm.files import check_apart
from icpm.io.endpoints import RADIOS, Endpoint
from icpm.phy.channel_model import ChannelModel
from icpm.report.console import note


@click.command("channel")
@click.option("--from", "origin", required=True, metavar="WHERE", help="sigmf:PATH or zmq:ADDRESS.")
@click.option("--to", "destination", required=True, metavar="WHERE", help="Likewise.")
@click.option("--snr", "snr_db", type=float, default=20.0, help="Es/N0 in dB.  [default: 20]")
@options.channel_options
@click.option(
    "--frequency-offset", type=float, default=0.0, help="Carrier offset over the symbol rate."
)
@click.option("--clock-error", "clock_error_ppm", type=float, default=0.0, help="In ppm.")
@link_options.sps_option
@link_options.level_option
@link_options.sample_rate_option
@link_options.subscribers_option
@options.seed_option
@options.json_option
def command(
    origin: str,
    destination: str,
    snr_db: float,
    channel: ChannelModel,
    frequency_offset: float,
    clock_error_ppm: float,
    sps: int,
    level_db: float,
    sample_rate: float | None,
    subscribers: int,
    seed: int,
    as_json: bool,
) -> int:
    """Stand in for the air between tx and rx, with fading, noise and offsets.

    --stbc, --sps and --level are the transmitter's. With a ZMQ source it runs until Ctrl-C.
    """
    from icpm.blocks.relay import SampleChannel, chain
    from icpm.blocks.runtime import run_flowgraph
    from icpm.blocks.transports import open_sink, open_source

    if any(where.lower().startswith(RADIOS) for where in (origin, destination)):
        raise InputError("a simulated channel has no radio; give sigmf:PATH or zmq:ADDRESS")
    if channel.fading != "awgn" and not (channel.doppler or channel.coherence):
        raise InputError(
            "no receiver can follow fading that is drawn anew for every symbol; "
            "give its pace, as in --doppler 1e-4"
        )
    check_number("--snr", snr_db, -50, 100)
    air = SampleChannel(channel, snr_db, sps, level_db, frequency_offset, clock_error_ppm, seed)
    start = Endpoint(origin, sample_rate)
    source = open_source(start, channel.tx_antennas)
    end = Endpoint(destination, source.sample_rate)
    check_apart(link_options.files_at(end), link_options.files_read_by(source, start))
    sink = open_sink(end, channel.rx_antennas, subscribers, paced=not start.is_live)
    note(f"{origin} -> {channel}, Es/N0 = {snr_db:g} dB -> {destination}")
    with interruption() as stop:
        complete = run_flowgraph(chain(source, air, sink), lambda: not stop.is_set())
    malformed = source.subscriber.malformed if start.is_live else 0
    if as_json:
        print_json({"complete": complete or start.is_live, "malformed_messages": malformed})
    elif malformed:
        note(f"dropped {malformed} malformed ZMQ messages")
    return 0 if complete or start.is_live else 1
