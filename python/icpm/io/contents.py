"""What a recording says of itself, in whichever way it says it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from icpm.io.datatypes import CF32, Datatype, find_datatype

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_([1-9]\d{0,11})_([1-9]\d{0,9})_fc")
_RTL_433 = re.compile(r"_([1-9]\d{0,3}(?:\.\d+)?)M_([1-9]\d{0,4})k$")
# SDR++, SDR# and HDSDR.
_CENTRE = re.compile(r"(?:baseband|SDRSharp|HDSDR)(?:_\w+)?_([1-9]\d{0,11})(k?)Hz")


@dataclass(frozen=True)
class Capture:
    """A stretch of samples that lie together in the file and share one tuning.

    Attributes:
        first_byte: Where it starts in the file.
        size: Its length in bytes; None if it runs to the end.
        frequency: The centre frequency in Hz, if that is known.
        follows_gap: Whether the recorder lost samples just before it.
    """

    first_byte: int = 0
    size: int | None = None
    frequency: float | None = None
    follows_gap: bool = False


@dataclass(frozen=True)
class Contents:
    """The layout of a recording. What is None is not stated.

    Attributes:
        origin: Where this was learnt, as in "its WAV header".
        warning: How the file disagrees with that, if it does and can still be read.
    """

    origin: str
    datatype: Datatype | None = None
    antennas: int | None = None
    sample_rate: float | None = None
    captures: tuple[Capture, ...] = (Capture(),)
    warning: str = ""


def contents_by_name(path: Path) -> Contents:
    """What the suffix tells, and what well-known recorders put in their files' names.

    >>> found = contents_by_name(Path("g001_433.92M_250k.cu8"))
    >>> str(found.datatype), found.sample_rate, found.captures[0].frequency
    ('cu8', 250000.0, 433920000.0)
    """
    datatype = find_datatype(path.suffix)
    frequency = rate = None
    if match := _GQRX.search(path.stem):
        datatype, frequency, rate = datatype or CF32, float(match[1]), float(match[2])
    elif match := _RTL_433.search(path.stem):
        frequency, rate = float(match[1] + "e6"), float(match[2] + "e3")
    elif match := _CENTRE.search(path.stem):
        frequency = float(match[1]) * (1e3 if match[2] else 1)
    return Contents("its name", datatype, None, rate, (Capture(frequency=frequency),))
