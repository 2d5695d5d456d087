"""A Griffe extension that makes Markdown of docstrings which are written for `help()`."""

from __future__ import annotations

import re
from typing import Any

import griffe

EXAMPLE = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)
# An array's axes, such as [receive antenna][transmit antenna], which Markdown takes for a link.
INDICES = re.compile(r"(?<=\s)\[[a-z\s]+\]\[[a-z\s]+\]")
PAGE = re.compile(r"\bdocs/([\w-]+\.md)")
PORTS = re.compile(r"^Ports:\n((?:    .*\n?)+)", re.MULTILINE)


def _as_list(ports: re.Match[str]) -> str:
    entries = re.split(r"^    (?=\S)", ports[1], flags=re.MULTILINE)[1:]
    return "**Ports:**\n\n" + "".join(f"- {' '.join(entry.split())}\n" for entry in entries)


class Docstrings(griffe.Extension):
    """Without this, Markdown shows an example as a quotation and runs the ports together."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            text = PORTS.sub(_as_list, obj.docstring.value)
            text = INDICES.sub(r"`\g<0>`", text)
            text = PAGE.sub(r"[\g<0>](\1)", text)
            obj.docstring.value = EXAMPLE.sub(r"```pycon\n\g<0>\n```", text)
