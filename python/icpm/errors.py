"""The errors that reach users as one line, and the checks that raise them."""

from __future__ import annotations

import difflib
import importlib
import numbers
from collections.abc import Iterable
from types import ModuleType


class IcpmError(Exception):
    """Work that failed or stayed incomplete. The command line exits with 1."""


class InputError(IcpmError, ValueError):
    """Bad input, with its place and remedy in the text. The command line exits with 2.

    `place` is the path of scenario keys at fault, such as ("receivers", 2, "knows"), from which
    the file reader finds the line.
    """

    def __init__(self, message: str, place: tuple[str | int, ...] = ()) -> None:
        super().__init__(message)
        self.place = place


def quote(value: object, limit: int = 60) -> str:
    """A user's value, made short and free of control characters, for an error message."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def suggest(word: object, choices: Iterable[str]) -> str:
    """The remedy for a word that is none of `choices`: the nearest, or else all of them."""
    names = list(choices)
    near = difflib.get_close_matches(str(word).lower()[:100], names, n=1)
    return f"did you mean {near[0]}?" if near else "use one of " + ", ".join(names)


def check_choice(name: str, value: object, choices: Iterable[str]) -> str:
    names = list(choices)
    if value not in names:
        raise InputError(f"{name} {quote(value)} is unknown; {suggest(value, names)}", (name,))
    return str(value)


def check_integer(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int. Whole floats pass, because Companion users type 1e6."""
    number = int(value) if isinstance(value, float) and value.is_integer() else value
    if isinstance(number, numbers.Integral) and not isinstance(number, bool):
        integer = int(number)
        if low <= integer <= high:
            return integer
    raise InputError(f"{name} is {quote(value)}; give a whole number from {low} to {high}", (name,))


def check_number(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if low <= number <= high:
            return number
    raise InputError(f"{name} is {quote(value)}; give a number from {low:g} to {high:g}", (name,))


def require(module: str, package: str, purpose: str) -> ModuleType:
    """Import a module that only some features need, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise IcpmError(
            f"{purpose} needs the Python package {package} ({error}); "
            f"install it with: pip install {package}"
        ) from None
