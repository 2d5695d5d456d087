"""gr-icpm minrank"""

from __future__ import annotations

import click

from icpm.api.design import minrank
from icpm.cli import options
from icpm.cli.searching import exit_status, searching, time_limit_option
from icpm.cli.terminal import print_json
from icpm.design.codes.minrank import Minrank
from icpm.phy.constellations import MAX_SYMBOL_BITS
from icpm.report.console import note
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
        print_json(
            {
                "scenario": loaded.name,
                "length": found.length,
                "lower_bound": found.lower_bound,
                "proven_optimal": found.proven_optimal,
                "code": found.code.sums,
            }
        )
    else:
        _print(loaded.name, found)
    if loaded.ring is not None:
        note(f"This is over GF(2); the scenario's code over Z_{loaded.ring} plays no part in it.")
    return exit_status(stop)


def _print(name: str, found: Minrank) -> None:
    if found.proven_optimal:
        click.echo(f"{name}: minrank {found.length}, proven; no linear code is shorter")
    else:
        click.echo(
            f"{name}: minrank {found.lower_bound} to {found.length}; the shortest code found is "
            "not proven shortest, and a longer --time-limit may narrow the gap"
        )
    for number, terms in enumerate(found.code.sum_names, 1):
        click.echo(f"  y{number} = {terms}")
    if found.length > MAX_SYMBOL_BITS:
        click.echo(
            f"This is too long for one PSK or QAM symbol, whose limit is {MAX_SYMBOL_BITS} bits; "
            "send it as several symbols with `modulation: qpsk` or `modulation: bpsk`."
        )
