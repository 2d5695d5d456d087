"""gr-icpm plan"""

from __future__ import annotations

import re
from dataclasses import asdict
from typing import Any

import click
from click.core import ParameterSource

from icpm.api.plan import make_plan, sized_scenario
from icpm.cli import link_options, options
from icpm.cli.searching import exit_status, time_limit_option
from icpm.cli.terminal import interruption, print_json, progress
from icpm.errors import InputError, check_number, quote
from icpm.files import check_apart, check_writable
from icpm.io.endpoints import DEFAULT_SAMPLE_RATE
from icpm.phy.channel_model import ChannelModel
from icpm.planning.link import DEFAULT_MARGIN_DB
from icpm.planning.plan import BASELINES, Plan
from icpm.planning.reading import is_plan_file, load_plan
from icpm.report.console import note
from icpm.report.figures import check_plot
from icpm.report.plan_plot import save_plot
from icpm.report.plan_report import plan_report, plan_summary
from icpm.waveform.base import check_sps
from icpm.waveform.registry import WAVEFORMS

_OUTPUTS = ("scenario", "output", "plot", "as_json")


def _snrs(_: click.Context, __: click.Parameter, text: str | None) -> list[float] | None:
    if text is None:
        return None
    words = re.split(r"[,;\s]+", re.sub("(?i)db", "", text).replace("−", "-").strip("[] "))
    try:
        return [float(word) for word in words]
    except ValueError:
        raise InputError(f"--snr {quote(text)}: give Es/N0 in dB, as in 10 or 0,4,9") from None


def _given() -> dict[str, Any]:
    """The arguments that were typed, by their Python names."""
    context = click.get_current_context()
    return {
        name: value
        for name, value in context.params.items()
        if context.get_parameter_source(name) is not ParameterSource.DEFAULT
    }


@click.command("plan")
@click.argument("scenario")
@click.option("-o", "--output", metavar="PLAN", help="Save the plan, for tx and rx.")
@click.option("--plot", metavar="FILE", help="Draw the schedule and airtimes: .png, .svg or .pdf.")
@click.option(
    "--snr",
    "snr_db",
    metavar="DB[,DB...]",
    callback=_snrs,
    help="Replace the scenario's Es/N0: one for all receivers, or one for each.",
)
@click.option("--sizes", metavar="BYTES[,...]", help="Replace the scenario's sizes, as in 100kB.")
@click.option(
    "--margin",
    "margin_db",
    type=float,
    default=DEFAULT_MARGIN_DB,
    show_default=True,
    help="dB below its Es/N0 at which each receiver must still decode.",
)
@click.option("--baseline", type=options.choice(BASELINES), help="Keep the plan to this baseline.")
@options.bundle("channel_flags", dict, options.CHANNEL_FLAGS)
@click.option(
    "--waveform", type=options.choice(list(WAVEFORMS)), help="OFDM is for channels with echoes."
)
@click.option(
    "--pilots",
    metavar="normal|sparse|dense",
    help="Single carrier.  [default: normal, or dense for a weak or fast channel]",
)
@click.option("--fft-size", type=int, help="OFDM: the size of the FFT.")
@click.option("--guard", type=int, help="OFDM: the guard interval, in periods of the symbol rate.")
@click.option(
    "--sample-rate",
    type=link_options.Hertz(),
    default=DEFAULT_SAMPLE_RATE,
    help="With --sps, it turns symbols into seconds.  [default: 1e6]",
)
@link_options.sps_option
@time_limit_option
@options.json_option
def command(
    scenario: str,
    output: str | None,
    plot: str | None,
    sizes: str | None,
    channel_flags: dict[str, Any],
    sample_rate: float,
    sps: int,
    as_json: bool,
    **arguments: Any,
) -> int:
    """Plan how to deliver the files of SCENARIO to its receivers in the least airtime.

    Each receiver needs an snr, and the messages need files or sizes. The report compares the plan
    with unicast and with the best plain XOR on the same link. At the time limit or on Ctrl-C, the
    best plan so far is kept. Given a plan in place of SCENARIO, it reports on that.
    """
    outputs = [check_writable(path) for path in (output, plot) if path is not None]
    if plot is not None:
        check_plot(plot)
    given = _given()
    with interruption() as stop:
        if is_plan_file(scenario):
            for name in given.keys() - _OUTPUTS:
                raise InputError(f"{scenario} is a plan already; for `{name}` give its scenario")
            plan = load_plan(scenario)
            check_apart(outputs, [scenario, *(plan.folder / name for name in plan.files)])
        else:
            loaded = sized_scenario(scenario, sizes)
            check_apart(outputs, [scenario, *loaded.paths])
            symbol_rate = check_number("sample_rate", sample_rate, 1, 1e12) / check_sps(sps)
            channel = _channel(loaded.channel, {k: given[k] for k in channel_flags if k in given})
            with progress("planning") as update:
                arguments |= {"channel": channel, "symbol_rate": symbol_rate}
                plan = make_plan(loaded, stop=stop, progress=update, **arguments)
        if output is not None:
            plan.save(output)
    _report(plan, plot, as_json)
    if output is not None:
        note(f"Saved {output}. Give that file to tx and to every rx.")
    return exit_status(stop)


def _channel(scenario_channel: ChannelModel, flags: dict[str, Any]) -> ChannelModel:
    """The scenario's channel, with what the flags change."""
    settings = asdict(scenario_channel)
    if flags.get("fading", scenario_channel.fading) != scenario_channel.fading:
        settings |= {"k_factor": None, "doppler": 0, "coherence": 0}
    return ChannelModel(**settings | flags)


def _report(plan: Plan, plot: str | None, as_json: bool) -> None:
    try:
        if as_json:
            print_json(plan_summary(plan))
        else:
            click.echo(plan_report(plan))
    finally:  # a reader such as `head` may close the pipe
        if plot is not None:
            for shortfall in save_plot(plan, plot):
                note(shortfall)
