"""Tables on standard output and notes on standard error. Users' text is never markup."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import click
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def note(text: str) -> None:
    click.echo(text, err=True)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """Print a table whose first `left` columns are text and whose others are figures."""
    _console().print(_table(headers, rows, left), crop=False)


def format_table(headers: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> str:
    """The same table as plain text, without a final newline."""
    with (console := _console(plain=True)).capture() as captured:
        console.print(_table(headers, rows, left), crop=False)
    return captured.get().rstrip("\n")


def _console(plain: bool = False) -> Console:
    # A narrow terminal may wrap a line, but must not cut digits off a figure.
    return Console(width=10_000, color_system=None if plain else "auto")


def _table(headers: Sequence[str], rows: Iterable[Sequence[object]], left: int) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, header in enumerate(headers):
        table.add_column(Text(header), justify="left" if index < left else "right")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    return table
