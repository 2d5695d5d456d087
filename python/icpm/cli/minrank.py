"""gr-icpm minrank"""

from __future__ import annotations

import click

from icpm.api.design import minrank
from icpm.cli import options
from icpm.cli.searching import exit_status, searching, time_limit_option
from icpm.cli.terminal import print_json
from icpm.report.console import note
from icpm.report.problem_report import minrank_document, minrank_report
from icpm.scenario.load import load_scenario


@click.command("minrank")
@click.argument("scenario")
@time_limit_option
@options.json_option
def command(scenario: str, time_limit_s: float, as_json: bool) -> int:
    """Find a shortest linear code over GF(2) for the problem in SCENARIO.

    SCENARIO is a file, the name of an example, or the short form '(1|2,3),(2|1)'.
    At the time limit or on Ctrl-C, it prints the best code so far and a lower bound.
    """
    loaded = load_scenario(scenario)
    with searching() as (stop, progress):
        found = minrank(loaded, time_limit_s=time_limit_s, stop=stop, progress=progress)
    if as_json:
        print_json(minrank_document(found, loaded.name))
    else:
        click.echo(minrank_report(found, loaded.name))
    if loaded.ring is not None:
        note(f"This is over GF(2); the scenario's code over Z_{loaded.ring} plays no part in it.")
    return exit_status(stop)
