"""A plan's picture: who listens when, above its airtime beside the baselines'."""

from __future__ import annotations

import itertools
from collections import defaultdict
from typing import Any

from icpm.planning.plan import Plan
from icpm.report.figures import COLOURS, OWN_FIGURE, save_figure
from icpm.report.plan_report import airtimes

_GREYS = {"Unicast": "0.75", "Plain XOR": "0.55", "This plan": "0.15", "Lower bound": "white"}
# Beyond so many, phases get no lines between them, and receivers no names.
_MAX_RULED_PHASES = 60
_MAX_NAMED_RECEIVERS = 24


def save_plot(plan: Plan, path: str) -> list[str]:
    """Save the picture. Returns sentences on what it lacks."""
    from matplotlib.figure import Figure

    def figure() -> Any:
        made = Figure(layout="constrained")
        draw(plan, made.add_subplot(gid=OWN_FIGURE))
        return made

    return save_figure(path, figure, {"savefig.dpi": 150})


def draw(plan: Plan, axes: Any) -> None:
    """Fill `axes`, whose x axis is the time in seconds."""
    receivers = plan.problem.receivers
    # However many receivers there are, their rows take no more room than ten.
    pitch = min(1.0, 10 / len(receivers))
    _draw_schedule(plan, axes, pitch)
    top = pitch * (len(receivers) - 1) + 1.6
    times = {name: symbols / plan.link.symbol_rate for name, symbols in airtimes(plan).items()}
    for row, (name, seconds) in enumerate(times.items()):
        axes.barh(top + row, seconds, 0.7, color=_GREYS[name], edgecolor="0.15", linewidth=0.6)
        share = seconds / times["Plain XOR"]
        axes.text(seconds, top + row, f"  {seconds:.3g} s ({share:.0%})", va="center", size=9)
    step = -(-len(receivers) // _MAX_NAMED_RECEIVERS) if pitch < 0.4 else 1
    named = list(enumerate(receivers))[:: 2 * step - 1]
    places = [pitch * index for index, _ in named] + [top + row for row in range(len(times))]
    labels = [f"{each.name}, {each.snr_db:.3g} dB" for _, each in named] + list(times)
    axes.set_yticks(places, labels, parse_math=False)
    axes.axhline(top - 0.8, color="0.8", linewidth=0.8)
    axes.set(xlim=(0, 1.22 * max(times.values())), ylim=(top + len(times) - 0.3, -0.7))
    axes.set_xlabel(f"Seconds at {plan.link.symbol_rate / 1e3:g} ksym/s")
    axes.set_title(f"{plan.name}: who listens when, and the airtime", parse_math=False, size=11)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right"]].set_visible(False)
    if axes.get_gid() == OWN_FIGURE:
        axes.figure.set_size_inches(8.5, 1.6 + 0.32 * (top + len(times)))


def _draw_schedule(plan: Plan, axes: Any, pitch: float) -> None:
    """A row for each receiver, with its phases coloured by constellation."""
    from matplotlib.patches import Patch

    rate = plan.link.symbol_rate
    starts = itertools.accumulate(plan.phase_symbols, initial=0)
    spans: dict[tuple[str, int], list[tuple[float, float]]] = defaultdict(list)
    airtime: dict[str, float] = defaultdict(float)
    for phase, start, symbols in zip(plan.phases, starts, plan.phase_symbols, strict=False):
        signal = str(phase.signal).partition(" ")[0]
        airtime[signal] += symbols
        for place in phase.receivers:
            spans[signal, place].append((start / rate, symbols / rate))
    signals = sorted(airtime, key=airtime.__getitem__, reverse=True)
    colours = dict(zip(signals, itertools.cycle(COLOURS), strict=False))
    line = 0.8 if len(plan.phases) <= _MAX_RULED_PHASES else 0
    for (signal, place), own in spans.items():
        row = pitch * (place - 1.35), 0.7 * pitch
        axes.broken_barh(own, row, facecolor=colours[signal], edgecolor="white", linewidth=line)
    handles = [Patch(color=colour, label=signal) for signal, colour in colours.items()]
    axes.legend(handles=handles, loc="upper right", fontsize=8, frameon=False)
