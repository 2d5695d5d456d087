"""Error curves in CSV and JSON files. Either kind holds all that is needed to resume a sweep."""

from __future__ import annotations

import csv
import io
import json
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from icpm.curves.rows import ALWAYS_SET, COLUMNS, OPTIONAL, Row
from icpm.curves.sweep import AXES, Sweep
from icpm.errors import InputError, quote
from icpm.files import check_writable, write_text
from icpm.scenario.save import to_document
from icpm.version import __version__

FORMAT = "gr-icpm curves 1"
MAX_FILE_BYTES = 1 << 28
# Users name these, so a spreadsheet might take them for formulas, numbers or dates.
_NAMES = ("scenario", "receiver", "fec")
_BOOLEANS = {"true": True, "false": False}


def check_output(path: str | os.PathLike[str]) -> Path:
    if Path(path).suffix.lower() not in (".csv", ".json"):
        raise InputError(f"cannot tell the format of {path}; end its name in .csv or .json")
    return check_writable(path)


def json_document(sweeps: Sequence[Sweep], rows: list[Row], complete: bool) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": __version__,
        "seed": sweeps[0].chain.seed,
        "complete": complete,
        "scenarios": list(_definitions(sweeps).values()),
        "points": rows,
    }


def _definitions(sweeps: Sequence[Sweep]) -> dict[str, dict[str, Any]]:
    return {
        sweep.name: {
            "name": sweep.name,
            "snr_definition": sweep.snr_definition,
            "scenario": to_document(sweep.chain.scheme),
        }
        for sweep in sweeps
    }


def save_rows(path: Path, sweeps: Sequence[Sweep], rows: list[Row], complete: bool) -> None:
    if path.suffix.lower() == ".json":
        write_text(path, json.dumps(json_document(sweeps, rows, complete), indent=1) + "\n")
        return
    text, definitions = io.StringIO(), _definitions(sweeps)
    writer = csv.writer(text)
    writer.writerow([*COLUMNS, "format", "version", "definition"])
    for row in rows:
        first = definitions.pop(row["scenario"], None)
        cells = [_cell(key, row[key]) for key in COLUMNS]
        writer.writerow([*cells, FORMAT, __version__, first and json.dumps(first["scenario"])])
    # Excel reads UTF-8 only after a byte-order mark, which other programs are better off without.
    write_text(path, ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue())


def _cell(key: str, value: Any) -> Any:
    if key in _NAMES and (not value[0].isalpha() or value.lower() in _BOOLEANS):
        return "'" + value
    return str(value).lower() if isinstance(value, bool) else value


def load_rows(path: Path) -> list[Row]:
    """The rows of a file that `save_rows` wrote; none if the file is empty."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
        if len(raw) > MAX_FILE_BYTES:
            raise ValueError(f"it is over {MAX_FILE_BYTES >> 20} MB")
        text = _decode(raw).strip()
        return _json_rows(text) if text.startswith("{") else _csv_rows(text)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path") from None
    except (ValueError, OverflowError, RecursionError, csv.Error) as error:
        raise InputError(
            f"{path} is not a file of curves as gr-icpm saves them ({error}); choose another file"
        ) from None


def load_overlays(paths: Sequence[str], axis: str) -> list[Row]:
    """The rows of saved curves that are to share a plot whose `axis` is "es" or "eb"."""
    rows = []
    for path in paths:
        saved = load_rows(Path(os.path.expanduser(path)))
        if {row["axis"] for row in saved} != {AXES[axis]}:
            raise InputError(
                f"{path} holds no curves against {AXES[axis]}; save some with the same `axis`"
            )
        rows += saved
    return rows


def _decode(raw: bytes) -> str:
    return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")


def _json_rows(text: str) -> list[Row]:
    document = json.loads(text)
    _check_format(document.get("format"))
    points = document.get("points")
    if not (points and isinstance(points, list) and all(isinstance(p, dict) for p in points)):
        raise ValueError("it has no points")
    return [_typed(point) for point in points]


def _csv_rows(text: str) -> list[Row]:
    """A spreadsheet may have saved the file again, with another separator or empty rows."""
    if not text:
        return []
    separator = max(",;\t", key=text.splitlines()[0].count)
    header, *lines = csv.reader(
        io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True
    )
    keys, rows = [key.strip().lower() for key in header], []
    for line in filter(lambda line: "".join(line).strip(), lines):
        cells = dict(zip(keys, line, strict=False))
        _check_format(cells.get("format"))
        rows.append(_typed(cells | {key: cells.get(key, "").removeprefix("'") for key in _NAMES}))
    if not rows:
        raise ValueError("it has no points")
    return rows


def _check_format(name: object) -> None:
    if name is None:
        raise ValueError("it has no `format` field at the top")
    if name != FORMAT:
        raise ValueError(f"its format is {quote(name)}, and this version reads {FORMAT!r}")


def _typed(cells: dict[str, Any]) -> Row:
    row: Row = {}
    for key, kind in COLUMNS.items():
        if key not in cells and key not in OPTIONAL:
            raise ValueError(f"a point has no {key}")
        text = "" if cells.get(key) is None else str(cells[key])
        try:
            row[key] = _value(kind, text) if text or key in ALWAYS_SET else None
        except (ValueError, KeyError):
            raise ValueError(f"{key} is {quote(text)}") from None
    return row


def _value(kind: type, text: str) -> Any:
    text = text.removesuffix(".0") if kind is int else text
    value = _BOOLEANS[text.lower()] if kind is bool else kind(text)
    if not text or min(text) < " " or (kind is float and not math.isfinite(value)):
        raise ValueError(text)
    return value
