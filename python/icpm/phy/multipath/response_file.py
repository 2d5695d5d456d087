"""Reading a measured response from a table, as instruments and spreadsheets save it."""

from __future__ import annotations

import csv
import itertools
import math
import os
import re
import unicodedata
from pathlib import Path

import numpy as np

from icpm.errors import InputError, check_path, quote
from icpm.files import PathLike
from icpm.phy.multipath.measured import MeasuredResponse
from icpm.phy.multipath.profiles import SECONDS

MAX_BYTES = 16 << 20
MAX_POINTS = 16_384
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
#: The name of a first column, without spaces or punctuation: its axis, and its unit.
_AXES = {
    **dict.fromkeys(("tap", "sample"), ("tap", 1.0)),
    **dict.fromkeys(("tone", "subcarrier"), ("tone", 1.0)),
    **{
        name + unit: ("delay", scale)
        for name in ("delay", "time")
        for unit, scale in (SECONDS | {"": 1.0}).items()
    },
    **{
        name + unit: ("frequency", scale)
        for name in ("frequency", "freq")
        for unit, scale in (_HERTZ | {"": 1.0}).items()
    },
}
_PARTS = {"re": "re", "real": "re", "im": "im", "imag": "im", "db": "db", "deg": "deg"}
_GAIN = re.compile(r"(?:rx([1-8]))?(?:tx([1-8]))?(?:gain|mag|magnitude|phase)?(\w+)")
_SPACING = re.compile(
    r"(?:(?<![\d.,])(\d{1,12}(?:[.,]\d{1,12})?) ?([kmg]?hz) apart"
    r"|spacing\W{1,4}(\d{1,12}(?:[.,]\d{1,12})?) ?([kmg]?hz))"
)
# A spreadsheet's #N/A or #VALUE! is a bad cell, not a comment.
_COMMENT = re.compile(r"#(?!n/a|[\w/]{3,9}[!?]|##).*|^```.*")
_LAYOUT = "a header such as delay_ns,re,im or frequency_hz,rx1_tx1_re,rx1_tx1_im"


def read_response(path: PathLike) -> MeasuredResponse:
    """The impulse or frequency response in a CSV file; docs/channels.md gives the layout."""
    path = check_path("response", path)
    try:
        with open(os.path.expanduser(path), "rb") as file:
            raw = file.read(MAX_BYTES + 1)
        if len(raw) > MAX_BYTES:
            raise InputError(f"over the limit of {MAX_BYTES >> 20} MB; keep fewer points")
        return _parse(Path(path).name, _lines(raw))
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path") from None
    except csv.Error:
        raise InputError(f"{path} is not a table; save it as CSV, with {_LAYOUT}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _lines(raw: bytes) -> list[str]:
    encoding = "utf-8-sig"
    if raw[:2] in (b"\xff\xfe", b"\xfe\xff"):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:  # only comments and the µ of µs are not ASCII
        text = raw.decode("latin-1")
    text = unicodedata.normalize("NFKC", text).rstrip("\x1a\0").lower().replace("−", "-")
    return re.split(r"\r\n?|\n", text)


def _cells(line: str, separator: str) -> list[str]:
    line = _COMMENT.sub("", line)
    if separator == " ":
        line = " ".join(line.split())
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip().lstrip("'") for cell in cells]


def _word(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell)


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    """The header's line number, separator and names. NumPy writes it as a comment."""
    for number, line in enumerate(lines[:1000], 1):
        for separator in ",;\t| ":
            names = [_word(cell) for cell in _cells(line.lstrip("#% "), separator)]
            if any(name in _AXES for name in names) and any(map(_gain_column, names)):
                return number, separator, names
    raise InputError(f"no line names the columns; begin with {_LAYOUT}")


def _gain_column(name: str) -> tuple[int, int, str] | None:
    """The receive antenna and the transmit antenna, both from 1, and the part of the gain."""
    found = _GAIN.fullmatch(name)
    if found is None or found[3] not in _PARTS:
        return None
    return int(found[1] or 1), int(found[2] or 1), _PARTS[found[3]]


