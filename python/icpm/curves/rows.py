"""Error curves as rows that each describe themselves: the form that is saved and plotted."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from icpm.analysis.counts import Counts
from icpm.curves.sweep import AXES, Sweep
from icpm.errors import InputError, quote

Row = dict[str, Any]

#: Every key of a row, and its type. Those of ALWAYS_SET aside, a value may be None.
COLUMNS: dict[str, type] = {
    "scenario": str,
    "receiver": str,
    "message": int,
    "snr": float,
    "ber": float,
    "upper_bound": bool,
    "low": float,
    "high": float,
    **{count.name: int for count in fields(Counts)},
    "bound": float,
    "bound_kind": str,
    "es_n0": float,
    "axis": str,
    "method": str,
    "channel": str,
    "rule": str,
    "fec": str,
    "seed": int,
    "max_errors": int,
    "max_bits": int,
    "fingerprint": str,
    "capacity_limit": float,
    "code_rate": float,
    "information_limit": float,
}
#: Keys that a saved file may lack.
OPTIONAL = (
    "capacity_limit",
    "code_rate",
    "information_limit",
)
ALWAYS_SET = ("scenario", "receiver", "message", "snr", "axis", "method", "channel", "rule", "fec")

# What must agree before saved counts are carried on, and what to call it if it does not.
_SETTINGS = {
    "method": "method",
    "channel": "channel",
    "rule": "rule",
    "axis": "axis",
    "snr": "snr",
    "seed": "seed",
    "max_errors": "max-errors",
    "max_bits": "max-bits",
    "fingerprint": "scenario, channel, fec or code rate",
}


def blank_rows(sweep: Sweep) -> list[Row]:
    """A row for each SNR and demand, in that order, with the settings and no results."""
    chain = sweep.chain
    settings = dict.fromkeys(COLUMNS) | {
        "scenario": sweep.name,
        "upper_bound": False,
        "axis": AXES[sweep.axis],
        "method": "exact" if sweep.exact else "simulated",
        "channel": str(chain.channel),
        "rule": chain.rule,
        "fec": chain.fec.name,
        "fingerprint": sweep.fingerprint,
    }
    if not sweep.exact:
        settings |= {"seed": chain.seed, **asdict(sweep.limits), **asdict(Counts())}
    return [
        settings
        | {"receiver": demand.receiver.name, "message": demand.message, "snr": snr, "es_n0": es_n0}
        | {"code_rate": chain.fec.rate(demand.message) if chain.fec.is_coded else None}
        for snr, es_n0 in zip(sweep.snr_db, sweep.es_n0_db.tolist(), strict=True)
        for demand in chain.scheme.problem.demands
    ]


def fill_column(rows: list[Row], key: str, values: np.ndarray) -> None:
    """Enter `values` [demand, snr]; NaN becomes None."""
    for row, value in zip(rows, values.T.ravel().tolist(), strict=True):
        row[key] = None if np.isnan(value) else value


def check_settings(path: Path, saved: list[Row], sweeps: Sequence[Sweep]) -> None:
    """Refuse rows that did not come from exactly these sweeps."""
    wanted = [row for sweep in sweeps for row in blank_rows(sweep)]
    remedy = "repeat its settings to resume, choose another file, or overwrite it"
    for key, name in _SETTINGS.items():
        there, here = (list(dict.fromkeys(row[key] for row in rows)) for rows in (saved, wanted))
        if there != here:
            detail = "" if key == "fingerprint" else f" ({_listed(there)}, not {_listed(here)})"
            raise InputError(f"{path} holds results for a different {name}{detail}; {remedy}")
    keys = (*_SETTINGS, "receiver", "message")
    there, here = ([[row[key] for key in keys] for row in rows] for rows in (saved, wanted))
    if there != here:
        raise InputError(f"{path} holds different points, or in a different order; {remedy}")


def _listed(values: list[Any]) -> str:
    return quote(values[0] if len(values) == 1 else values)


def saved_counts(path: Path, rows: Iterator[Row], sweep: Sweep) -> list[list[Counts]]:
    """Take the rows of `sweep`, and give their counts [snr][demand]; none if it is exact."""
    points = [[next(rows) for _ in sweep.chain.scheme.problem.demands] for _ in sweep.snr_db]
    if sweep.exact:
        return []
    bits = sweep.chain.group_bits
    return [[_counts(path, row, bits(row["message"])) for row in point] for point in points]


def _counts(path: Path, row: Row, group_bits: int) -> Counts:
    values = [row[count.name] for count in fields(Counts)]
    if None in values or not Counts(*values).possible(group_bits):
        raise InputError(
            f"{path}: the counts of {row['receiver']} at {row['snr']:g} dB contradict one "
            "another, as if edited or rounded; restore the file, or overwrite it"
        )
    return Counts(*values)


def receiver_names(chosen: Sequence[str], sweeps: Sequence[Sweep], rows: list[Row]) -> set[str]:
    """The `chosen` receivers of these sweeps and further rows, or all if none is chosen."""
    problems = [sweep.chain.scheme.problem for sweep in sweeps]
    names = {receiver.name for problem in problems for receiver in problem.receivers}
    names |= {row["receiver"] for row in rows}
    return {name if name in names else problems[0].receiver(name).name for name in chosen} or names
