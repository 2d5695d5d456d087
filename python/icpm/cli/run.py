"""gr-icpm run"""

from __future__ import annotations

from typing import Any

import click

from icpm.cli import options
from icpm.cli.terminal import interruption, print_json, progress
from icpm.errors import check_number
from icpm.phy.channel_model import SNR_RANGE_DB, ChannelModel
from icpm.phy.demapper import RULES
from icpm.report.console import note
from icpm.report.measurement import Measurement
from icpm.scenario.load import load_scenario
from icpm.scenario.model import Scenario


def measure(scenario: Scenario, *arguments: Any, **settings: Any) -> Measurement:
    """`run_experiment` under a progress bar. Ctrl-C ends it with the counts so far."""
    from icpm.blocks.experiment import run_experiment

    _ = scenario.scheme  # any search for a design comes first, where Ctrl-C ends it at once
    with interruption() as stop, progress("running") as update:

        def report(fraction: float) -> bool:
            update(fraction)
            return not stop.is_set()

        return run_experiment(scenario, *arguments, **settings, progress=report)


@click.command("run")
@click.argument("scenario")
@click.option("--snr", "snr_db", type=float, default=10.0, help="Es/N0 in dB.  [default: 10]")
@click.option(
    "--symbols", type=options.Count(), default=10**6, help="Codewords to send.  [default: 1e6]"
)
@options.seed_option
@options.channel_options
@click.option("--rule", type=options.choice(RULES), default="ml", show_default=True)
@options.fec_option
@options.code_rate_option
@options.scenario_options
@options.json_option
def command(
    scenario: str,
    snr_db: float,
    symbols: int,
    seed: int,
    channel: ChannelModel,
    rule: str,
    fec: str,
    code_rate: str | None,
    changes: dict[str, str],
    as_json: bool,
) -> int:
    """Run the transmitter and all receivers of SCENARIO in GNU Radio, and count errors.

    SCENARIO is a file, the name of an example, or the short form '(1|2,3),(2|1)'.
    Ctrl-C stops the run and prints what has been counted.
    """
    check_number("snr_db", snr_db, *SNR_RANGE_DB)  # before a search that may take minutes
    loaded = load_scenario(scenario, **changes)
    result = measure(
        loaded, snr_db, channel, symbols=symbols, seed=seed, rule=rule, fec=fec, code_rate=code_rate
    )
    if as_json:
        print_json(result.as_dict() | {"fec": fec})
    else:
        click.echo(str(result))
    if not result.complete:
        note("gr-icpm: interrupted; these are the counts so far")
    return 0 if result.complete else 1
