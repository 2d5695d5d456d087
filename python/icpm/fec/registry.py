"""The channel codes by name, and by their number in a frame's header."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from icpm.errors import InputError, quote
from icpm.fec.base import ChannelCode, NoCode
from icpm.fec.ldpc.alist import read_alist
from icpm.fec.ldpc.channel_code import MatrixCode
from icpm.fec.ldpc.code import LdpcCode
from icpm.fec.ldpc.construction import progressive_edge_growth
from icpm.fec.nr.code import NrLdpc
from icpm.fec.rates import CodeRateLike as CodeRateLike
from icpm.fec.rates import parse_code_rates

FecLike = str | os.PathLike[str] | ChannelCode | LdpcCode | None


@functools.cache
def _grown(name: str, degrees: tuple[tuple[int, int], ...], checks: int) -> MatrixCode:
    """A code by progressive edge growth, with (degree, how many bits have it) for `degrees`."""
    return MatrixCode(
        progressive_edge_growth(name, dict(degrees), checks, 0), FEC_NAMES.index(name)
    )


#: What makes each built-in code at its default rates. A row's place is the code's number in the
#: header, and recordings depend on every entry, so a new code is one more row at the end.
CODES: dict[str, Callable[[], ChannelCode]] = {
    "none": NoCode,
    "ldpc": lambda: _grown("ldpc", ((3, 4000),), 2000),
    "ldpc-irregular": lambda: _grown("ldpc-irregular", ((2, 1900), (3, 1900), (8, 200)), 2000),
    "nr-ldpc": lambda: NrLdpc.of_rates({}),
}
FEC_NAMES = tuple(CODES)


def make_fec(fec: FecLike = "none", code_rate: CodeRateLike = None) -> ChannelCode:
    """The channel code that a name or a file stands for.

    Args:
        fec: One of FEC_NAMES, the path of an alist file, or a code. None is "none", the default.
        code_rate: For "nr-ldpc", the rate of all messages: a number, a Fraction or text such as
            "2/3". Or {message: rate}, where key 0 stands for all other messages. By default 1/2.

    Returns:
        The code.

    >>> make_fec("ldpc").info_bits(1), make_fec().is_coded
    (2000, False)
    >>> make_fec("nr-ldpc", {1: "9/10", 0: 0.25}).describe(3)
    'nr-ldpc of rates 0.9, 0.25, 0.25'
    """
    rates, code = parse_code_rates(code_rate), _at_default_rates(fec)
    return code.with_rates(rates) if rates else code


def fec_from_header(number: int, info_bytes: Sequence[int]) -> ChannelCode | None:
    """The code that a frame's header names, or None if it names none that can be built."""
    makers = list(CODES.values())
    return makers[number]().with_header(info_bytes) if 0 <= number < len(makers) else None


def _at_default_rates(fec: FecLike) -> ChannelCode:
    if isinstance(fec, ChannelCode):
        return fec
    if isinstance(fec, LdpcCode):
        return MatrixCode(fec)
    text = str(fec)
    word = text.strip().casefold()
    if word in CODES:
        return CODES[word]()
    path = os.path.expanduser(text)
    if not os.path.isfile(path):
        raise InputError(
            f"`fec` {quote(text, 200)} is neither a built-in code nor a file; "
            f"use {', '.join(FEC_NAMES)} or the path of an alist file"
        )
    return MatrixCode(read_alist(Path(path)))
