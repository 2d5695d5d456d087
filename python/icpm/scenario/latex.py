"""Mathematics as it is copied from a paper's LaTeX source or PDF, made plain text."""

from __future__ import annotations

import re
import unicodedata

_SPACES = "left right middle big Big bigl bigr Bigl Bigr bigm bigg Bigg quad qquad displaystyle"
_COMMANDS = {
    **dict.fromkeys(_SPACES.split(), " "),
    **dict.fromkeys(["mid", "vert", "lvert", "rvert", "textbar"], "|"),
    **dict.fromkeys(["emptyset", "varnothing", "empty", "phi", "varphi", "Phi", "O"], "∅"),
    **dict.fromkeys(["dots", "ldots", "cdots", "dotsc", "dotsb", "dotso"], "..."),
    **dict.fromkeys(["ast", "star", "times"], "*"),
    "oplus": "+",
    "lbrace": "{",
    "rbrace": "}",
    "pi": "pi",
    "degree": "°",
}
_FONT = re.compile(r"\\(?:math[a-z]{2,4}|text(?:bf|it|rm)?|boldsymbol|bm)\s?\{([^{}]{0,40})\}")
_ENVIRONMENT = re.compile(r"\\(?:begin|end)\s?\{[A-Za-z*]{1,20}\}(?:\{[lcr| ]{1,200}\})?")
# Look-alikes that Unicode's compatibility forms leave alone, and characters with no width.
_LOOK_ALIKES = str.maketrans("−–—‐‑∣│ǀ¦⌀∗⊻", "-----||||∅*+", "\u200b\u200c\u200d\u2060\u00ad")


def to_plain(text: str) -> str:
    r"""`text` in plain characters. A command that is not known stays, for its reader to refuse.

    >>> to_plain(r"$(x_{1} \mid \{x_2,\ldots,𝑥₄\})$")
    '(x_1 | {x_2,...,x4})'
    """
    if not text.isascii():
        text = text.replace("º", "°").replace("˚", "°")
        text = unicodedata.normalize("NFKC", text).translate(_LOOK_ALIKES)
        text = re.sub(r"⋯|[·⋅](?: ?[·⋅])+", "...", text)
    if "\\" in text or "$" in text:
        text = _ENVIRONMENT.sub(" ", text).replace("\\\\", ";")
        text = re.sub(r"\\[,;:! ]|[~&]", " ", text)
        text = re.sub(r"\\[()[\]]|\$|(?<=\\left)\.|(?<=\\right)\.", "", text)
        text = _FONT.sub(r"\1", text)
        text = re.sub(r"\^\{?\\circ\}?", "°", text)
        text = re.sub(r"\\[dt]?frac\{([^{}]{1,20})\}\{([^{}]{1,20})\}", r"\1/\2", text)
        text = re.sub(r"\\([A-Za-z]+)", lambda found: _COMMANDS.get(found[1], found[0]), text)
        text = re.sub(r"\\([{}_])", r"\1", text)
    return re.sub(r"_\{ ?(\d+) ?\}", r"_\1", text)
