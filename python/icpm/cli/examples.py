"""gr-icpm examples"""

from __future__ import annotations

import click

from icpm.cli.options import json_option
from icpm.cli.terminal import print_json
from icpm.report.console import print_table
from icpm.scenario.load import example_names, example_path, load_scenario


@click.command("examples")
@click.argument("name", required=False)
@json_option
def command(name: str | None, as_json: bool) -> None:
    """List the shipped scenarios, or print the one called NAME as a start for your own."""
    if name is not None and not as_json:
        click.echo(example_path(name).read_text(encoding="utf-8"), nl=False)
        return
    names = example_names() if name is None else [name]
    rows = [(each, load_scenario(example_path(each)).description) for each in names]
    if as_json:
        print_json({"examples": [{"name": each, "description": text} for each, text in rows]})
    else:
        print_table(["Name", "Scenario"], rows, left=2)
