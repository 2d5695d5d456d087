"""Pictures of designs whose codewords are no single point of a plane."""

from __future__ import annotations

from typing import Any

import numpy as np

from icpm.analysis.distances import inter_set_distance
from icpm.analysis.ring_gain import side_information_gain
from icpm.coding.binary_code import BinaryCode
from icpm.coding.recovery import recovery_equations
from icpm.coding.ring_code import RingCode
from icpm.phy.scheme import Scheme
from icpm.report.figures import COLOURS, axes_for
from icpm.report.ring_report import side_information_rows

_BLUE, _VERMILION = COLOURS[:2]
_MAX_NAMED_SUM = 24


def draw_side_information(code: RingCode, heading: str, axes: Any = None) -> Any:
    """The matplotlib Figure of each set's distance gain against its rate."""
    axes = axes_for(axes, (5.6, 4.2))
    rows, gain = side_information_rows(code), side_information_gain(code)
    rates, gains = (np.array([row[key] for row in rows]) for key in ("rate", "gain_db"))
    axes.plot(
        rates, gains, "o", color=_BLUE, markerfacecolor="none", label="a set of known messages"
    )
    if gain is not None:
        label = f"side information gain, {gain:.2f} dB per b/dim"
        axes.plot(rates, gain * rates, color=_VERMILION, linewidth=1.2, label=label)
    axes.set(xlabel="Side information rate (b/dim)", ylabel="$10\\,\\log_{10}(d_S^2/d_0^2)$ (dB)")
    axes.set_title(heading, fontsize=11, parse_math=False)
    axes.grid(color="0.85", linewidth=0.5)
    axes.legend(loc="upper left", fontsize=9)
    return axes.figure


def draw_ways(
    scheme: Scheme, code: BinaryCode, heading: str, most_demands: int, axes: Any = None
) -> Any:
    """The matplotlib Figure of the coded bits that each demand's independent equations use."""
    demands = scheme.problem.demands[:most_demands]
    size = (max(6.5, 3 + 0.3 * code.length), 2.4 + 0.35 * len(demands))
    axes = axes_for(axes, size)
    for row, demand in enumerate(demands):
        for way, equation in enumerate(recovery_equations(code, scheme.problem, demand), 1):
            axes.plot(equation.coded, [row] * len(equation.coded), "o", color=_BLUE, markersize=15)
            for bit in equation.coded:
                axes.text(bit, row, str(way), color="white", ha="center", va="center", fontsize=9)
    named = max(map(len, code.sum_names)) <= _MAX_NAMED_SUM
    bits = [
        f"y{bit} = {name}" if named else f"y{bit}" for bit, name in enumerate(code.sum_names, 1)
    ]
    axes.set_xticks(range(1, code.length + 1), bits, rotation=40, ha="right", fontsize=9)
    names = [f"{demand}, distance {inter_set_distance(scheme, demand):.4f}" for demand in demands]
    axes.set_yticks(range(len(demands)), names, fontsize=9, parse_math=False)
    axes.set(xlim=(0.5, code.length + 0.5), ylim=(len(demands) - 0.5, -0.5))
    axes.set_title(f"{heading}\nCoded bits by way of recovery", fontsize=11, parse_math=False)
    axes.grid(color="0.9", linewidth=0.5)
    return axes.figure


def draw_code(code: BinaryCode, axes: Any = None) -> Any:
    """The matplotlib Figure of the messages that each coded bit sums."""
    axes = axes_for(axes, (max(4, 1 + 0.35 * code.messages), 1.4 + 0.3 * code.length))
    for bit, terms in enumerate(code.sums, 1):
        axes.plot(terms, [bit] * len(terms), "s", color=_BLUE, markersize=10)
    messages, bits = range(1, code.messages + 1), range(1, code.length + 1)
    axes.set_xticks(messages, [f"x{message}" for message in messages], fontsize=9)
    axes.set_yticks(bits, [f"y{bit}" for bit in bits], fontsize=9)
    axes.set(xlim=(0.5, code.messages + 0.5), ylim=(code.length + 0.5, 0.5))
    axes.set_title("The messages in each coded bit", fontsize=11)
    axes.grid(color="0.9", linewidth=0.5)
    return axes.figure
