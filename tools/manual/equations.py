"""A MkDocs hook that turns LaTeX into MathML, which browsers draw with no script and no network."""

from __future__ import annotations

import html
import re
from typing import Any

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError

# How pymdownx.arithmatex marks $inline$ and $$displayed$$ equations.
MARKED = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content: str, page: Any, **_: Any) -> str:
    def as_mathml(match: re.Match[str]) -> str:
        tag, latex = match[1], html.unescape(match[2]).strip()
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        # The converter passes a command that it does not know through as text.
        if unknown := re.search(r"\\[a-zA-Z]+", mathml):
            raise PluginError(f"{page.file.src_uri}: an equation has the unknown {unknown[0]}")
        # It marks these operators as variables, around which browsers leave no space.
        mathml = re.sub(r"<mi>(;|&#x000B1;)</mi>", r"<mo>\1</mo>", mathml)
        return f'<{tag} class="equation">{mathml}</{tag}>'

    return MARKED.sub(as_mathml, content)
