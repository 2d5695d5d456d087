"""The channel codes by name, and by their number in a frame's header."""

from __future__ import annotations

import functools
import os
from collections.abc import Sequence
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

#: The built-in codes, each at its number in the header.
FEC_NAMES = ("none", "ldpc", "ldpc-irregular", "nr-ldpc")

# Name → (how many bits have each degree, checks, seed). Recordings depend on every entry.
_GROWN = {
    "ldpc": ({3: 4000}, 2000, 0),
    "ldpc-irregular": ({2: 1900, 3: 1900, 8: 200}, 2000, 0),
}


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
    rates = parse_code_rates(code_rate)
    if isinstance(fec, str) and fec.strip().casefold() == NrLdpc.name:
        return NrLdpc.of_rates(rates)
    code = _code_of_fixed_rates(fec)
    if rates:
        raise InputError(
            f"the channel code {quote(code.name)} has no choice of rate; "
            "use `fec=nr-ldpc`, or leave out `code_rate`",
            ("code_rate",),
        )
    return code


def fec_from_header(number: int, info_bytes: Sequence[int]) -> ChannelCode | None:
    """The code that a frame's header names, or None if it names none that can be built."""
    if number == NrLdpc.number:
        try:
            return NrLdpc(tuple(info_bytes))
        except InputError:
            return None
    if not 0 <= number < len(FEC_NAMES) or len(info_bytes):
        return None
    return make_fec(FEC_NAMES[number])


def _code_of_fixed_rates(fec: FecLike) -> ChannelCode:
    if isinstance(fec, ChannelCode):
        return fec
    if isinstance(fec, LdpcCode):
        return MatrixCode(fec)
    text = str(fec)
    word = text.strip().casefold()
    if word == "none":
        return NoCode()
    if word in _GROWN:
        return _grown(word)
    path = os.path.expanduser(text)
    if not os.path.isfile(path):
        raise InputError(
            f"`fec` {quote(text, 200)} is neither a built-in code nor a file; "
            f"use {', '.join(FEC_NAMES)} or the path of an alist file"
        )
    return MatrixCode(read_alist(Path(path)))


@functools.cache
def _grown(name: str) -> MatrixCode:
    return MatrixCode(progressive_edge_growth(name, *_GROWN[name]), FEC_NAMES.index(name))
