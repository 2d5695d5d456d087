"""What tx and rx need to take a plan in place of a scenario."""

from __future__ import annotations

from collections.abc import Mapping

import click

from icpm.cli.options import Decorator
from icpm.errors import InputError
from icpm.planning.ends import as_plan
from icpm.planning.plan import Plan


def folder_option(help_text: str) -> Decorator:
    return click.option("--folder", metavar="DIR", help=help_text)


def plan_in(
    source: str, folder: str | None, changes: Mapping[str, str], test_pattern: bool
) -> Plan | None:
    """The plan in the file `source`, or None if that is a scenario."""
    if folder == "":
        raise InputError("--folder is empty; give a folder, such as . for this one")
    plan = as_plan(source, folder)
    if plan is not None:
        for name in [*changes, *(["test-pattern"] if test_pattern else [])]:
            raise InputError(f"{source} is a plan, in which all is pinned; leave out --{name}")
    return plan
