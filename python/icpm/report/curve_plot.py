"""Error curves as a figure: a colour and a marker for a demand, a line style for a variant."""

from __future__ import annotations

import itertools
import math
import textwrap
import weakref
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from icpm.curves.rows import Row
from icpm.errors import InputError
from icpm.report.figures import COLOURS, OWN_FIGURE, axes_for, save_figure

_MARKERS = "os^Dx+<>p*"
_DASHES = ("-", "--", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 3)), (0, (2, 2)))
_FILLS = ("full", "none", "left", "bottom")
_GREY = "0.25"
_LINE = {"linewidth": 1.2, "markersize": 5, "markerfacecolor": "none"}
_LIMIT: dict[str, Any] = {"color": "0.45", "linewidth": 0.9, "linestyle": (0, (4, 2))}
_INFORMATION_LIMIT: dict[str, Any] = {"linewidth": 0.9, "linestyle": (0, (7, 2, 1, 2))}
#: Exact curves fall without end; the axis follows them this far.
_LOWEST_RATE = 1e-12
_LEGEND_LETTERS = 82
# In heights of the figure.
_LEGEND_TOP = -0.005
_LEGEND_ROW = 0.052
_LEGEND_STYLE: dict[str, Any] = {
    "borderaxespad": 0,
    "columnspacing": 1,
    "frameon": False,
    "handlelength": 2.6,
    "handletextpad": 0.5,
}
_STYLE = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 11,
    "legend.fontsize": 10,
    "savefig.bbox": "tight",
    "savefig.dpi": 300,
    "savefig.pad_inches": 0.05,
    "xtick.direction": "in",
    "ytick.direction": "in",
}
# What tells one set of curves from another, and how a legend words it.
_VARIANT = {
    "scenario": "{}",
    "channel": "{}",
    "fec": "FEC {}",
    "rule": "{} decoding",
    "method": "{}",
}

#: A legend's text, and the style of the line beside it.
Entry = tuple[str, dict[str, Any]]

#: For each Axes that `add_curves` has drawn in, the rows and the artists that show them.
_DRAWN: weakref.WeakKeyDictionary[Any, tuple[list[Row], Any]] = weakref.WeakKeyDictionary()


def save_plot(path: str, rows: list[Row]) -> list[str]:
    """Save the figure of `draw`. Returns sentences on what the picture lacks."""
    return save_figure(path, lambda: draw(rows), _STYLE)


