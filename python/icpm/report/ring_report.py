"""What a design over Z_M adds to the report: the distance for each side information."""

from __future__ import annotations

import itertools
import math
from typing import Any

from icpm.analysis.ring_gain import gain_per_bit_db, side_information_gain, squared_distances
from icpm.coding.ring_code import RingCode
from icpm.report.table import Report, Table

_MAX_LISTED_SETS = 31


def ring_keys(code: RingCode) -> dict[str, Any]:
    return {
        "ring": code.alphabet,
        "generators": code.generators,
        "side_information_gain": side_information_gain(code),
        "side_information": side_information_rows(code),
    }


def side_information_rows(code: RingCode) -> list[dict[str, Any]]:
    return [
        {
            "known": known,
            "rate": len(known) / code.messages * math.log2(code.alphabet),
            "squared_distance": squared,
            "gain_db": 10 * math.log10(squared),
            "gain_per_bit_db": gain_per_bit_db(code, len(known), squared) if known else None,
        }
        for known, squared in squared_distances(code).items()
    ]


def side_information_report(code: RingCode) -> Report:
    """The gain, and the distance for each set of known messages; empty if there is no gain."""
    gain, rows = side_information_gain(code), side_information_rows(code)
    if gain is None:
        return Report()
    heading = f"Side information gain: {gain:.2f} dB per bit per dimension"
    if len(rows) > _MAX_LISTED_SETS:
        heading += "\nHere is the worst set of each size; `gr-icpm design --json` lists them all."
        by_size = itertools.groupby(rows, lambda row: len(row["known"]))
        rows = [min(alike, key=lambda row: row["squared_distance"]) for _, alike in by_size]
    table = Table(
        ["Known", "Rate (b/dim)", "Squared distance", "Gain (dB)", "dB per b/dim"],
        [
            (
                ", ".join(f"x{message}" for message in row["known"]) or "nothing",
                f"{row['rate']:.2f}",
                row["squared_distance"],
                f"{row['gain_db']:.2f}",
                f"{row['gain_per_bit_db']:.2f}" if row["known"] else "-",
            )
            for row in rows
        ],
    )
    return Report(heading, table)
