"""The command's entry point: finds the subcommand, and turns errors into one line."""

from __future__ import annotations

import errno
import importlib
import logging
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

import click

from icpm.cli import broken_imports
from icpm.cli.flags import error_with_flags
from icpm.errors import IcpmError, InputError, suggest
from icpm.version import __version__

# Each is `command` in the module of its name. The summaries stand here so that --help need not
# import NumPy and Numba.
COMMANDS = {
    "demo": "Show what prioritized mapping buys, on a shipped example.",
    "examples": "List the shipped scenarios, or print one.",
    "run": "Run the transmitter and all receivers in GNU Radio.",
    "minrank": "Find a shortest linear code.",
    "design": "Find and report the best code, mapping and rotation.",
    "plan": "Plan how to deliver files in the least airtime.",
    "ber": "Compute or simulate error curves.",
    "tx": "Send files or a test pattern to a recording, ZMQ or a radio.",
    "rx": "Recover the wanted files, or measure error rates.",
    "channel": "Pass a broadcast through a simulated channel.",
    "grc": "Open GNU Radio Companion with the blocks.",
    "doctor": "Check the install, and print the fix for what is wrong.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            raise InputError(f"there is no command {cmd_name!r}; {suggest(cmd_name, COMMANDS)}")
        if cmd_name != "doctor":
            broken_imports.check_numpy()
        command: click.Command = importlib.import_module(f"icpm.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        """Run the subcommand, and put its flags in place of the arguments that an error names."""
        typed = list(ctx.args)
        try:
            return super().invoke(ctx)
        except IcpmError as error:
            if ctx.invoked_subcommand in COMMANDS:
                command = self.get_command(ctx, ctx.invoked_subcommand)
                error.args = (error_with_flags(error, command, typed),)
            raise

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(
    cls=_LazyGroup,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="gr-icpm")
@click.pass_context
def cli(context: click.Context) -> None:
    """Index-coded modulation for GNU Radio. Start with: gr-icpm demo"""
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def run_command(arguments: Sequence[str] | None = None) -> int:
    """Run one command line. Returns 0 for done, 1 for failed or incomplete, 2 for bad input."""
    try:
        return cli.main(arguments, prog_name="gr-icpm", standalone_mode=False) or 0
    except click.ClickException as error:
        return _report(error.format_message(), error.exit_code)
    except InputError as error:
        return _report(str(error), 2)
    except IcpmError as error:
        return _report(str(error), 1)
    except (click.Abort, KeyboardInterrupt):
        return _report("interrupted", 1)
    except OSError as error:
        if error.errno == errno.ENOSPC and not error.filename:  # every file's writer names its own
            return _report(f"cannot write standard output: {error.strerror}; make room", 1)
        return _report(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except Exception as error:
        if explanation := broken_imports.explain(error):
            return _report(explanation, 1)
        raise


def _report(message: str, status: int) -> int:
    line = "".join(letter if letter.isprintable() else " " for letter in message)
    click.echo(f"gr-icpm: {line}", err=True)
    return status


def main() -> NoReturn:
    # No kernel here gains from BLAS threads, and idle ones spin on the flowgraph's cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    logging.getLogger("icpm.failure").disabled = True  # the runner raises it, to be printed once
    sys.exit(run_command())
