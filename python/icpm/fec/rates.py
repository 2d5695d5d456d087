"""Code rates as users give them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction

from icpm.coding.problem import MAX_MESSAGES
from icpm.errors import InputError, check_number, quote

RateLike = float | Fraction | str
CodeRateLike = RateLike | Mapping[int, RateLike] | Sequence[RateLike] | None

#: The key of the rate for all messages that have none of their own.
OTHERS = 0
_LOWEST, _HIGHEST = 1 / 100, 9 / 10
_FORMS = "give R for all messages or N=R for message N, with R such as 2/3 or 0.66"


def parse_code_rates(code_rate: CodeRateLike) -> dict[int, float]:
    """{message: rate} for a rate, for a mapping, or for text such as "1/3, 1=9/10".

    A list of several plain rates gives those of messages 1, 2 and so on.

    >>> parse_code_rates("0.25, x2 = 3/4"), parse_code_rates([0.5, "1/4"])
    ({0: 0.25, 2: 0.75}, {1: 0.5, 2: 0.25})
    """
    rates: dict[int, float] = {}
    for key, value in _entries(code_rate):
        message = _message(key)
        whose = "all messages" if message == OTHERS else f"message {message}"
        rate = _rate(value, whose)
        if rates.setdefault(message, rate) != rate:
            raise _error(f"gives two rates for {whose}; {_FORMS}")
    return rates


def _error(text: str) -> InputError:
    return InputError(f"`code_rate` {text}", ("code_rate",))


def _entries(code_rate: object) -> Iterator[tuple[object, object]]:
    if isinstance(code_rate, Mapping):
        yield from code_rate.items()
    elif isinstance(code_rate, str):
        yield from _text_entries(code_rate)
    elif isinstance(code_rate, Iterable) and getattr(code_rate, "shape", None) != ():
        items = list(code_rate)
        if len(items) == 1 or any("=" in str(item) for item in items):
            for item in items:
                yield from _entries(item)
        else:
            yield from enumerate(items, 1)
    elif code_rate is not None:
        yield OTHERS, code_rate


def _text_entries(text: str) -> Iterator[tuple[object, str]]:
    """(message, rate) for each R or N=R in `text`, both still unchecked."""
    text = re.sub(r"(?<![\d./])0,(?=\d)", "0.", text)  # no rate is 0, so that is a decimal comma
    words = re.sub(r"([=/])", r" \1 ", text).replace(",", " ").replace(";", " ").split()
    for entry in re.sub(r" ?([=/]) ?", r"\1", " ".join(words)).split():
        message, equals, rate = entry.rpartition("=")
        if equals and not message.strip("xX0"):
            raise _error(f"{quote(entry)} names no message; they are numbered from 1")
        yield (message if equals else OTHERS), rate


def _message(key: object) -> int:
    found = re.fullmatch(r"[xX]?([0-9]{1,9})", str(key).strip())
    if not found:
        raise _error(f"names the message {quote(key)}; {_FORMS}")
    if int(found[1]) > MAX_MESSAGES:
        raise _error(f"names message {found[1]}, but a scenario has at most {MAX_MESSAGES}")
    return int(found[1])


def _rate(value: object, whose: str) -> float:
    number = value
    if isinstance(value, str):
        top, slash, bottom = value.partition("/")
        try:
            number = float(top) / float(bottom if slash else 1)
        except (ValueError, ZeroDivisionError):
            raise _error(f"{quote(value)} cannot be read; {_FORMS}") from None
    try:
        # The slack lets a rate through that was rounded to whole bytes, or to single precision.
        return check_number("code_rate", number, _LOWEST - 1e-6, _HIGHEST + 2e-4)
    except InputError:
        raise _error(f"is {quote(value)} for {whose}; give a rate from 1/100 to 9/10") from None
