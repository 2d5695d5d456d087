"""gr-icpm design"""

from __future__ import annotations

import click

from icpm.api.design import find_design
from icpm.cli import options
from icpm.cli.searching import exit_status, searching, time_limit_option
from icpm.cli.terminal import print_json
from icpm.design.floors import missed_floors
from icpm.files import check_writable
from icpm.report.console import note
from icpm.report.design_plot import save_constellations
from icpm.report.design_report import design_document, design_report
from icpm.report.figures import check_plot
from icpm.scenario.load import load_scenario
from icpm.scenario.save import save_scenario

_objective_options = options.bundle(
    "objective_changes",
    dict,
    {
        key.replace("-", "_"): click.option(f"--{key}", metavar=metavar, help=text)
        for key, metavar, text in [
            ("order", "priority|side-information|max-min", "Replace the scenario's order."),
            ("decoding", "alone|successive", "For the rate objective."),
            ("snr", "DB", "Es/N0 of all receivers, for rates and error rates."),
            ("channel", "awgn|rayleigh|rician", "Its channel."),
            ("k-factor", "K", "Its Rician K, linear."),
            ("stbc", "NAME", "Its space-time block code."),
            ("rx-antennas", "N", "Its antennas at each receiver."),
        ]
    },
)


@click.command("design")
@click.argument("scenario")
@click.option("-o", "--output", metavar="FILE", help="Save the scenario with everything pinned.")
@click.option("--plot", metavar="FILE", help="Draw what each receiver sees: .png, .svg or .pdf.")
@time_limit_option
@click.option("--spectrum", is_flag=True, help="Print each demand's whole distance spectrum.")
@options.scenario_options
@_objective_options
@options.json_option
def command(
    scenario: str,
    output: str | None,
    plot: str | None,
    time_limit_s: float,
    spectrum: bool,
    changes: dict[str, str],
    objective_changes: dict[str, str],
    as_json: bool,
) -> int:
    """Find the best code, mapping and rotation for what SCENARIO leaves open, and report them.

    SCENARIO is a file, the name of an example, or the short form '(1|2,3),(2|1)'. If it leaves
    nothing open, its mapping, basis or generators are compared with the others. At the time
    limit or on Ctrl-C, the best design so far is reported, with its gap to the bound.
    """
    loaded = load_scenario(scenario, **changes, **objective_changes)
    if output is not None:
        check_writable(output)
    if plot is not None:
        check_plot(plot)
    with searching() as (stop, progress):
        design = find_design(loaded, time_limit_s=time_limit_s, stop=stop, progress=progress)
    if output is not None:
        save_scenario(output, design.scheme, loaded)
    try:
        if as_json:
            print_json(design_document(loaded, design))
        else:
            click.echo(design_report(loaded, design, spectrum))
    finally:  # a reader such as `head` may close the pipe
        if plot is not None:
            for shortfall in save_constellations(plot, design.scheme, loaded.name):
                note(shortfall)
    if output is not None:
        note(f"Saved {output}. Give that file to the transmitter and to every receiver.")
    if missed := missed_floors(design.scheme):
        keys = "`mapping` or `code`" if design.scheme.mapping else "`code`"
        remedy = f"leave out {keys}" if loaded.ring is None else "change `generators`"
        note(f"gr-icpm: the given design misses a floor: {missed}; {remedy}")
        return 1
    return exit_status(stop)
