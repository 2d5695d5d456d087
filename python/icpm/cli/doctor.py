"""gr-icpm doctor"""

from __future__ import annotations

import json
from dataclasses import asdict

import click

from icpm.cli.diagnosis import diagnose


# The shared options and tables import NumPy and rich, which may be the very things at fault.
@click.command("doctor")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
def command(as_json: bool) -> int:
    """Check this install, and print the fix for whatever is wrong. Exits with 1 on a problem."""
    findings = []
    for finding in diagnose():
        findings.append(finding)
        if not as_json:
            click.echo(f"{finding.status:8}{finding.check:18}{finding.detail}")
            if finding.fix:
                click.echo(f"{'':26}fix: {finding.fix}")
    if as_json:
        click.echo(json.dumps({"checks": [asdict(finding) for finding in findings]}))
    return int(any(finding.status == "problem" for finding in findings))