def draw(rows: list[Row]) -> Any:
    """The matplotlib Figure, styled for a paper, for rows that share one axis."""
    from matplotlib.figure import Figure

    figure, top = Figure(figsize=(5.4, 4.2)), _LEGEND_TOP
    for entries in filter(None, _draw_rows(figure.add_subplot(), rows)):
        columns = max(1, _LEGEND_LETTERS // (max(len(name) for name, _ in entries) + 8))
        _add_legend(figure, entries, loc="upper center", bbox_to_anchor=(0.5, top), ncol=columns)
        top -= _LEGEND_ROW * math.ceil(len(entries) / columns)
    return figure


def add_curves(axes: Any, rows: list[Row]) -> None:
    """Draw in a user's Axes. Curves put there earlier are drawn again, to share the legend."""
    earlier, marks = _DRAWN.get(axes, ([], set()))
    stale = [mark for mark in axes.get_children() if mark in marks]
    if not rows:
        raise InputError("there is no point to draw")
    rows = earlier + rows if stale else rows  # the user may have cleared the Axes
    if len({row["axis"] for row in rows}) > 1:
        raise InputError("Es/N0 and Eb/N0 cannot share a plot; give both curves the same `axis`")
    for mark in stale:
        mark.remove()
    users = set(axes.get_children())
    demands, styles = _draw_rows(axes_for(axes, (7.5, 4.5)), rows)
    _DRAWN[axes] = rows, weakref.WeakSet(set(axes.get_children()) - users)
    place: dict[str, Any] = {"loc": "best", "frameon": True, "borderaxespad": 0.5}
    if axes.get_gid() == OWN_FIGURE:
        place = {"loc": "upper left", "bbox_to_anchor": (1.02, 1)}
    _add_legend(axes, demands + styles, fontsize=8, **place)


def _draw_rows(axes: Any, rows: list[Row]) -> tuple[list[Entry], list[Entry]]:
    """Draw all but the legend, and return its entries for the demands and for the line styles."""
    axes.set(yscale="log", ylim=_rate_range(rows))
    demands = list(_grouped(rows, _demand))
    variants = _grouped(rows, lambda row: (row.get("fingerprint"), *(row[k] for k in _VARIANT)))
    strokes = _strokes([members[0] for members in variants.values()])
    alone = len(demands) == 1 < len(variants)  # then the colours are free for the variants
    for variant, members in enumerate(variants.values()):
        for demand, curve in _grouped(members, _demand).items():
            _draw_curve(axes, curve, variant if alone else demands.index(demand), strokes[variant])
    _draw_limits(axes, rows)
    _frame(axes, rows)
    title, labels = _describe([_settings(members) for members in variants.values()])
    title = f"{demands[0]}: {title}" if alone else title
    axes.set_title(textwrap.fill(title, _LEGEND_LETTERS), fontsize=10, parse_math=False)
    styles = [
        (label, _key_style(strokes[variant], _look(variant) if alone else {}))
        for variant, label in enumerate(labels)
    ]
    looks = [] if alone else [(name, _look(index)) for index, name in enumerate(demands)]
    return looks, styles + _key(rows)


def _strokes(variants: list[Row]) -> list[dict[str, Any]]:
    """How each variant is drawn. Measured points stand alone, so then exact lines go unmarked."""
    dashes, fills = itertools.cycle(_DASHES), itertools.cycle(_FILLS)
    has_points = any(row["method"] == "measured" for row in variants)
    strokes: list[dict[str, Any]] = []
    for row in variants:
        if row["method"] == "measured":
            strokes.append({"linestyle": "", "markerfacecolor": None, "fillstyle": next(fills)})
        elif row["method"] == "exact" and has_points:
            strokes.append({"linestyle": next(dashes), "marker": ""})
        else:
            strokes.append({"linestyle": next(dashes)})
    return strokes


def _key_style(stroke: dict[str, Any], look: dict[str, Any]) -> dict[str, Any]:
    return ({} if stroke["linestyle"] else {"marker": "o"}) | look | stroke


def _demand(row: Row) -> str:
    return f"{row['receiver']} (x{row['message']})"


def _grouped(rows: list[Row], key: Callable[[Row], Hashable]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _look(demand: int) -> dict[str, Any]:
    return {"color": COLOURS[demand % len(COLOURS)], "marker": _MARKERS[demand % len(_MARKERS)]}


def _column(rows: list[Row], key: str) -> np.ndarray:
    return np.array([row[key] for row in rows], float)  # None becomes NaN, a gap in the line


def _draw_curve(axes: Any, rows: list[Row], index: int, stroke: dict[str, Any]) -> None:
    rows, look = sorted(rows, key=lambda row: row["snr"]), _look(index)
    snr, ber, low, high, bound = (_column(rows, k) for k in ("snr", "ber", "low", "high", "bound"))
    unseen = _column(rows, "upper_bound") > 0
    rate = np.where(unseen, np.nan, ber)
    # Hollow markers of different shapes, staggered on a dense curve, show curves that coincide.
    exact = rows[0]["method"] == "exact"
    every = max(1, round(len(rows) / 7)) if exact else 1
    axes.plot(snr, rate, markevery=(index % every, every), **look | _LINE | stroke)
    if not exact:
        axes.vlines(snr[~unseen], low[~unseen], high[~unseen], color=look["color"], linewidth=0.8)
        axes.plot(snr[unseen], high[unseen], "v", color=look["color"], markersize=4, alpha=0.7)
    axes.plot(snr, bound, ":", color=look["color"], linewidth=1)
    if (limit := rows[0].get("information_limit")) is not None:
        # The marker at the foot tells apart demands whose limits coincide.
        axes.axvline(limit, markevery=[0], clip_on=False, **_LINE | _INFORMATION_LIMIT | look)


def _draw_limits(axes: Any, rows: list[Row]) -> None:
    """A line at each capacity limit, with the names of the receivers that have it."""
    limited = [row for row in rows if row["capacity_limit"] is not None]
    for limit, members in _grouped(limited, lambda row: row["capacity_limit"]).items():
        axes.axvline(limit, **_LIMIT)
        names = ", ".join(dict.fromkeys(row["receiver"] for row in members))
        axes.annotate(
            textwrap.shorten(names, _LEGEND_LETTERS // 2, placeholder=" ..."),
            (limit, 0.03),
            xycoords=axes.get_xaxis_transform(),
            xytext=(3, 0),
            textcoords="offset points",
            color=_LIMIT["color"],
            fontsize=9,
            parse_math=False,
            rotation=90,
        )


def _rate_range(rows: list[Row]) -> tuple[float, float]:
    """Whole decades around the rates; if all are too small for a float, the usual range."""
    rates = [row["high" if row["upper_bound"] else "ber"] for row in rows]
    rates = [rate for rate in rates if rate and 0 < rate <= 1] or [_LOWEST_RATE, 1]
    floor = _LOWEST_RATE if max(rates) > 10 * _LOWEST_RATE else max(rates) * _LOWEST_RATE
    if measured := [row["ber"] for row in rows if row["method"] == "measured" and row["ber"]]:
        floor = max(floor, min(measured) / 10)  # far below the points, lines only crowd them
    lowest = np.floor(np.log10(max(min(rates) / 1.3, floor)))
    return 10**lowest, 10 ** min(0, np.ceil(np.log10(max(rates))) + 1)


def _frame(axes: Any, rows: list[Row]) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    axes.margins(x=0.02)
    axes.xaxis.set_major_locator(MaxNLocator(11, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(LogLocator(numticks=16))
    axes.yaxis.set_minor_locator(LogLocator(subs=range(2, 10), numticks=16))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel("$E_b/N_0$ (dB)" if rows[0]["axis"] == "Eb/N0" else "$E_s/N_0$ (dB)")
    axes.set_ylabel("Bit error rate")
    axes.grid(color="0.8", linewidth=0.5)
    if np.ptp(np.log10(axes.get_ylim())).round() <= 8:
        axes.grid(which="minor", color="0.92", linewidth=0.4)
    axes.set_axisbelow(True)


def _settings(rows: list[Row]) -> Row:
    """The first of a variant's rows, with the rates added to a code that has a choice of them."""
    rates = {row["message"]: f"{row['code_rate']:.2g}" for row in rows if row.get("code_rate")}
    if rows[0]["fec"] != "nr-ldpc" or not rates:
        return rows[0]
    listed = [rates[message] for message in sorted(rates)]
    return rows[0] | {
        "fec": "nr-ldpc at " + ", ".join(listed if len(set(listed)) > 1 else listed[:1])
    }


def _describe(variants: list[Row]) -> tuple[str, list[str]]:
    """What all the variants share, and what sets each apart."""
    differing = [key for key in _VARIANT if len({row[key] for row in variants}) > 1]
    first = variants[0]
    shared = [
        key for key in _VARIANT if key not in differing and (key, first[key]) != ("fec", "none")
    ]

    def words(row: Row, keys: list[str]) -> str:
        named = row | {"rule": "ML"} if row["rule"] == "ml" else row
        return ", ".join(_VARIANT[key].format(named[key]) for key in keys)

    labels = [words(row, differing) or f"set {n}" for n, row in enumerate(variants, 1)]
    return words(first, shared), labels if len(labels) > 1 else []


def _key(rows: list[Row]) -> list[Entry]:
    """The legend's entries for marks that are not measurements."""
    kinds = sorted({row["bound_kind"] for row in rows} - {None})
    styles: list[Entry] = [(f"{kind} bound", {"linestyle": ":"}) for kind in kinds]
    if any(row.get("information_limit") is not None for row in rows):
        styles.append(("information limit", _INFORMATION_LIMIT))
    if any(row["capacity_limit"] is not None for row in rows):
        styles.append(("capacity limit", _LIMIT))
    if any(row["upper_bound"] for row in rows):
        mark = {"linestyle": "", "marker": "v", "markerfacecolor": _GREY}
        styles.append(("no errors: upper bound", mark))
    return styles


def _add_legend(owner: Any, entries: list[Entry], **placement: Any) -> None:
    """Give a Figure or an Axes a legend."""
    from matplotlib.lines import Line2D

    base: dict[str, Any] = {"color": _GREY, **_LINE}
    lines = [Line2D([], [], **base | style) for _, style in entries]
    legend = owner.legend(lines, [" "] * len(entries), **_LEGEND_STYLE | placement)
    # Set afterwards, since matplotlib drops labels that start with _ and reads $...$ as formulas.
    for text, (name, _) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=textwrap.fill(name, _LEGEND_LETTERS), parse_math=False)
