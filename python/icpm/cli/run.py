"""gr-icpm run"""

from __future__ import annotations

import gc
import threading
from dataclasses import asdict
from typing import Any

import click

from icpm.analysis.distances import index_coding_gain_db, inter_set_distance
from icpm.analysis.exact import exact_error_rates, has_exact
from icpm.cli import options
from icpm.cli.terminal import interruption, print_json, progress
from icpm.coding.problem import Demand, Receiver
from icpm.errors import check_number
from icpm.fec.registry import FecLike, make_fec
from icpm.phy.channel_model import SNR_RANGE_DB, ChannelModel
from icpm.phy.demapper import RULES
from icpm.phy.scheme import Scheme
from icpm.report.console import note, print_table
from icpm.scenario.load import load_scenario


def measure(
    scheme: Scheme,
    channel: ChannelModel,
    snr_db: float,
    codewords: int,
    stop: threading.Event,
    seed: int = 0,
    rule: str = "ml",
    ldpc: FecLike = None,
) -> tuple[list[dict[str, Any]], bool]:
    """Run the flowgraph until it ends or `stop` is set: a row a demand, and whether it ended."""
    from icpm.blocks.experiment import Experiment, turns
    from icpm.blocks.runtime import run_flowgraph

    demands = scheme.problem.demands
    counts: list[tuple[int, int]] = []
    with progress("running") as update:

        def take_turn(receivers: list[Receiver]) -> bool:
            experiment = Experiment(scheme, channel, snr_db, codewords, seed, rule, ldpc, receivers)

            def keep_going() -> bool:
                done = len(counts) + len(experiment.counters) * experiment.fraction_done()
                update(done / len(demands))
                return not stop.is_set()

            ended = run_flowgraph(experiment, keep_going)
            counts.extend((counter.bits, counter.errors) for counter in experiment.counters)
            return ended

        complete = True
        for receivers in turns(scheme, channel, ldpc):
            if counts:
                gc.collect()  # blocks refer to themselves, and so hold the last turn's buffers
            if not (complete := take_turn(receivers)):
                break
    counts += [(0, 0)] * (len(demands) - len(counts))
    exact: list[float | None] = [None] * len(demands)
    if rule == "ml" and not make_fec(ldpc).is_coded and has_exact(scheme, channel):
        exact = exact_error_rates(scheme, channel, snr_db)[:, 0].tolist()
    return [_row(scheme, *each) for each in zip(demands, counts, exact, strict=True)], complete


def _row(
    scheme: Scheme, demand: Demand, count: tuple[int, int], exact: float | None
) -> dict[str, Any]:
    bits, errors = count
    distance = inter_set_distance(scheme, demand)
    gain = index_coding_gain_db(distance, scheme.problem.messages) if scheme.mapping else None
    return {
        "receiver": demand.receiver.name,
        "message": demand.message,
        "inter_set_distance": distance,
        "coding_gain_db": gain,
        "bits": bits,
        "errors": errors,
        "ber": errors / bits if bits else None,
        "exact_ber": exact,
    }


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
@options.fec_option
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
    changes: dict[str, str],
    as_json: bool,
) -> int:
    """Run the transmitter and all receivers of SCENARIO in one GNU Radio flowgraph.

    SCENARIO is a file, the name of an example, or the short form '(1|2,3),(2|1)'.
    Ctrl-C stops the run and prints what has been counted.
    """
    check_number("--snr", snr_db, *SNR_RANGE_DB)
    loaded = load_scenario(scenario, **changes)
    scheme, ldpc = loaded.scheme, make_fec(fec)
    with interruption() as stop:
        rows, complete = measure(scheme, channel, snr_db, symbols, stop, seed, rule, ldpc)
    if as_json:
        settings = {"scenario": loaded.name, "snr": snr_db, "seed": seed, "rule": rule, "fec": fec}
        print_json(settings | {"channel": asdict(channel), "complete": complete, "demands": rows})
    else:
        click.echo(f"{loaded.name}: code {scheme.code} on {scheme.modulation_name}")
        coding = f", channel code {fec}" if ldpc.is_coded else ""
        click.echo(f"{channel}, Es/N0 = {snr_db:g} dB{coding}, seed {seed}\n")
        print_table(
            ["Receiver", "Wants", "Distance", "Gain (dB)", "Bits", "Errors", "Error rate", "Exact"],
            [
                (
                    row["receiver"],
                    f"x{row['message']}",
                    f"{row['inter_set_distance']:.4f}",
                    "-" if row["coding_gain_db"] is None else f"{row['coding_gain_db']:.2f}",
                    row["bits"],
                    row["errors"],
                    rate_text(row["ber"]),
                    rate_text(row["exact_ber"]),
                )
                for row in rows
            ],
            left=2,
        )
    if not complete:
        note("gr-icpm: interrupted; these are the counts so far")
    return 0 if complete else 1
