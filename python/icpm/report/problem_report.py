"""Scenarios, schemes and shortest codes as reports."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from icpm.analysis.distances import inter_set_distance
from icpm.design.codes.minrank import Minrank
from icpm.phy.constellations import MAX_SYMBOL_BITS
from icpm.phy.scheme import Scheme
from icpm.report.table import Report, Table
from icpm.scenario.model import Scenario


def scenario_report(scenario: Scenario) -> Report:
    """Who wants and knows what. It starts no search for what the scenario leaves open."""
    problem, scheme = scenario.problem, scenario.pinned_scheme()
    lines = [f"{scenario.name}: {problem.messages} messages", scenario.description.strip()]
    lines += scheme_lines(scheme) if scheme else ["The design is not wholly pinned."]
    return Report("\n".join(filter(None, lines)), _receivers(scenario))


def scheme_report(scheme: Scheme) -> Report:
    """The code and mapping, and the distance that they give each demand."""
    rows = [
        (
            demand.receiver.name,
            f"x{demand.message}",
            _messages(demand.receiver.knows),
            f"{inter_set_distance(scheme, demand):.4f}",
        )
        for demand in scheme.problem.demands
    ]
    table = Table(["Receiver", "Wants", "Knows", "Inter-set distance"], rows, left=3)
    return Report("\n".join(scheme_lines(scheme)), table)


def scheme_lines(scheme: Scheme, name: str = "") -> list[str]:
    """The code and modulation, after the `name` if there is one, and then any mapping."""
    rotated = f", rotated by {scheme.rotation:g}°" if scheme.rotation else ""
    start = f"{name}: code" if name else "Code"
    lines = [f"{start} {scheme.code} on {scheme.modulation_name}{rotated}"]
    if scheme.mapping:
        lines.append(f"Mapping: {list(scheme.mapping)}")
    return lines


def _receivers(scenario: Scenario) -> Table:
    headers, receivers = ["Receiver", "Wants", "Knows"], scenario.problem.receivers
    rows = [[each.name, _messages(each.wants), _messages(each.knows)] for each in receivers]
    snrs_db = [scenario.snr_db_of(each) for each in receivers]
    if any(snr_db is not None for snr_db in snrs_db):
        headers.append("Es/N0 (dB)")
        for row, snr_db in zip(rows, snrs_db, strict=True):
            row.append("-" if snr_db is None else f"{snr_db:g}")
    return Table(headers, rows, left=3)


def _messages(numbers: Iterable[int]) -> str:
    return ", ".join(f"x{number}" for number in numbers) or "nothing"


def minrank_document(found: Minrank, name: str) -> dict[str, Any]:
    """What `gr-icpm minrank --json` prints."""
    return {
        "scenario": name,
        "length": found.length,
        "lower_bound": found.lower_bound,
        "proven_optimal": found.proven_optimal,
        "code": found.code.sums,
    }


def minrank_report(found: Minrank, name: str = "") -> Report:
    """The length, how sure it is, and each coded bit."""
    if found.proven_optimal:
        verdict = f"minrank {found.length}, proven; no linear code is shorter"
    else:
        verdict = (
            f"minrank {found.lower_bound} to {found.length}; the shortest code found is "
            "not proven shortest, and a longer time limit may narrow the gap"
        )
    lines = [f"{name}: {verdict}" if name else verdict]
    lines += [f"  y{number} = {terms}" for number, terms in enumerate(found.code.sum_names, 1)]
    if found.length > MAX_SYMBOL_BITS:
        lines.append(
            f"This is too long for one PSK or QAM symbol, whose limit is {MAX_SYMBOL_BITS} bits; "
            "send it as several symbols with `modulation: qpsk` or `modulation: bpsk`."
        )
    return Report("\n".join(lines))
