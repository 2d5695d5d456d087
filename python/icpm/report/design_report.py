"""A design as tables, and as JSON."""

from __future__ import annotations

import math
import textwrap
from typing import Any

from icpm.coding.binary_code import BinaryCode
from icpm.coding.recovery import Equation, recovery_equations
from icpm.coding.ring_code import RingCode
from icpm.design.floors import missed_floors
from icpm.design.result import Design, Gap
from icpm.design.specification import Specification
from icpm.phy.scheme import Scheme
from icpm.report.information_report import design_information, information_keys, information_table
from icpm.report.problem_report import scheme_lines
from icpm.report.ring_report import ring_keys, side_information_report
from icpm.report.table import Report, Table
from icpm.scenario.model import Scenario

_WIDTH = 100
_SPECTRUM_TERMS = 4
_MEASURES = {
    "inter-set": "inter-set distance",
    "min-distance": "minimum distance",
    "error-rate": "error rate",
    "rate": "rate",
}


def design_document(scenario: Scenario, design: Design) -> dict[str, Any]:
    """What `gr-icpm design --json` prints."""
    demands = [dict(vars(figures)) for figures in design.demands]
    for demand, rate in zip(demands, _error_rates(scenario, design), strict=False):
        demand["ber"] = rate
    for demand, equations in zip(demands, _equations(design.scheme), strict=False):
        demand["recovery_equations"] = [{"coded": e.coded, "known": e.known} for e in equations]
    information = design_information(scenario, design.scheme)
    keys = [None] * len(demands) if isinstance(information, str) else information_keys(information)
    for demand, figures in zip(demands, keys, strict=True):
        demand["mutual_information"] = figures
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


def _objective(scenario: Specification) -> str:
    return scenario.objective if scenario.ring is None else "side-information-gain"


def _equations(scheme: Scheme) -> list[list[Equation]]:
    """Each demand's recovery equations; none over a ring."""
    if not isinstance(code := scheme.code, BinaryCode):
        return []
    return [recovery_equations(code, scheme.problem, demand) for demand in scheme.problem.demands]


def _distances(design: Design) -> list[float]:
    return [figures.inter_set_distance for figures in design.demands]


def _error_rates(scenario: Specification, design: Design) -> list[float]:
    """The rates that the error-rate objective judged; none under the others."""
    if scenario.objective != "error-rate" or scenario.snr_db is None:
        return []
    from icpm.analysis.exact import exact_error_rates, has_exact  # SciPy is slow to import

    if not has_exact(design.scheme, scenario.channel):
        return []
    return list(exact_error_rates(design.scheme, scenario.channel, [scenario.snr_db])[:, 0])


def design_report(
    scenario: Specification | None, design: Design, whole_spectrum: bool = False
) -> Report:
    """What `gr-icpm design` prints. Without its `scenario`, the objective is not named."""
    scheme, rates = design.scheme, []
    information: str | Table | None = None
    lines = scheme_lines(scheme, str(scenario or ""))
    if scenario is not None:
        lines.append(_objective_line(scenario))
        rates = _error_rates(scenario, design)
        found = design_information(scenario, scheme)
        information = _wrapped(found) if isinstance(found, str) else information_table(found)
    heading = "\n".join(map(_wrapped, [*lines, _verdict(design), *design.notes]))
    if isinstance(scheme.code, RingCode):
        rest = side_information_report(scheme.code).parts
        return Report(heading, _distance_table(design, rates), *rest, information)
    # The figures that the design was chosen for come first.
    by_rate = scenario is not None and scenario.objective == "rate"
    rates_lead = by_rate and isinstance(information, Table)
    return Report(
        heading,
        information if rates_lead else None,
        _distance_table(design, rates),
        _gain_table(design),
        _spectrum_table(design, whole_spectrum),
        _equation_table(scheme),
        _length_table(design) if design.lengths else None,
        None if rates_lead else information,
    )


