"""The errors that reach users as one line, and the checks that raise them.

A message names a Python argument in backticks, in its cause or in its remedy: "raise `max_bytes`".
Each way in then shows its own word for it through `rename`: the command line "raise --max-size",
and the scenario reader its key. So the library never spells a flag.
"""

from __future__ import annotations

import decimal
import difflib
import importlib
import itertools
import math
import numbers
import os
import re
from collections.abc import Callable, Iterable, Mapping
from types import ModuleType
from typing import Any

from icpm.environment import install_command

# `name`, or `name=value` for a remedy that needs a value. Inside a quoted value or a path, a
# backtick is the user's own text.
_ARGUMENT = re.compile(r"(?<![^\s(])`([A-Za-z][\w-]*)(?:=([^`]{1,80}))?`(?![\w/])")


class IcpmError(Exception):
    """Work that failed or stayed incomplete. The command line exits with 1.

    Every error that this package raises on purpose is one, and its text is one line.

    >>> issubclass(icpm.InputError, icpm.IcpmError)
    True
    """


class InputError(IcpmError, ValueError):
    """Bad input, with its place and remedy in the text. The command line exits with 2.

    Args:
        message: What is wrong, where, and what to do about it.
        place: The path of arguments or scenario keys at fault, such as ("receivers", 2, "knows"),
            from which the file reader finds the line. Empty by default.

    >>> try:
    ...     icpm.ChannelModel(rx_antennas=9)
    ... except icpm.InputError as error:
    ...     print(error)
    `rx_antennas` is 9; give a whole number from 1 to 8
    """

    def __init__(self, message: str, place: tuple[str | int, ...] = ()) -> None:
        super().__init__(message)
        self.place = place


class ScenarioError(InputError):
    """Bad input in a scenario. The names in its text are the scenario's keys.

    Only those in `arguments`, the keys that the caller replaced, can stand for flags.
    """

    arguments: frozenset[str] = frozenset()


def rename(text: str, word_for: Callable[[str, str | None], str | None]) -> str:
    """`text` with each argument replaced by `word_for(name, value)`, unless that is None.

    >>> rename("try `fec=ldpc`, not `other`", lambda name, value: {"fec": f"-f {value}"}.get(name))
    'try -f ldpc, not `other`'
    """
    return _ARGUMENT.sub(lambda found: word_for(found[1], found[2]) or found[0], text)


def quote(value: object, limit: int = 60) -> str:
    """A user's value, made short and free of control characters, for an error message."""
    try:
        text = " ".join(line.strip() for line in repr(_scalar(value)).splitlines())
    except ValueError:  # Python refuses to print an integer of thousands of digits
        text = "a huge number"
    return text if len(text) <= limit else text[: limit - 3] + "..."


def suggest(word: object, choices: Iterable[str]) -> str:
    """The remedy for a word that is none of `choices`: the nearest, or else all of them."""
    names = list(choices)
    near = difflib.get_close_matches(str(word).lower()[:100], names, n=1)
    return f"did you mean {near[0]}?" if near else "use one of " + ", ".join(names)


def check_choice(name: str, value: object, choices: Iterable[str]) -> str:
    """`value` as a str, if it is one of `choices`. `name` is the Python argument, or a phrase."""
    names, word = list(choices), _scalar(value)
    if not isinstance(word, str) or word not in names:
        remedy = suggest(word if isinstance(word, str) else "", names)
        raise InputError(f"{_subject(name)} {quote(value)} is unknown; {remedy}", (name,))
    return names[names.index(word)]


def check_integer(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int. Whole numbers of any type pass, because Companion users type 1e6."""
    number = _real(value)
    if number is not None and low <= number <= high and number == int(number):
        return int(number)
    raise refusal(name, value, f"a whole number from {low} to {high}")


def check_number(name: str, value: object, low: float, high: float) -> float:
    """`value` as a float, if it is a real number of any type from `low` to `high`."""
    number = _real(value)
    if number is not None:
        try:
            rounded = float(number)
        except OverflowError:
            rounded = math.inf if number > 0 else -math.inf
        if low <= rounded <= high:
            return rounded
    raise refusal(name, value, f"a number from {low:g} to {high:g}")


def check_flag(name: str, value: object) -> bool:
    """`value` as a bool. Text is refused, because "false" would count as true."""
    flag = _scalar(value)
    if flag is None or (isinstance(flag, int) and flag in (0, 1)):
        return bool(flag)
    raise refusal(name, value, "True or False")


def check_path(name: str, value: object) -> str:
    """The file name in a str, bytes or Path."""
    path = _scalar(value)
    if isinstance(path, str | bytes | os.PathLike):
        text = os.fsdecode(path)
        if text and "\0" not in text:
            return text
    raise refusal(name, value, "a file name")


def check_list(name: str, value: object, wanted: str, most: int = 1 << 20) -> list[Any]:
    """The members of a list, tuple, array, range or generator, of which there may be `most`."""
    members = _scalar(value)
    if isinstance(members, Iterable) and not isinstance(members, str | bytes | Mapping):
        listed = list(itertools.islice(members, most + 1))
        if len(listed) <= most:
            return listed
    raise refusal(name, value, wanted)


def check_optional_path(name: str, value: object) -> str:
    """Like `check_path`, but None and empty text give empty text."""
    is_absent = value is None or (isinstance(value, str | bytes) and not value)
    return "" if is_absent else check_path(name, value)


def refusal(name: str, value: object, wanted: str) -> InputError:
    """The error for an argument that is not what is `wanted`, such as "a list of numbers"."""
    is_text = isinstance(_scalar(value), str | bytes) and "number" in wanted
    shown = f"the text {quote(value)}" if is_text else quote(value)
    return InputError(f"{_subject(name)} is {shown}; give {wanted}", (name,))


def _subject(name: str) -> str:
    return f"`{name}`" if re.fullmatch(r"[a-z][\w-]*", name) else name


def _scalar(value: object) -> object:
    """The Python value in a NumPy scalar or 0-d array. NumPy is too slow to import here."""
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        return value.item()
    return value


def _real(value: object) -> float | None:
    """`value` if it is a real number, exact if it was. Neither NaN nor a bool is one."""
    number = _scalar(value)
    if isinstance(number, decimal.Decimal):
        return None if number.is_nan() else number  # type: ignore[return-value]
    if isinstance(number, numbers.Real) and not isinstance(number, bool) and number == number:
        return number  # type: ignore[return-value]
    return None


def require(module: str, package: str, purpose: str) -> ModuleType:
    """Import a module that only some features need, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        is_broken = error.name != module.partition(".")[0]
        raise IcpmError(
            f"{purpose} needs the Python package {package} ({error}); "
            f"install it with: {install_command(package, is_broken)}"
        ) from None
