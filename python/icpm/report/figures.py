"""Saving a matplotlib figure, with users' names legible in any script that the host can draw."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from icpm.errors import InputError, quote, require
from icpm.files import check_writable, replacing

# Okabe and Ito's colours, which stay distinct under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

#: The id of the Axes of a figure that was made for one plot, which may therefore resize it.
OWN_FIGURE = "icpm-plot"

_SUFFIXES = (".png", ".svg", ".pdf")
_STYLE = {
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "icpm",
    "text.usetex": False,
}


def check_plot(path: str) -> None:
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot tell the format of {path}; end its name in .png, .svg or .pdf")
    check_writable(path)
    require("matplotlib", "matplotlib", "a plot")


def save_figure(path: str, draw: Callable[[], Any], style: dict[str, Any]) -> list[str]:
    """Save the Figure that `draw` makes under the matplotlib settings `style`, atomically.

    Returns sentences on what the picture lacks.
    """
    import matplotlib

    with matplotlib.rc_context(_STYLE | style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = draw()
        missing = add_fallback_fonts(figure)
        with replacing(path) as scratch:
            figure.savefig(scratch)
    if missing:
        return [f"{path} lacks {quote(missing)}, which no font here has; install one, such as Noto"]
    return []


def axes_for(axes: Any, size: tuple[float, float]) -> Any:
    """`axes`, or else those of a new Figure. Unless it is a user's, it gets `size` inches."""
    from matplotlib.figure import Figure

    if axes is None:
        axes = Figure(layout="constrained").add_subplot(gid=OWN_FIGURE)
    if axes.get_gid() == OWN_FIGURE:
        axes.figure.set_size_inches(size)
    return axes


def add_fallback_fonts(figure: Any) -> str:
    """Give each text the installed fonts that its letters need. Returns the letters none has."""
    from matplotlib.font_manager import fontManager
    from matplotlib.text import Text

    regular = (font for font in fontManager.ttflist if (font.style, font.weight) == ("normal", 400))
    # Newer matplotlibs ship a font of placeholders, which claims every letter.
    installed = sorted({font.name for font in regular if not font.name.startswith("Last Resort")})
    missing = ""
    for text in figure.findobj(Text):
        families = list(text.get_fontfamily())
        letters = [each for each in text.get_text() if each.isprintable() and not each.isascii()]
        for family in [*families, *installed]:
            if letters and (rest := _undrawn(letters, family)) != letters:
                letters = rest
                if family not in families:
                    families.append(family)
        text.set_fontfamily(families)
        missing += "".join(letters)
    return "".join(dict.fromkeys(missing))


def _undrawn(letters: Iterable[str], family: str) -> list[str]:
    from matplotlib.font_manager import FontProperties, findfont, get_font

    font = get_font(findfont(FontProperties(family=[family])))
    return [letter for letter in letters if not font.get_char_index(ord(letter))]
