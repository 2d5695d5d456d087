"""A design as tables, and as JSON."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import click

from icpm.coding.binary_code import BinaryCode
from icpm.coding.recovery import Equation, recovery_equations
from icpm.coding.ring_code import RingCode
from icpm.design.floors import missed_floors
from icpm.design.result import Design, Gap
from icpm.phy.scheme import Scheme
from icpm.report.console import print_table
from icpm.report.ring_report import print_side_information, ring_keys
from icpm.scenario.model import Scenario

_WIDTH = 100
_SPECTRUM_TERMS = 4
_MEASURES = {
    "inter-set": "inter-set distance",
    "min-distance": "minimum distance",
    "error-rate": "error rate",
}


def design_document(scenario: Scenario, design: Design) -> dict[str, Any]:
    demands = [dict(vars(figures)) for figures in design.demands]
    for demand, rate in zip(demands, _error_rates(scenario, design), strict=False):
        demand["ber"] = rate
    for demand, equations in zip(demands, _equations(design.scheme), strict=False):
        demand["recovery_equations"] = [{"coded": e.coded, "known": e.known} for e in equations]
    code = design.scheme.code
    lengths = [
        _summary(each) | {"inter_set_distances": _distances(each)} for each in design.lengths
    ]
    return {
        "scenario": scenario.name,
        "objective": _objective(scenario),
        **_summary(design),
        **(ring_keys(code) if isinstance(code, RingCode) else {}),
        "floors_met": not missed_floors(design.scheme),
        "demands": demands,
        "lengths": lengths,
        "notes": design.notes,
    }


def _summary(design: Design) -> dict[str, Any]:
    scheme, gap = design.scheme, design.gap
    return {
        "length": scheme.code.length,
        "code": scheme.code.sums if isinstance(scheme.code, BinaryCode) else None,
        "modulation": scheme.modulation,
        "mapping": scheme.mapping,
        "rotation": scheme.rotation,
        "proven_optimal": design.proven_optimal,
        "ties_proven": design.ties_proven,
        "scope": design.scope,
        "gap": gap
        and {
            "receiver": gap.demand and gap.demand.receiver.name,
            "message": gap.demand and gap.demand.message,
            "measure": gap.measure,
            "achieved": gap.achieved,
            "bound": gap.bound,
            "db": gap.db,
        },
    }


def _objective(scenario: Scenario) -> str:
    return scenario.objective if scenario.ring is None else "side-information-gain"


def _equations(scheme: Scheme) -> list[list[Equation]]:
    """Each demand's recovery equations; none over a ring."""
    if not isinstance(code := scheme.code, BinaryCode):
        return []
    return [recovery_equations(code, scheme.problem, demand) for demand in scheme.problem.demands]


def _distances(design: Design) -> list[float]:
    return [figures.inter_set_distance for figures in design.demands]


def _error_rates(scenario: Scenario, design: Design) -> list[float]:
    """The rates that the error-rate objective judged; none under the others."""
    if scenario.snr_db is None:
        return []
    from icpm.analysis.exact import exact_error_rates, has_exact  # SciPy is slow to import

    if not has_exact(design.scheme, scenario.channel):
        return []
    return list(exact_error_rates(design.scheme, scenario.channel, [scenario.snr_db])[:, 0])


def print_design(scenario: Scenario, design: Design, whole_spectrum: bool) -> None:
    scheme = design.scheme
    rotated = f", rotated by {scheme.rotation:g}°" if scheme.rotation else ""
    _say(f"{scenario.name}: code {scheme.code} on {scheme.modulation_name}{rotated}")
    if scheme.mapping:
        _say(f"Mapping: {list(scheme.mapping)}")
    judged = (
        f" at {scenario.snr_db:g} dB, {scenario.channel}" if scenario.snr_db is not None else ""
    )
    ordered = ", ordered by side information" if scenario.order != "priority" else ""
    _say(f"Objective: {_objective(scenario)}{judged}{ordered}")
    for sentence in (_verdict(design), *design.notes):
        _say(sentence)
    _print_distances(design, _error_rates(scenario, design))
    if isinstance(scheme.code, RingCode):
        print_side_information(scheme.code)
        return
    _print_gains(design)
    _print_spectra(design, whole_spectrum)
    _print_equations(scheme)
    if design.lengths:
        _print_lengths(design)


