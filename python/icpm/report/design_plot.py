"""The constellation as each demand sees it."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import numpy as np

from icpm.coding.problem import Demand
from icpm.coding.ring_code import RingCode
from icpm.phy.constellations import MAX_SYMBOL_BITS
from icpm.phy.scheme import Scheme
from icpm.report.codeword_plots import draw_side_information, draw_ways
from icpm.report.figures import COLOURS, OWN_FIGURE, axes_for, save_figure

MAX_PANELS = 16
_MAX_LABELLED_POINTS = 32
_TITLE_LETTERS = 34
_VALUES = tuple(zip(COLOURS, "os^D", strict=False))
_RULED_OUT = "0.78"


def save_constellations(path: str, scheme: Scheme, title: str) -> list[str]:
    """Save the figure of `draw`. Returns sentences on what the picture lacks."""
    notes = save_figure(path, lambda: draw(scheme, title), {"savefig.dpi": 150})
    if len(scheme.problem.demands) > MAX_PANELS:
        notes.insert(0, f"The plot shows the first {MAX_PANELS} demands.")
    return notes


def draw(scheme: Scheme, title: str, axes: Any = None) -> Any:
    """The constellation, if one shows a whole codeword, in `axes` or a new Figure; returns that."""
    rotated = f", rotated by {scheme.rotation:g}°" if scheme.rotation else ""
    heading = (f"{title}: " if title else "") + f"{scheme.modulation_name}{rotated}"
    if scheme.symbols_per_codeword == 1 and scheme.code.label_count <= 1 << MAX_SYMBOL_BITS:
        return _draw_panels(scheme, heading, axes)
    if isinstance(scheme.code, RingCode):
        return draw_side_information(scheme.code, heading, axes)
    return draw_ways(scheme, scheme.code, heading, MAX_PANELS, axes)


def _draw_panels(scheme: Scheme, heading: str, axes: Any) -> Any:
    """A panel for each demand, which fill the whole figure unless that is the user's."""
    demands = scheme.problem.demands[:MAX_PANELS]
    rows = math.ceil(len(demands) / 4)
    columns = math.ceil(len(demands) / rows)
    axes = axes_for(axes, (max(3 * columns, 6.5), 3.2 * rows + 0.9))
    figure, own = axes.figure, axes.get_gid() == OWN_FIGURE
    lay_out = _whole_figure_panels if own else _inset_panels
    panels = lay_out(axes, rows, columns, len(demands))
    for panel, demand in zip(panels, demands, strict=True):
        _draw_demand(panel, scheme, demand)
    key, style = panels[0].get_legend_handles_labels(), {"frameon": False, "fontsize": 9}
    if own:
        figure.suptitle(heading, y=1 - 0.1 / figure.get_figheight(), parse_math=False)
        figure.legend(*key, loc="lower center", ncol=6, **style)
    else:
        _shrink(panels, axes.bbox.width / figure.dpi / columns)
        axes.set_title(heading, fontsize=11, parse_math=False)
        axes.legend(*key, loc="upper center", bbox_to_anchor=(0.5, 0), ncol=2, **style)
    return figure


def _whole_figure_panels(axes: Any, rows: int, columns: int, count: int) -> list[Any]:
    figure, height = axes.figure, axes.figure.get_figheight()
    axes.remove()
    figure.set_layout_engine(None)
    margins = {"left": 0.01, "right": 0.99, "bottom": 0.45 / height, "top": 1 - 0.9 / height}
    grid = figure.add_gridspec(rows, columns, wspace=0.04, hspace=0.2, **margins)
    return [figure.add_subplot(grid[place]) for place in range(count)]


def _inset_panels(axes: Any, rows: int, columns: int, count: int) -> list[Any]:
    axes.set_axis_off()
    width, height = 1 / columns, 1 / rows
    places = (divmod(place, columns) for place in range(count))
    return [
        axes.inset_axes([column * width, 1 - (row + 1) * height, width, 0.8 * height])
        for row, column in places
    ]


def _shrink(panels: list[Any], width_inches: float) -> None:
    """Fit the lettering and the markers, which were sized for 3 inches, to narrower panels."""
    scale = min(1.0, width_inches / 2.2)
    for panel in panels:
        if scale < 1:
            name, _, summary = panel.get_title().rpartition("\n")
            panel.title.set_text(f"{name}\n{summary.replace('distance', 'd =')}")
        for text in [panel.title, *panel.texts]:
            text.set_fontsize(text.get_fontsize() * scale**0.7)
        for line in panel.lines:
            line.set_markersize(line.get_markersize() * scale)


def _draw_demand(axes: Any, scheme: Scheme, demand: Demand) -> None:
    """Draw the effective set that holds the demand's nearest pair."""
    sets = scheme.points_of(scheme.effective_sets(demand))[..., 0]
    members, values = sets.reshape(len(sets), -1), np.arange(scheme.alphabet).repeat(sets.shape[2])
    apart = np.abs(members[:, :, None] - members[:, None, :]).round(9)
    apart[:, values[:, None] == values] = np.inf
    coset, *ends = np.unravel_index(apart.argmin(), apart.shape)
    points, pair = scheme.constellation, members[coset, ends]
    size = float(np.clip(40 / math.sqrt(len(points)), 2, 8))
    others = points[~np.isin(points, sets[coset])]
    dots = {"linestyle": "none", "markersize": size, "zorder": 3}
    for first, (colour, marker) in enumerate(_VALUES[: scheme.alphabet]):
        part = sets[coset, first :: len(_VALUES)].ravel()
        name = f"wanted {'bit' if scheme.alphabet == 2 else 'symbol'} {first}"
        name += f" mod {len(_VALUES)}" * (scheme.alphabet > len(_VALUES))
        axes.plot(part.real, part.imag, marker, color=colour, label=name, **dots)
    axes.plot(others.real, others.imag, ".", color=_RULED_OUT, label="ruled out", **dots)
    axes.plot(pair.real, pair.imag, color="black", linewidth=1.2, label="inter-set distance")
    if len(points) <= _MAX_LABELLED_POINTS:
        _label_points(axes, scheme)
    reach = 1.38 * max(np.abs(points.real).max(), np.abs(points.imag).max())
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set_axis_off()
    summary = f"{sets[coset].size} points, distance {apart.min():.4f}"
    name = textwrap.fill(str(demand), _TITLE_LETTERS)
    font_size = 10 if "\n" not in name else 7
    axes.set_title(f"{name}\n{summary}", fontsize=font_size, parse_math=False, pad=2)


def _label_points(axes: Any, scheme: Scheme) -> None:
    points = scheme.constellation
    places = 1.2 * points if scheme.modulation == "psk" else points + (0.15 + 0.15j)
    for label, place in zip(_point_names(scheme), places, strict=True):
        axes.text(place.real, place.imag, label, ha="center", va="center", fontsize=8)


def _point_names(scheme: Scheme) -> list[str]:
    """Each point's label or, over a ring, its messages."""
    code, labels = scheme.code, np.arange(scheme.code.label_count)
    if not isinstance(code, RingCode):
        return [str(label) for label in scheme.mapping or labels]
    messages = code.digits(labels) @ code.inverse % code.alphabet
    return [",".join(map(str, each)) for each in messages.tolist()]
