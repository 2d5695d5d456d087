"""Parity-check matrices in MacKay's alist format."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from icpm.errors import InputError, quote
from icpm.fec.ldpc.code import MAX_LENGTH, LdpcCode

MAX_BYTES = 16 << 20


def read_alist(path: Path) -> LdpcCode:
    """The code in a file, with or without zero padding, and with bits or checks listed first."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise InputError(f"larger than the limit of {MAX_BYTES >> 20} MiB; is it an alist?")
        return _parse(_Numbers(data), path.name)
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}); give an alist file") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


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
        # Numbers are ASCII, so without marks and zero bytes every Unicode encoding reads alike.
        text = data.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").decode(errors="replace")
        self.line = 1
        self._words = self._split(text.rstrip("\x1a"))

    def _split(self, text: str) -> Iterator[str]:
        for self.line, content in enumerate(text.splitlines(), 1):
            yield from re.findall(r"[^\s,;]+", re.split("[#%]", content)[0])

    def error(self, message: str) -> InputError:
        return InputError(f"line {self.line}: {message}")

    def take(self, what: str, highest: int, skip_zeros: bool = False) -> int:
        for word in self._words:
            if not re.fullmatch("[0-9]{1,9}", word) or int(word) > highest:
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