def _say(text: str) -> None:
    click.echo(textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False))


def _verdict(design: Design) -> str:
    if design.proven_optimal:
        return f"Proven optimal over {design.scope}."
    return f"Not proven optimal over {design.scope}." + (_gap(design.gap) if design.gap else "")


def _gap(gap: Gap) -> str:
    style, side = (".3e", "below") if gap.measure == "error-rate" else (".4f", "above")
    return (
        f" The proof stops at the {_MEASURES[gap.measure]} of {gap.demand or 'the worst demand'}: "
        f"it is {gap.achieved:{style}} and cannot be {side} {gap.bound:{style}}, "
        f"a gap of {gap.db:.2f} dB."
    )


def _print_spectra(design: Design, whole_spectrum: bool) -> None:
    rows = []
    for figures in design.demands:
        terms = [f"{pairs} at {distance:.4f}" for distance, pairs in figures.distance_spectrum]
        if not whole_spectrum and len(terms) > _SPECTRUM_TERMS:
            terms[_SPECTRUM_TERMS - 1 :] = ["..."]
        rows.append((figures.receiver, f"x{figures.message}", ", ".join(terms)))
    click.echo()
    print_table(["Receiver", "Wants", "Distance spectrum (pairs at each distance)"], rows, left=3)


def _print_equations(scheme: Scheme) -> None:
    """On one symbol they play no part in the design, so there only several ways are of interest."""
    equations = _equations(scheme)
    if scheme.mapping and all(len(ways) == 1 for ways in equations):
        return
    rows = [
        (demand.receiver.name, way, str(equation))
        for demand, ways in zip(scheme.problem.demands, equations, strict=True)
        for way, equation in enumerate(ways, 1)
    ]
    click.echo()
    print_table(["Receiver", "Way", "Recovery equation"], rows, left=3)


def _print_distances(design: Design, rates: list[float]) -> None:
    headers = ["Effective set", "Inter-set distance", "Pairs", "Bound", "Minimum distance"]
    click.echo()
    print_table(
        ["Receiver", "Wants", *headers, *(["Error rate"] if rates else [])],
        [
            (
                figures.receiver,
                f"x{figures.message}",
                figures.effective_set_size,
                f"{figures.inter_set_distance:.4f}",
                figures.multiplicity or "-",
                _figure(figures.inter_set_distance_bound, ".4f"),
                _figure(figures.minimum_distance, ".4f"),
                *(f"{rate:.3e}" for rate in rates[place : place + 1]),
            )
            for place, figures in enumerate(design.demands)
        ],
        left=2,
    )


def _print_gains(design: Design) -> None:
    click.echo()
    gains = ["PSK-ICG (dB)", "Bound (dB)", "PSK-SICG (dB)", "Absolute gain (dB)", "Bandwidth gain"]
    print_table(
        ["Receiver", "Wants", *gains],
        [
            (
                figures.receiver,
                f"x{figures.message}",
                _figure(figures.psk_icg_db),
                _figure(figures.psk_icg_bound_db),
                _figure(figures.psk_sicg_db),
                _figure(figures.absolute_coding_gain_db),
                _figure(figures.bandwidth_gain),
            )
            for figures in design.demands
        ],
        left=2,
    )


def _print_lengths(design: Design) -> None:
    """A column a length: each demand's distance, and what it gains or loses on the shortest."""
    click.echo("\nInter-set distances by length, with the change from the shortest (* is chosen)")
    headers = [
        f"{each.scheme.modulation_name}{'*' * (each.scheme == design.scheme)}"
        for each in design.lengths
    ]
    rows = []
    for across in zip(*(each.demands for each in design.lengths), strict=True):
        first = across[0]
        cells = [_change(each.inter_set_distance, first.inter_set_distance) for each in across[1:]]
        rows.append(
            (first.receiver, f"x{first.message}", f"{first.inter_set_distance:.4f}", *cells)
        )
    proofs = ("proven" if each.proven_optimal else "best found" for each in design.lengths)
    print_table(["Receiver", "Wants", *headers], [*rows, ("", "", *proofs)], left=2)


def _change(distance: float, before: float) -> str:
    return f"{distance:.4f} {round(20 * math.log10(distance / before), 6) + 0.0:+6.2f} dB"


def _figure(value: float | None, style: str = ".2f") -> str:
    return "-" if value is None else f"{value:{style}}"
