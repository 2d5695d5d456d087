"""Power delay profiles: the standard ones, and the user's own."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from icpm.errors import InputError, check_choice, check_number, quote

MAX_PATHS = 64
SECONDS = {"ps": 1e-12, "ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0}

# Delays in ns and powers in dB. EPA, EVA and ETU are from 3GPP TS 36.104, annex B.2, and TU6 is
# COST 207's typical urban profile.
_STANDARD = {
    "epa": ((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8)),
    "eva": (
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9),
    ),
    "etu": ((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7)),
    "tu6": ((0, 200, 500, 1600, 2300, 5000), (-3, 0, -2, -6, -8, -10)),
}
PROFILES = tuple(_STANDARD)

_QUANTITY = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?([a-zµμ]*)"

Numbers = str | float | Iterable[float]


@dataclass(frozen=True, eq=False)
class DelayProfile:
    """Paths at `delays_s` seconds whose mean `powers`, which are linear, add up to 1."""

    name: str
    delays_s: np.ndarray
    powers: np.ndarray


def standard_profile(name: str) -> DelayProfile:
    """One of PROFILES."""
    name = check_choice("profile", name.lower() if isinstance(name, str) else name, PROFILES)
    delays_ns, powers_db = _STANDARD[name]
    return DelayProfile(name.upper(), np.array(delays_ns) * 1e-9, _shares(powers_db))


def custom_profile(delays: Numbers, powers_db: Numbers | None, symbol_rate: float) -> DelayProfile:
    """The user's paths, which are equally strong if there are no `powers_db`.

    Delays are seconds, or text with units, where `sym` is a period of `symbol_rate`.

    >>> custom_profile("0, 1.5 us, 2sym", "0 -3 -6", 1e6).delays_s.tolist()
    [0.0, 1.5e-06, 2e-06]
    """
    seconds = _numbers("delays", delays, SECONDS | {"sym": 1 / symbol_rate}, "0,200ns,1.5us")
    if not 1 <= len(seconds) <= MAX_PATHS:
        raise InputError(f"`delays` lists {len(seconds)} paths; give 1 to {MAX_PATHS}")
    if not all(0 <= delay < 1 for delay in seconds):
        raise InputError(
            f"`delays` is {quote(delays)}; give seconds from 0 to below 1, or add a unit, "
            "as in 0,200ns,1.5us or 0,2sym"
        )
    levels = [0.0] * len(seconds)
    if powers_db is not None:
        levels = _numbers("powers_db", powers_db, {"db": 1.0}, "0,-3,-6")
    if len(levels) != len(seconds):
        raise InputError(
            f"`delays` lists {len(seconds)} paths and `powers_db` lists {len(levels)}; "
            "give a power for each delay"
        )
    levels = [check_number("powers_db", level, -200, 200) for level in levels]
    name = "1 path" if len(seconds) == 1 else f"{len(seconds)} paths"
    return DelayProfile(name, np.array(seconds), _shares(levels))


def _shares(powers_db: Iterable[float]) -> np.ndarray:
    powers = 10 ** (np.array(powers_db) / 10)
    return powers / powers.sum()


def _numbers(name: str, given: Any, units: dict[str, float], example: str) -> list[float]:
    """Numbers from a list, or from text in which one without a unit takes the next one's."""
    if not isinstance(given, str):
        values = np.ravel(np.asarray(given, object)).tolist()
        return [check_number(name, value, -np.inf, np.inf) for value in values]
    text = " ".join(re.sub(r"[\[\](),;]", " ", given.lower().replace("−", "-")).split())
    quantities = [re.fullmatch(_QUANTITY, word) for word in re.split(r" (?![a-zµμ])", text)]
    values, scale = [], 1.0
    for quantity in reversed(quantities):
        if quantity is None or (quantity[2] and quantity[2] not in units):
            raise InputError(f"`{name}` is {quote(given)}; give a list such as {example}")
        scale = units.get(quantity[2], scale)
        values.append(float(quantity[1]) * scale)
    return values[::-1]
