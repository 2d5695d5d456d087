"""gr-icpm ber"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import click

from icpm.analysis.bounds import BOUNDS
from icpm.cli import options
from icpm.cli.terminal import interruption, print_json, progress
from icpm.curves.files import load_overlays
from icpm.curves.result import TARGET_RANGE
from icpm.curves.rows import receiver_names
from icpm.curves.runner import SweepRunner
from icpm.curves.settings import SweepSettings
from icpm.curves.sweep import AXES
from icpm.errors import InputError, check_number
from icpm.phy.channel_model import ChannelModel
from icpm.phy.demapper import RULES
from icpm.report.console import note
from icpm.report.curve_plot import save_plot
from icpm.report.curve_tables import curves_report
from icpm.report.figures import check_plot
from icpm.scenario.load import load_scenario


@dataclass(frozen=True)
class _ReportOptions:
    """The options that decide what is shown and saved."""

    outputs: tuple[str, ...]
    overwrite: bool
    plots: tuple[str, ...]
    overlays: tuple[str, ...]
    receivers: tuple[str, ...]
    bound: str | None = None
    target: float | None = None

    def __post_init__(self) -> None:
        if (self.overlays or self.receivers) and not self.plots:
            raise InputError("--overlay and --plot-receiver change only the plot; add --plot FILE")
        if self.target is not None:
            check_number("target", self.target, *TARGET_RANGE)
        for path in self.plots:
            check_plot(path)


def _many(*names: str, **settings: Any) -> options.Decorator:
    return click.option(*names, multiple=True, **settings)


_sweep_options = options.bundle(
    "settings",
    SweepSettings,
    {
        "snr_db": click.option(
            "--snr",
            "snr_db",
            default="0:20:2",
            show_default=True,
            help="dB: START:STOP:STEP, or a list.",
        ),
        "axis": click.option(
            "--axis",
            type=options.choice(list(AXES)),
            default="es",
            help="Whether the SNR is Es/N0 or Eb/N0.  [default: es]",
        ),
        "exact": click.option("--exact", is_flag=True, help="Integrate instead of simulating."),
        "baseline": click.option(
            "--baseline", is_flag=True, help="Add the same code sent as N BPSK symbols."
        ),
        "rules": _many(
            "--rule",
            "rules",
            type=options.choice(RULES),
            default=["ml"],
            help="Decoding rule; repeat it to compare.  [default: ml]",
        ),
        "fec": options.fec_option,
        "code_rate": options.code_rate_option,
        "seed": options.seed_option,
        "max_errors": click.option(
            "--max-errors",
            type=options.Count(),
            help="Stop at this many independent errors.  [default: 1e4; with --fec, 100]",
        ),
        "max_bits": click.option(
            "--max-bits", type=options.Count(), help="Stop at this many bits.  [default: 1e7]"
        ),
    },
)
_report_options = options.bundle(
    "report",
    _ReportOptions,
    {
        "bound": click.option("--bound", type=options.choice(BOUNDS), help="Add a Chernoff bound."),
        "target": click.option(
            "--target", type=float, metavar="RATE", help="Report the SNR for this error rate."
        ),
        "outputs": _many(
            "-o",
            "--output",
            "outputs",
            metavar="FILE",
            help="Save to, and resume from, .csv or .json.",
        ),
        "overwrite": click.option(
            "--overwrite", is_flag=True, help="Start afresh, whatever the output file holds."
        ),
        "plots": _many("--plot", "plots", metavar="FILE", help="Draw to .png, .svg or .pdf."),
        "overlays": _many(
            "--overlay", "overlays", metavar="FILE", help="Add saved curves to the plot."
        ),
        "receivers": _many(
            "--plot-receiver", "receivers", metavar="NAME", help="Draw only these receivers."
        ),
    },
)


@click.command("ber")
@click.argument("scenarios", metavar="SCENARIO...", nargs=-1, required=True)
@_sweep_options
@click.option(
    "--time-limit",
    "time_limit_s",
    type=float,
    metavar="SECONDS",
    help="Stop all points after this.",
)
@options.channel_options
@_report_options
@click.option("--workers", type=int, help="Threads to simulate on.  [default: one a core]")
@click.option("--scheduler", metavar="ADDRESS", help="Simulate on this Dask cluster instead.")
@options.scenario_options
@options.json_option
def command(
    scenarios: tuple[str, ...],
    settings: SweepSettings,
    time_limit_s: float | None,
    channel: ChannelModel,
    report: _ReportOptions,
    workers: int | None,
    scheduler: str | None,
    changes: dict[str, str],
    as_json: bool,
) -> int:
    """Compute or simulate the bit error rate of every demand against SNR.

    Each SCENARIO is a file, the name of an example, or the short form '(1|2,3),(2|1)'.
    Ctrl-C stops a simulation and prints the counts so far; with -o, the same command resumes it.
    """
    overlays = load_overlays(report.overlays, settings.axis)
    loaded = [load_scenario(source, **changes) for source in scenarios]
    sweeps = settings.sweeps(((each.name, each.scheme) for each in loaded), channel)
    plotted = receiver_names(report.receivers, sweeps, overlays)
    runner = SweepRunner(sweeps, report.outputs, report.overwrite, report.bound)
    if runner.resumed_bits:
        note(f"resuming from {runner.resumed_bits} saved bits")
    with interruption() as stop, progress("simulating") as update:

        def keep_going(fraction_done: float) -> bool:
            update(fraction_done)
            return not stop.is_set()

        runner.run(workers, scheduler, time_limit_s, keep_going)
    try:
        if as_json:
            print_json(runner.document(report.target))
        else:
            _print(runner, report.target)
    finally:  # a reader such as `head` may close the pipe
        for path in report.plots:
            rows = [row for row in runner.rows() + overlays if row["receiver"] in plotted]
            for shortfall in save_plot(path, rows):
                note(shortfall)
    if runner.complete:
        return 0
    cause = "interrupted" if stop.is_set() else "stopped at the time limit"
    then = "run it again to resume" if report.outputs else "give -o FILE to be able to resume"
    note(f"gr-icpm: {cause}; these are the counts so far; {then}")
    return int(stop.is_set())


def _print(runner: SweepRunner, target: float | None) -> None:
    reports = []
    for sweep in runner.sweeps:
        targets = [] if target is None else runner.curves(sweep).target_rows(target)
        reports.append(str(curves_report(sweep, runner.rows_of(sweep), targets)))
    click.echo("\n\n".join(reports))
