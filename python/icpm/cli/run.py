"""gr-icpm run"""

from __future__ import annotations

import threading
from dataclasses import asdict
from typing import Any

import click

from icpm.analysis.distances import index_coding_gain_db, inter_set_distance
from icpm.cli import options
from icpm.cli.terminal import interruption, note, print_json, print_table, progress
from icpm.errors import check_number
from icpm.phy.channel_model import SNR_RANGE_DB, ChannelModel
from icpm.phy.demapper import RULES
from icpm.phy.scheme import Scheme
from icpm.scenario.load import load_scenario


def measure(
    scheme: Scheme,
    channel: ChannelModel,
    snr_db: float,
    codewords: int,
    seed: int,
    rule: str,
    stop: threading.Event,
) -> tuple[list[dict[str, Any]], bool]:
    """Run the flowgraph until it ends or `stop` is set: a row a demand, and whether it ended."""
    from icpm.blocks.experiment import Experiment
    from icpm.blocks.runner import run_flowgraph

    experiment = Experiment(scheme, channel, snr_db, codewords, seed, rule)
    with progress("running") as update:

        def keep_going() -> bool:
            update(experiment.fraction_done())
            return not stop.is_set()

        complete = run_flowgraph(experiment, keep_going)
    rows = []
    for demand, counter in zip(scheme.problem.demands, experiment.counters, strict=True):
        distance = inter_set_distance(scheme, demand)
        rows.append(
            {
                "receiver": demand.receiver.name,
                "message": demand.message,
                "inter_set_distance": distance,
                "coding_gain_db": index_coding_gain_db(distance, scheme.problem.messages),
                "bits": counter.bits,
                "errors": counter.errors,
                "ber": counter.errors / counter.bits if counter.bits else None,
            }
        )
    return rows, complete


def rate_text(rate: float | None) -> str:
    return "-" if rate is None else f"{rate:.3e}" if rate else "0"


@click.command("run")
@click.argument("scenario")
@click.option("--snr", "snr_db", type=float, default=10.0, help="Es/N0 in dB.  [default: 10]")
@click.option(
    "--symbols", type=options.Count(), default=10**6, help="Codewords to send.  [default: 1e6]"
)
@options.seed_option
@options.channel_options
@click.option("--rule", type=options.choice(RULES), default="ml", show_default=True)
@options.scenario_options
@options.json_option
def command(
    scenario: str,
    snr_db: float,
    symbols: int,
    seed: int,
    channel: ChannelModel,
    rule: str,
    changes: dict[str, str],
    as_json: bool,
) -> int:
    """Run the transmitter and all receivers of SCENARIO in one GNU Radio flowgraph.

    SCENARIO is a file, the name of an example, or the short form '(1|2,3),(2|1)'.
    Ctrl-C stops the run and prints what has been counted.
    """
    check_number("--snr", snr_db, *SNR_RANGE_DB)
    loaded = load_scenario(scenario, **changes)
    scheme = loaded.scheme
    with interruption() as stop:
        rows, complete = measure(scheme, channel, snr_db, symbols, seed, rule, stop)
    if as_json:
        settings = {"scenario": loaded.name, "snr": snr_db, "seed": seed, "rule": rule}
        print_json(settings | {"channel": asdict(channel), "complete": complete, "demands": rows})
    else:
        click.echo(f"{loaded.name}: code {scheme.code} on {scheme.modulation_name}")
        click.echo(f"{channel}, Es/N0 = {snr_db:g} dB, seed {seed}\n")
        print_table(
            ["Receiver", "Wants", "Distance", "Gain (dB)", "Bits", "Errors", "Error rate"],
            [
                (
                    row["receiver"],
                    f"x{row['message']}",
                    f"{row['inter_set_distance']:.4f}",
                    f"{row['coding_gain_db']:.2f}",
                    row["bits"],
                    row["errors"],
                    rate_text(row["ber"]),
                )
                for row in rows
            ],
            left=2,
        )
    if not complete:
        note("gr-icpm: interrupted; these are the counts so far")
    return 0 if complete else 1
