"""Tables and reports as values: text in a terminal, HTML in a notebook. No cell is ever markup."""

from __future__ import annotations

import html
import io
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

# Jupyter would take a name such as $x$ for a formula.
_NO_FORMULAS = 'class="tex2jax_ignore mathjax_ignore"'


class Table:
    """Rows of cells under headers.

    Args:
        headers: The name of each column.
        rows: The cells, which are shown by `str`.
        left: So many of the first columns are text; the others are figures, aligned right.
        title: A line above the table. None by default.

    >>> print(Table(["Receiver", "SNR (dB)"], [("R1", 4.5)]))
    Receiver  SNR (dB)
    ──────────────────
    R1             4.5
    """

    def __init__(
        self,
        headers: Sequence[str],
        rows: Iterable[Sequence[object]],
        left: int = 1,
        title: str = "",
    ) -> None:
        self.headers, self.left, self.title = list(headers), left, title
        self.rows = [[str(cell) for cell in row] for row in rows]

    def __str__(self) -> str:
        table = RichTable(
            box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
        )
        for column, header in enumerate(self.headers):
            table.add_column(Text(header), justify="left" if column < self.left else "right")
        for row in self.rows:
            table.add_row(*map(Text, row))
        text = io.StringIO()
        # A narrow terminal may wrap a line, but must not cut digits off a figure.
        console = Console(file=text, width=10_000, color_system=None, force_jupyter=False)
        console.print(table, crop=False)
        return (f"{self.title}\n" if self.title else "") + text.getvalue().rstrip("\n")

    __repr__ = __str__

    def _repr_html_(self) -> str:
        title = _paragraph(self.title) if self.title else ""
        head = self._html_row("th", self.headers)
        body = "".join(self._html_row("td", row) for row in self.rows)
        return f"{title}<table {_NO_FORMULAS}><thead>{head}</thead><tbody>{body}</tbody></table>"

    def _html_row(self, tag: str, cells: Sequence[str]) -> str:
        sides = ("left" if column < self.left else "right" for column in range(len(cells)))
        marked = (
            f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
            for side, cell in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(marked)}</tr>"


class Report:
    """Paragraphs and tables, with a blank line between one and the next.

    Args:
        parts: Each is a Table or plain text. One that is None or empty is left out.

    >>> Report("a < b", None)._repr_html_()
    '<p ...>a &lt; b</p>'
    """

    def __init__(self, *parts: str | Table | None) -> None:
        self.parts = [part for part in parts if part]

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.parts))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return "\n".join(
            _paragraph(part) if isinstance(part, str) else part._repr_html_() for part in self.parts
        )


def _paragraph(text: str) -> str:
    return f'<p {_NO_FORMULAS} style="white-space:pre-wrap">{html.escape(text)}</p>'
