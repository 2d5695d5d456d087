"""The library names Python arguments; the command line shows its own flags in their place."""

from __future__ import annotations

from collections.abc import Collection

import click

from icpm.errors import rename


def with_flags(
    text: str, command: click.Command | None = None, only: Collection[str] | None = None
) -> str:
    """`text` with "`max_bytes`" as "--max-size", and "`fec=ldpc`" as "--fec ldpc".

    An argument is matched to the option that the command's function receives under that name, or
    else to the flag of that name. One that the command lacks is left as it is.

    Args:
        text: A message from the library.
        command: The command whose flags to show; by default the one that is running.
        only: The names that may be replaced; by default all.
    """
    if command is None:
        context = click.get_current_context(silent=True)
        if context is None:
            return text
        command = context.command
    options = [each for each in command.params if isinstance(each, click.Option)]
    flags = {flag[2:].replace("-", "_"): flag for each in options for flag in _long_flags(each)}
    flags |= {each.name or "": (_long_flags(each) or each.opts)[0] for each in options}

    def flag_for(name: str, value: str | None) -> str | None:
        flag = flags.get(name.replace("-", "_"))
        if flag is None or (only is not None and name not in only):
            return None
        if value in (None, "True"):
            return flag
        return flag + " " + str(value).strip("\"'")

    return rename(text, flag_for)


def _long_flags(option: click.Option) -> list[str]:
    return [flag for flag in option.opts if flag.startswith("--")]