def _parse(name: str, lines: list[str]) -> MeasuredResponse:
    header, separator, names = _find_header(lines)
    axes = [each for each in names if each in _AXES]
    gain_names = [each for each in names if each not in _AXES and _gain_column(each)]
    if len(axes) > 1 or len({_gain_column(each) for each in gain_names}) < len(gain_names):
        raise InputError(f"line {header} names the axis or a gain twice; keep one of each")
    for stray in (each for each in names if each[:2] in ("rx", "tx") and each not in gain_names):
        raise InputError(f"column {quote(stray)} is unknown; number antennas 1 to 8, in {_LAYOUT}")
    rows, marks = [], set()
    for number, line in enumerate(lines[header:], header + 1):
        if not any(cells := _cells(line, separator)):
            continue
        if any(cells[len(names) :]):
            raise InputError(f"line {number} has more cells than the header; mend it")
        by_name = dict(zip(names, cells, strict=False))
        rows.append([_number(by_name.get(key, ""), key, number) for key in axes + gain_names])
        marks |= {mark for key in axes + gain_names for mark in ".," if mark in by_name[key]}
        if len(marks) > 1:
            raise InputError(
                f"by line {number}, numbers hold both points and commas; "
                "save them without thousands separators"
            )
        if len(rows) > MAX_POINTS:
            raise InputError(f"over the limit of {MAX_POINTS} points; keep fewer")
    if not rows:
        raise InputError("there are no numbers under the header; add a line for each point")
    points, *columns = np.array(sorted(rows)).T
    if len(repeated := points[1:][np.diff(points) == 0]):
        raise InputError(f"{axes[0]} {repeated[0]:g} comes twice; keep one measurement")
    gains = _gains(dict(zip(map(_gain_column, gain_names), columns, strict=True)))
    axis, unit = _AXES[axes[0]]
    if axis in ("tone", "frequency"):
        axis, points = _centred(axis, points * unit, " ".join(lines[:header]))
        return MeasuredResponse(name, axis, points, gains)
    return MeasuredResponse(name, axis, points * unit, gains)


def _number(cell: str, column: str, line: int) -> float:
    try:
        value = float(cell.replace(",", "."))  # a comma inside a cell is a decimal comma
    except ValueError:
        value = math.nan
    if not abs(value) < 1e100:
        raise InputError(f"line {line}: {column} is {quote(cell)}; give a number")
    return value


def _gains(columns: dict[tuple[int, int, str] | None, np.ndarray]) -> np.ndarray:
    rx, tx = np.max([key[:2] for key in columns if key], axis=0)
    gains = []
    for pair in itertools.product(range(1, rx + 1), range(1, tx + 1)):
        part = {key[2]: values for key, values in columns.items() if key and key[:2] == pair}
        if {"re", "im"} <= part.keys():
            gains.append(part["re"] + 1j * part["im"])
        elif {"db", "deg"} <= part.keys():
            amplitude = 10 ** (np.minimum(part["db"], 2000) / 20)
            gains.append(amplitude * np.exp(1j * np.radians(part["deg"])))
        else:
            stem = "rx{}_tx{}_".format(*pair) if rx * tx > 1 else ""
            raise InputError(f"give the columns {stem}re and {stem}im, or {stem}db and {stem}deg")
    return np.array(gains).T.reshape(-1, rx, tx)


def _centred(axis: str, points: np.ndarray, heading: str) -> tuple[str, np.ndarray]:
    """Frequencies from the centre, or tones if the `heading` gives no spacing."""
    if len(points) < 2:
        raise InputError("a frequency response needs two points or more; add some")
    straddles = points[0] < 0 < points[-1]
    if axis == "frequency":
        return axis, points if straddles else points - (points[0] + points[-1]) / 2
    if not straddles:  # from 0 they might be in ascending order, or in an FFT's
        raise InputError("number the tones from the centre, as in -28 to 28")
    if found := _SPACING.search(heading):
        value, unit = filter(None, found.groups())
        if spacing := float(value.replace(",", ".")) * _HERTZ[unit]:
            return "frequency", points * spacing
    return axis, points
