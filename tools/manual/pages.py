"""A MkDocs hook that makes the reference pages from the source. It needs no GNU Radio.

A page asks for one with a comment such as `<!-- generated: blocks -->`. The text above that comment
stands for the page where it is read as plain Markdown.
"""

from __future__ import annotations

import html
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click
import yaml
from mkdocs.structure.files import File, Files

import icpm
from icpm.cli.main import COMMANDS, cli

ROOT = Path(__file__).parents[2]
PALETTE = "[Index-Coded Modulation]"
# What the public functions return. These classes have no public name of their own.
RESULTS = (
    "curves.result.Curves",
    "design.result.Design",
    "analysis.gains.DemandFigures",
    "report.link_measurement.LinkMeasurement",
    "report.measurement.Measurement",
    "design.codes.minrank.Minrank",
    "analysis.demand_rates.MutualInformation",
    "design.search.counting.OptimalDesigns",
)


def on_files(files: Files, config: Any) -> Files:
    text = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "contributing.md", content=text))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    makers = {"api": api_reference, "blocks": block_reference, "commands": command_reference}
    markdown = markdown.replace("](../CONTRIBUTING.md", "](contributing.md")
    return re.sub(r"<!-- generated: (\w+) -->", lambda m: "\n\n".join(makers[m[1]]()), markdown)


def on_page_content(content: str, **_: Any) -> str:
    # In a table, GitHub needs a bar escaped even inside code, and Python-Markdown keeps the escape.
    return re.sub(r"<td\b.*?</td>", lambda cell: cell[0].replace("\\|", "|"), content)


def api_reference() -> Iterator[str]:
    for title, modules in (("Without GNU Radio", icpm._CORE), ("With GNU Radio", icpm._BLOCKS)):
        yield f"## {title}"
        for name in sorted(modules, key=str.lower):
            yield f"::: icpm.{modules[name]}.{name}"
    yield "## Results"
    yield "Functions and blocks return these. A class's signature lists its attributes."
    for path in RESULTS:
        yield f"::: icpm.{path}"


def command_reference() -> Iterator[str]:
    parent = click.Context(cli, info_name="gr-icpm", terminal_width=100)
    for name in COMMANDS:
        command = cli.get_command(parent, name)
        yield f"## {name}"
        yield f"```text\n{command.get_help(click.Context(command, parent, name))}\n```"


def block_reference() -> Iterator[str]:
    paths = (ROOT / "grc").glob("*.block.yml")
    blocks = [yaml.safe_load(path.read_text(encoding="utf-8")) for path in paths]
    for category in sorted({block["category"] for block in blocks}):
        yield f"## {category.removeprefix(PALETTE).lstrip('/') or 'Main blocks'}"
        for block in sorted(blocks, key=lambda block: block["label"]):
            if block["category"] == category:
                yield from _block(block)


def _block(block: dict[str, Any]) -> Iterator[str]:
    yield f"### {block['label']}"
    identity = f"Companion's ID is `{block['id']}`."
    name = block["id"].removeprefix("icpm_")
    if name in icpm._BLOCKS:
        target = f"api-reference.md#icpm.{icpm._BLOCKS[name]}.{name}"
        identity += f" In Python it is [`icpm.{name}`]({target})."
    yield identity
    # Companion shows this text as it is, so each line is a paragraph and nothing is markup.
    for line in filter(None, block["documentation"].splitlines()):
        yield f"<p>{html.escape(line)}</p>"
    shown = [each for each in block.get("parameters", []) if each.get("hide") != "all"]
    if shown:
        yield _table(("Parameter", "ID", "Default", "Choices"), map(_parameter, shown))
    ports = [_port(side, port) for side in ("in", "out") for port in block.get(f"{side}puts", [])]
    if ports:
        yield _table(("Port", "Direction", "Type", "How many"), ports)


def _parameter(parameter: dict[str, Any]) -> tuple[str, ...]:
    options = [str(option) for option in parameter.get("options", [])]
    labels = dict(zip(options, parameter.get("option_labels", options), strict=True))
    default = str(parameter.get("default", options[0] if options else ""))
    choices = ", ".join(map(str, labels.values()))
    return parameter["label"], _code(parameter["id"]), _code(labels.get(default, default)), choices


def _port(side: str, port: dict[str, Any]) -> tuple[str, ...]:
    def varies(key: str) -> bool:
        return "${" in str(port.get(key, ""))

    kind = "set by the parameters" if varies("dtype") else port.get("dtype", "message")
    if "vlen" in port:
        kind += " vector"
    if varies("multiplicity"):
        count = "set by the parameters"
    else:
        count = "1, if switched on" if varies("hide") else str(port.get("multiplicity", 1))
    return port.get("label") or port.get("id", side), side, kind, count


def _code(text: object) -> str:
    return f"`{text}`" if text != "" else ""


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    escaped = [[cell.replace("|", "\\|") for cell in line] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in escaped)
