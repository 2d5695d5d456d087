"""gr-icpm doctor"""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import asdict

import click

from icpm.cli.diagnosis import Finding, compile_kernels, diagnose


def _findings(should_compile: bool) -> Iterator[Finding]:
    working = set()
    for finding in diagnose():
        if finding.status == "ok":
            working.add(finding.check)
        yield finding
    if should_compile and {"numba", "scipy"} <= working:
        yield from compile_kernels("GNU Radio" in working)


# The shared options and tables import NumPy and rich, which may be the very things at fault.
@click.command("doctor")
@click.option(
    "--compile",
    "should_compile",
    is_flag=True,
    help="Also compile the kernels and try them, so that no later run waits. It takes minutes.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
def command(should_compile: bool, as_json: bool) -> int:
    """Check this install, and print the fix for whatever is wrong. Exits with 1 on a problem."""
    findings = []
    for finding in _findings(should_compile):
        findings.append(finding)
        if not as_json:
            click.echo(f"{finding.status:8}{finding.check:18}{finding.detail}")
            if finding.fix:
                click.echo(f"{'':26}fix: {finding.fix}")
    if as_json:
        click.echo(json.dumps({"checks": [asdict(finding) for finding in findings]}))
    return int(any(finding.status == "problem" for finding in findings))
