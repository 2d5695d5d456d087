"""The library names Python arguments; the command line shows its own flags in their place."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import click

from icpm.errors import IcpmError, ScenarioError, rename

# Keys of a scenario that a flag of the same name can replace.
_REPLACEABLE_KEYS = ("length", "modulation", "mapping", "rotation", "objective", "order")


def error_with_flags(error: IcpmError, command: click.Command, typed: Sequence[str]) -> str:
    """The text of an error that `command` raised when it was given the arguments `typed`.

    A scenario's key stays a key unless the user replaced it, since the remedy is then in the file.
    """
    if isinstance(error, ScenarioError):
        return with_flags(str(error), command, lambda name: name in error.arguments)
    given = {word.partition("=")[0] for word in typed}
    return with_flags(
        str(error), command, lambda name: name not in _REPLACEABLE_KEYS or f"--{name}" in given
    )


def with_flags(
    text: str, command: click.Command | None = None, only: Callable[[str], bool] | None = None
) -> str:
    """`text` with "`max_bytes`" as "--max-size", and "`fec=ldpc`" as "--fec ldpc".

    An argument is matched to the option that the command's function receives under that name, or
    else to the flag of that name. One that the command lacks is left as it is.

    Args:
        text: A message from the library.
        command: The command whose flags to show; by default the one that is running.
        only: Says whether a name may be replaced; by default all may.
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
        if flag is None or (only is not None and not only(name)):
            return None
        if value in (None, "True"):
            return flag
        return flag + " " + str(value).strip("\"'")

    return rename(text, flag_for)


def _long_flags(option: click.Option) -> list[str]:
    return [flag for flag in option.opts if flag.startswith("--")]
