"""Parity-check matrices in MacKay's alist format."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from icpm.errors import InputError, quote
from icpm.fec.ldpc.code import MAX_LENGTH, LdpcCode

MAX_BYTES = 32 << 20
_SNIFFED_BYTES = 1 << 20


def read_alist(path: Path) -> LdpcCode:
    """The code in a file, with or without zero padding, and with bits or checks listed first."""
    data = b""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise InputError(f"larger than the limit of {MAX_BYTES >> 20} MiB; is it an alist?")
        return _parse(_Numbers(data), path.name)
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}); give an alist file") from None
    except InputError as error:
        raise InputError(f"{path}: {_other_format(data) or error}") from None


def _other_format(data: bytes) -> str | None:
    """What to say of a file that holds a matrix in another way, if it does."""
    lines = (re.split("[#%]", line)[0] for line in _text(data[:_SNIFFED_BYTES]).splitlines())
    cut_short = len(data) > _SNIFFED_BYTES
    rows = [words for line in lines if (words := re.findall(r"-?[\d.]+(?:e[+-]?\d+)?|-", line))]
    rows = rows[:-1] if cut_short else rows
    # The first line may give the sizes. An alist's second line is two numbers, unlike the others.
    if len(rows) < 2 or len({len(row) for row in rows[1:]}) > 1:
        return None
    entries = {word for row in rows[1:] for word in row}
    if len(rows[1]) == 1 and all(re.fullmatch("[01]{3,}", word) for word in entries):
        entries = {"0", "1"}
    elif len(rows[1]) < 3:
        return None
    if all(re.fullmatch(r"[01](\.0*)?(e[+-]?0+)?", word) for word in entries):
        found, remedy = "a dense matrix of 0s and 1s", "convert it"
    else:
        found, remedy = "the shifts of a quasi-cyclic matrix", "expand it, and save it as one"
    return (
        f"this looks like {found}, but `fec` takes MacKay's alist format, which lists the places "
        f"of the 1s in each column and row; {remedy}"
    )


def _text(data: bytes) -> str:
    # Numbers are ASCII, so without marks and zero bytes every Unicode encoding reads alike.
    text = data.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").decode(errors="replace")
    return text.rstrip("\x1a")


def format_alist(code: LdpcCode) -> str:
    columns: list[list[int]] = [[] for _ in range(code.length)]
    for check, bits in enumerate(code.checks, 1):
        for bit in bits:
            columns[bit].append(check)
    sides = columns, [[bit + 1 for bit in bits] for bits in code.checks]
    widths = [max(map(len, side)) for side in sides]
    lines = [[len(side) for side in sides], widths, *([*map(len, side)] for side in sides)]
    for side, width in zip(sides, widths, strict=True):
        lines += [entries + [0] * (width - len(entries)) for entries in side]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


class _Numbers:
    """The whole numbers of a file, in order; `line` is where the last one stood."""

    def __init__(self, data: bytes) -> None:
        self.line = 1
        self._words = self._split(_text(data))

    def _split(self, text: str) -> Iterator[str]:
        for self.line, content in enumerate(text.splitlines(), 1):
            yield from re.findall(r"[^\s,;]+", re.split("[#%]", content)[0])

    def error(self, message: str) -> InputError:
        return InputError(f"line {self.line}: {message}")

    def take(self, what: str, highest: int, skip_zeros: bool = False) -> int:
        for word in self._words:
            if not (word.isascii() and word.isdecimal() and len(word) < 10) or int(word) > highest:
                raise self.error(
                    f"{what} is {quote(word)}; an alist has a whole number up to {highest} there"
                )
            if int(word) or not skip_zeros:
                return int(word)
        raise self.error(f"the file ends before {what}; copy the whole alist again")

    def check_end(self) -> None:
        for word in self._words:
            if word.strip("0"):
                raise self.error(f"{quote(word)} follows the last row; remove it")


def _parse(numbers: _Numbers, name: str) -> LdpcCode:
    sizes = [numbers.take("a size of the matrix", MAX_LENGTH) for _ in range(2)]
    widths = [numbers.take("a largest weight", MAX_LENGTH) for _ in range(2)]
    weights = [
        [numbers.take("a weight", width) for _ in range(size)]
        for size, width in zip(sizes, widths, strict=True)
    ]
    columns, rows = (
        [
            sorted(numbers.take("an index", other, skip_zeros=True) - 1 for _ in range(weight))
            for weight in side
        ]
        for side, other in zip(weights, sizes[::-1], strict=True)
    )
    numbers.check_end()
    by_column = {(row, column) for column, entries in enumerate(columns) for row in entries}
    by_row = {(row, column) for row, entries in enumerate(rows) for column in entries}
    if by_column != by_row:
        row, column = min(by_column ^ by_row)
        raise InputError(
            f"the lists of row {row + 1} and column {column + 1} disagree; "
            "both halves of an alist must give the same matrix, counting from 1"
        )
    checks = rows if len(rows) <= len(columns) else columns
    return LdpcCode(max(sizes), tuple(tuple(bits) for bits in checks if bits), name)
