"""Error curves as tables."""

from __future__ import annotations

import math
from collections.abc import Sequence

from icpm.curves.rows import Row
from icpm.curves.sweep import AXES, Sweep
from icpm.report.table import Report, Table


def curves_report(sweep: Sweep, rows: list[Row], targets: Sequence[Row] = ()) -> Report:
    """What `gr-icpm ber` prints for one sweep's `rows`, and for its `Curves.target_rows`."""
    chain, scheme = sweep.chain, sweep.chain.scheme
    fec = f", {chain.fec.describe(scheme.problem.messages)}" if chain.fec.is_coded else ""
    method = "exact" if sweep.exact else f"simulated with seed {chain.seed}"
    parts: list[str | Table] = [
        f"{sweep.name}: code {scheme.code} on {scheme.modulation_name}{fec}\n"
        f"{chain.channel}, {chain.rule} decoding, {method}\n{sweep.snr_definition}",
        _rate_table(sweep, rows, "ber") if sweep.exact else _count_table(sweep, rows),
    ]
    if chain.fec.is_coded:
        parts.append(_limit_table(sweep, rows))
    if kind := rows[0]["bound_kind"]:
        parts += [f"The {kind} bound:", _rate_table(sweep, rows, "bound")]
    if targets:
        parts.append(_target_table(sweep, targets))
    return Report(*parts)


def _limit_table(sweep: Sweep, rows: list[Row]) -> Table:
    limits = {
        (row["receiver"], f"x{row['message']}"): [
            "-" if row[key] is None else f"{round(row[key], 2) + 0.0:.2f}"
            for key in ("information_limit", "capacity_limit")
        ]
        for row in rows
    }
    return Table(
        ["Receiver", "Wants", "Information limit", "Capacity limit"],
        [[*demand, *cells] for demand, cells in limits.items()],
        left=2,
        title=f"{AXES[sweep.axis]} (dB) that an ideal code needs, on these points and on any",
    )


def _rate_table(sweep: Sweep, rows: list[Row], key: str) -> Table:
    """A line an SNR and a column a demand."""
    demands = sweep.chain.scheme.problem.demands
    cells = [f"{row[key]:.3e}" if row[key] else "< 1e-250" for row in rows]
    return Table(
        [f"{AXES[sweep.axis]} (dB)", *map(str, demands)],
        [
            (f"{snr:g}", *cells[index * len(demands) : (index + 1) * len(demands)])
            for index, snr in enumerate(sweep.snr_db)
        ],
        left=0,
    )


def _count_table(sweep: Sweep, rows: list[Row]) -> Table:
    demands = len(sweep.chain.scheme.problem.demands)
    headers = ["Receiver", "Wants", f"{AXES[sweep.axis]} (dB)", "Bits", "Errors"]
    return Table(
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


def _target_table(sweep: Sweep, targets: Sequence[Row]) -> Table:
    return Table(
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
