"""gr-icpm tx"""

from __future__ import annotations

import click

from icpm.cli import link_options, options
from icpm.cli.sample_ends import announcer, opened
from icpm.cli.terminal import interruption, print_json, progress
from icpm.errors import InputError
from icpm.files import check_apart
from icpm.io.endpoints import Endpoint
from icpm.report.console import note
from icpm.scenario.load import load_scenario
from icpm.transport.files.link import transmit_files
from icpm.transport.settings import LinkSettings

# Silence in which a radio settles, and after which a receiver has the last frame.
_RADIO_PADDING_S = 0.1


@click.command("tx")
@click.argument("scenario")
@link_options.files_option("--message", "files", "The file that is message N; give one for each.")
@link_options.endpoint_options("--to")
@click.option(
    "--repeat",
    type=float,
    default=1,
    metavar="PASSES",
    help="0 is endless; with a fountain it may be a fraction, such as 1.2.  [default: 1]",
)
@link_options.settings_options
@link_options.level_option
@link_options.subscribers_option
@options.scenario_options
@options.json_option
def command(
    scenario: str,
    files: dict[int, str],
    endpoint: Endpoint,
    repeat: float,
    settings: LinkSettings,
    level_db: float,
    subscribers: int,
    changes: dict[str, str],
    as_json: bool,
) -> int:
    """Broadcast one file for each message of SCENARIO.

    Receivers may join at any time: later passes fill in what they missed. With --fec nr-ldpc or
    any option from --waveform to --pilots, frames are of format 2, which tells receivers its
    settings. Otherwise they are of format 1, and receivers need the same --stbc and --fec.
    """
    from icpm.blocks.broadcast import send
    from icpm.blocks.link_ends import TransmitterBlock
    from icpm.blocks.transports import open_sink

    if repeat == 0 and not endpoint.is_live:
        raise InputError("--repeat 0 would record without end; give the number of passes")
    check_apart(endpoint.written_paths, [scenario, str(settings.fec), *files.values()])
    padding = int(_RADIO_PADDING_S * endpoint.rate) if endpoint.is_radio else 0
    scheme = load_scenario(scenario, **changes).scheme
    link = transmit_files(scheme, files, settings, repeat, level_db)
    source = TransmitterBlock("icpm_file_transmitter", link, padding)
    with opened(endpoint, open_sink, source.antennas, subscribers) as sink:
        announcer(sink)()
        with interruption() as stop, progress("sending") as update:
            frames, finished = send(source, sink, stop, update)
    status, complete = link.status(), finished or repeat == 0
    if as_json:
        readings = sink.status()
        outcome = {"frames": frames, "complete": complete, "underruns": readings.pop("underruns")}
        print_json(status | outcome | {"sink": readings}, endpoint.is_standard_output)
    else:
        seconds = status["frames_per_pass"] * link.samples_per_frame / endpoint.rate
        click.echo(
            f"sent {frames} frames of {scheme.modulation_name} to {endpoint.where}; "
            f"a pass is {status['frames_per_pass']} frames, "
            f"or {seconds:.3g} s at {sink.tuning.sample_rate / 1e6:g} MS/s",
            err=endpoint.is_standard_output,
        )
    if sink.underruns:
        note(f"gr-icpm: {sink.underruns} underruns broke the signal; lower the rates")
    if complete:
        return 0
    share = f"{frames} of {link.source.total_frames} frames"
    if sink.reader_left:
        note(f"gr-icpm: the reader closed the pipe after {share}")
        return 0
    note(
        f"gr-icpm: interrupted before the last pass was sent; {share} "
        f"were {'transmitted' if endpoint.is_radio else 'written'}"
    )
    return 1
