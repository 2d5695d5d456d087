"""gr-icpm tx"""

from __future__ import annotations

import click

from icpm.cli import link_options, options
from icpm.cli.pattern import PatternOptions, other_scenarios_argument, tx_options
from icpm.cli.plan_options import folder_option, plan_in
from icpm.cli.sample_ends import announcer, opened
from icpm.cli.terminal import interruption, print_json, progress
from icpm.errors import InputError
from icpm.files import check_apart
from icpm.io.endpoints import Endpoint
from icpm.planning.ends import paths_sent, transmit_plan
from icpm.report.console import note
from icpm.scenario.load import load_scenario
from icpm.transport.files.link import transmit_files
from icpm.transport.settings import LinkSettings

# Silence in which a radio settles, and after which a receiver has the last frame.
_RADIO_PADDING_S = 0.1


@click.command("tx")
@click.argument("scenario")
@other_scenarios_argument
@link_options.files_option("--message", "files", "The file that is message N; give one for each.")
@folder_option("With a plan: where its files are.  [default: where they were when planned]")
@link_options.endpoint_options("--to")
@click.option(
    "--repeat",
    type=float,
    default=1,
    metavar="PASSES",
    help="0 is endless; with a fountain it may be a fraction, such as 1.2.  [default: 1]",
)
@tx_options
@link_options.settings_options
@link_options.level_option
@link_options.subscribers_option
@options.scenario_options
@options.json_option
def command(
    scenario: str,
    others: tuple[str, ...],
    files: dict[int, str],
    folder: str | None,
    endpoint: Endpoint,
    repeat: float,
    pattern: PatternOptions,
    settings: LinkSettings,
    level_db: float,
    subscribers: int,
    changes: dict[str, str],
    as_json: bool,
) -> int:
    """Broadcast one file for each message of SCENARIO, or a test pattern.

    Receivers may join at any time: later passes fill in what they missed. With --fec nr-ldpc or
    any option from --waveform to --pilots, frames are of format 2, which tells receivers its
    settings. Otherwise they are of format 1, and receivers need the same --stbc and --fec.

    A plan from `gr-icpm plan` may stand for SCENARIO. It brings its own codes and waveform.
    """
    from icpm.blocks.broadcast import send
    from icpm.blocks.link_ends import TransmitterBlock
    from icpm.blocks.transports import open_sink

    scenarios = (scenario, *others)
    pattern.check(scenarios, "files", "repeat")
    if repeat == 0 and not endpoint.is_live:
        raise InputError("--repeat 0 would record without end; give the number of passes")
    check_apart(endpoint.written_paths, [*scenarios, str(settings.fec), *files.values()])
    padding = int(_RADIO_PADDING_S * endpoint.rate) if endpoint.is_radio else 0
    plan = plan_in(scenario, folder, changes, bool(pattern))
    if plan is not None:
        link = transmit_plan(plan, files, folder, settings, repeat, level_db)
        name, what = "icpm_file_transmitter", f"the plan {scenario}"
        check_apart(endpoint.written_paths, paths_sent(plan, files, folder).values())
        if not plan.link.is_kept_by(settings):
            note(f"gr-icpm: the plan's airtime and margins hold only for {plan.link}")
    elif pattern:
        link = pattern.transmitter(scenarios, changes, settings, level_db, endpoint.is_live)
        name, what = "icpm_pattern_transmitter", "the test pattern"
    else:
        scheme = load_scenario(scenario, **changes).scheme
        link = transmit_files(scheme, files, settings, repeat, level_db)
        name, what = "icpm_file_transmitter", scheme.modulation_name
    source = TransmitterBlock(name, link, padding)
    with opened(endpoint, open_sink, source.antennas, subscribers) as sink:
        announcer(sink)()
        with interruption() as stop, progress("sending") as update:
            frames, finished = send(source, sink, stop, update)
    status, complete = link.status(), finished or not link.source.total_frames
    if as_json:
        readings = sink.status()
        outcome = {"frames": frames, "complete": complete, "underruns": readings.pop("underruns")}
        print_json(status | outcome | {"sink": readings}, endpoint.is_standard_output)
    else:
        in_pass = status.get("frames_per_pass", 1)
        unit = "a frame is" if pattern else f"a pass is {in_pass} frames, or"
        seconds = in_pass * link.samples_per_frame / endpoint.rate
        if plan is not None and frames:  # its frames differ in length
            seconds = in_pass * link.samples_sent / link.frames_sent / endpoint.rate
        click.echo(
            f"sent {frames} frames of {what} to {endpoint.where}; "
            f"{unit} {seconds:.3g} s at {sink.tuning.sample_rate / 1e6:g} MS/s",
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
        f"gr-icpm: interrupted before the last {'frame' if pattern else 'pass'} was sent; {share} "
        f"were {'transmitted' if endpoint.is_radio else 'written'}"
    )
    return 1
