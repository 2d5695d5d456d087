"""Error curves as tables in the terminal."""

from __future__ import annotations

import math

import click

from icpm.curves.rows import Row
from icpm.curves.sweep import AXES, Sweep
from icpm.report.console import print_table


def print_curves(sweep: Sweep, rows: list[Row], first: bool) -> None:
    chain, scheme = sweep.chain, sweep.chain.scheme
    fec = f", {chain.fec.describe(scheme.problem.messages)}" if chain.fec.is_coded else ""
    method = "exact" if sweep.exact else f"simulated with seed {chain.seed}"
    if not first:
        click.echo()
    click.echo(f"{sweep.name}: code {scheme.code} on {scheme.modulation_name}{fec}")
    click.echo(f"{chain.channel}, {chain.rule} decoding, {method}")
    click.echo(f"{sweep.snr_definition}\n")
    if sweep.exact:
        _print_wide(sweep, rows, "ber")
    else:
        _print_counts(sweep, rows)
    if chain.fec.is_coded:
        _print_limits(sweep, rows)
    if kind := rows[0]["bound_kind"]:
        click.echo(f"\nThe {kind} bound:\n")
        _print_wide(sweep, rows, "bound")


def _print_limits(sweep: Sweep, rows: list[Row]) -> None:
    limits = {row["receiver"]: f"{round(row['capacity_limit'], 2) + 0.0:.2f}" for row in rows}
    click.echo()
    print_table(["Receiver", f"Capacity limit, {AXES[sweep.axis]} (dB)"], [*limits.items()], left=1)


def _print_wide(sweep: Sweep, rows: list[Row], key: str) -> None:
    """A line an SNR and a column a demand."""
    demands = sweep.chain.scheme.problem.demands
    cells = [f"{row[key]:.3e}" if row[key] else "< 1e-250" for row in rows]
    print_table(
        [f"{AXES[sweep.axis]} (dB)", *map(str, demands)],
        [
            (f"{snr:g}", *cells[index * len(demands) : (index + 1) * len(demands)])
            for index, snr in enumerate(sweep.snr_db)
        ],
        left=0,
    )


def _print_counts(sweep: Sweep, rows: list[Row]) -> None:
    demands = len(sweep.chain.scheme.problem.demands)
    headers = ["Receiver", "Wants", f"{AXES[sweep.axis]} (dB)", "Bits", "Errors"]
    print_table(
        [*headers, "Error rate", "95% interval"],
        [_count_cells(row) for demand in range(demands) for row in rows[demand::demands]],
        left=2,
    )


def _count_cells(row: Row) -> list[object]:
    cells = [row["receiver"], f"x{row['message']}", f"{row['snr']:g}", row["bits"], row["errors"]]
    if row["ber"] is None:
        return [*cells, "-", "-"]
    if row["upper_bound"]:
        return [*cells, f"< {row['high']:.1e}", f"up to {row['high']:.2e}"]
    return [*cells, f"{row['ber']:.3e}", f"{row['low']:.2e} to {row['high']:.2e}"]


def print_targets(sweep: Sweep, targets: list[Row]) -> None:
    if not targets:
        return
    click.echo()
    print_table(
        ["Receiver", "Wants", f"{AXES[sweep.axis]} (dB) for {targets[0]['ber']:g}"],
        [
            (
                row["receiver"],
                f"x{row['message']}",
                "not crossed" if math.isnan(row["snr"]) else f"{row['snr']:.2f}",
            )
            for row in targets
        ],
        left=2,
    )