def _objective_line(scenario: Specification) -> str:
    line = f"Objective: {_objective(scenario)}"
    if scenario.objective == "error-rate":
        line += f" at {scenario.snr_db:g} dB, {scenario.channel}"
    if scenario.order == "side-information":
        line += ", ordered by side information"
    if scenario.order == "max-min":
        line += ", max-min"
    if scenario.objective == "rate":
        is_alone = scenario.decoding == "alone"
        line += ", each message decoded alone" if is_alone else ", with successive decoding"
    return line


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def _verdict(design: Design) -> str:
    if design.proven_optimal:
        return f"Proven optimal over {design.scope}."
    return f"Not proven optimal over {design.scope}." + (_gap(design.gap) if design.gap else "")


def _gap(gap: Gap) -> str:
    style, side = (".3e", "below") if gap.measure == "error-rate" else (".4f", "above")
    size = f"{gap.bound - gap.achieved:.4f} bit" if gap.measure == "rate" else f"{gap.db:.2f} dB"
    return (
        f" The proof stops at the {_MEASURES[gap.measure]} of {gap.demand or 'the worst demand'}: "
        f"it is {gap.achieved:{style}} and cannot be {side} {gap.bound:{style}}, "
        f"a gap of {size}."
    )


def _spectrum_table(design: Design, whole_spectrum: bool) -> Table:
    rows = []
    for figures in design.demands:
        terms = [f"{pairs} at {distance:.4f}" for distance, pairs in figures.distance_spectrum]
        if not whole_spectrum and len(terms) > _SPECTRUM_TERMS:
            terms[_SPECTRUM_TERMS - 1 :] = ["..."]
        rows.append((figures.receiver, f"x{figures.message}", ", ".join(terms)))
    return Table(["Receiver", "Wants", "Distance spectrum (pairs at each distance)"], rows, left=3)


def _equation_table(scheme: Scheme) -> Table | None:
    """On one symbol they play no part in the design, so there only several ways are of interest."""
    equations = _equations(scheme)
    if scheme.mapping and all(len(ways) == 1 for ways in equations):
        return None
    rows = [
        (demand.receiver.name, way, str(equation))
        for demand, ways in zip(scheme.problem.demands, equations, strict=True)
        for way, equation in enumerate(ways, 1)
    ]
    return Table(["Receiver", "Way", "Recovery equation"], rows, left=3)


def _distance_table(design: Design, rates: list[float]) -> Table:
    headers = ["Effective set", "Inter-set distance", "Pairs", "Bound", "Minimum distance"]
    return Table(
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


def _gain_table(design: Design) -> Table:
    gains = ["PSK-ICG (dB)", "Bound (dB)", "PSK-SICG (dB)", "Absolute gain (dB)", "Bandwidth gain"]
    return Table(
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


def _length_table(design: Design) -> Table:
    """A column a length: each demand's distance, and what it gains or loses on the shortest."""
    title = "Inter-set distances by length, with the change from the shortest (* is chosen)"
    headers = [
        each.scheme.modulation_name + ("*" if each.scheme == design.scheme else "")
        for each in design.lengths
    ]
    rows = []
    for by_length in zip(*(each.demands for each in design.lengths), strict=True):
        first = by_length[0]
        cells = [
            _change(each.inter_set_distance, first.inter_set_distance) for each in by_length[1:]
        ]
        rows.append(
            (first.receiver, f"x{first.message}", f"{first.inter_set_distance:.4f}", *cells)
        )
    proofs = ("proven" if each.proven_optimal else "best found" for each in design.lengths)
    return Table(["Receiver", "Wants", *headers], [*rows, ("", "", *proofs)], left=2, title=title)


def _change(distance: float, before: float) -> str:
    return f"{distance:.4f} {round(20 * math.log10(distance / before), 6) + 0.0:+6.2f} dB"


def _figure(value: float | None, style: str = ".2f") -> str:
    if value is None:
        return "-"
    text = f"{value:{style}}"
    return text.removeprefix("-") if float(text) == 0 else text  # never "-0.00"
