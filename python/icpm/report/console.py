"""For the commands alone: tables on standard output, and notes on standard error."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import click

from icpm.report.table import Table


def note(text: str) -> None:
    click.echo(text, err=True)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """Print a table whose first `left` columns are text and whose others are figures."""
    click.echo(Table(headers, rows, left))
