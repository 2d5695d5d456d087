"""gr-icpm tx"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import click

from icpm.cli import link_options, options
from icpm.cli.terminal import interruption, print_json, progress
from icpm.errors import IcpmError, InputError
from icpm.files import check_apart
from icpm.io.endpoints import Endpoint
from icpm.report.console import note
from icpm.scenario.load import load_scenario

# Silence in which a radio settles, and which pushes the last frame out of its buffers.
_RADIO_PADDING_S = 0.1
_STALL_S = 10.0


def _stall_watch(device: Any, endpoint: Endpoint) -> Callable[[], None]:
    """A function that raises once the radio has taken no samples for a long time."""
    taken, since = 0, time.monotonic()

    def check() -> None:
        nonlocal taken, since
        if (now_taken := device.nitems_read(0)) != taken:
            taken, since = now_taken, time.monotonic()
        elif time.monotonic() - since > _STALL_S:
            raise IcpmError(f"{endpoint.where} has stopped taking samples; check its connection")

    return check


def _broadcast(source: Any, sink: Any, endpoint: Endpoint, padding: int) -> tuple[int, bool]:
    """Run until all is sent or the user stops it: the frames sent, and whether those were all."""
    from icpm.blocks.relay import chain
    from icpm.blocks.runtime import run_flowgraph

    link, outlet = source.link, sink.device if endpoint.is_radio else sink
    check_radio = _stall_watch(outlet, endpoint) if endpoint.is_radio else lambda: None

    def frames_sent() -> int:
        """Those that the transmitter has made may still be waiting in the buffer."""
        taken = max(0, outlet.nitems_read(0) - padding)
        return int(min(link.frames_sent, taken // link.samples_per_frame))

    with interruption() as stop, progress("sending") as update:

        def keep_going() -> bool:
            check_radio()
            passes = frames_sent() / link.frames_per_pass
            waiting = endpoint.kind == "zmq" and sink.awaited
            detail = "waiting for subscribers" if waiting else f"pass {int(passes) + 1}"
            update(passes / link.repeat if link.repeat else passes % 1, detail)
            return not stop.is_set()

        finished = run_flowgraph(chain(source, sink), keep_going)
    return frames_sent(), finished


@click.command("tx")
@click.argument("scenario")
@link_options.files_option("--message", "files", "The file that is message N; give one for each.")
@link_options.endpoint_options("--to")
@click.option("--repeat", type=int, default=1, help="Passes to send; 0 is endless.  [default: 1]")
@options.stbc_option
@options.fec_option
@link_options.sps_option
@link_options.level_option
@link_options.subscribers_option
@options.scenario_options
@options.json_option
def command(
    scenario: str,
    files: dict[int, str],
    endpoint: Endpoint,
    repeat: int,
    stbc: str,
    fec: str,
    sps: int,
    level_db: float,
    subscribers: int,
    changes: dict[str, str],
    as_json: bool,
) -> int:
    """Broadcast one file for each message of SCENARIO.

    Receivers need the same scenario, --stbc, --fec and --sps. They may join at any time: later
    passes fill in what they missed.
    """
    from icpm.blocks.link import file_transmitter
    from icpm.blocks.transports import open_sink

    if repeat == 0 and not endpoint.is_live:
        raise InputError("--repeat 0 would record without end; give the number of passes")
    check_apart(link_options.files_at(endpoint), [scenario, fec, *files.values()])
    padding = int(_RADIO_PADDING_S * endpoint.rate) if endpoint.is_radio else 0
    scheme = load_scenario(scenario, **changes).scheme
    source = file_transmitter(scheme, files, stbc, fec, sps, repeat, level_db, padding)
    sink = open_sink(endpoint, source.antennas, subscribers)
    frames, finished = _broadcast(source, sink, endpoint, padding)
    link, complete = source.link, finished or repeat == 0
    if as_json:
        print_json(link.status() | {"frames": frames, "complete": complete})
    else:
        seconds = link.frames_per_pass * link.samples_per_frame / endpoint.rate
        click.echo(
            f"sent {frames} frames of {scheme.modulation_name} to {endpoint.where}; "
            f"a pass is {link.frames_per_pass} frames, "
            f"or {seconds:.3g} s at {endpoint.rate / 1e6:g} MS/s"
        )
    if not complete:
        note("gr-icpm: interrupted before the last pass was sent")
    return 0 if complete else 1
