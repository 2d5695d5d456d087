"""Between a coded scheme and the fields of format 2's header that announce it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from functools import lru_cache

from icpm.errors import InputError
from icpm.fec.rates import OTHERS, parse_code_rates
from icpm.fec.registry import FEC_NAMES, fec_from_header, make_fec
from icpm.phy.chain import CodedScheme
from icpm.phy.scheme import Scheme
from icpm.transport.settings import LinkSettings
from icpm.waveform.header import CONTENTS, Header

_ALIST = 15
_CONTENT_WORDS = {
    "carousel": "files",
    "fountain": "files",
    "packets": "live packets",
    "test-pattern": "a test pattern",
    "symbols": "a stream of symbols",
}


class Mismatch(Exception):
    """What the transmitter uses that this receiver cannot, with the remedy."""


def design_number(fingerprint: bytes) -> int:
    return int.from_bytes(fingerprint[:3], "big")


def design_of(coded: CodedScheme) -> int:
    """A header's `design`. It covers a code from a file too, which the header cannot describe."""
    return design_number((coded if coded.fec.number == _ALIST else coded.scheme).fingerprint)


def header_for(coded: CodedScheme, content: str) -> Header:
    """The header of the first frame; later ones differ in `position`."""
    number = CONTENTS.index(content)
    return Header(number, coded.fec.number, design_of(coded), info_bytes=coded.header_info_bytes)


def check_content(header: Header, *expected: str) -> str:
    """What the frame carries, which must be one of `expected`."""
    if header.content >= len(CONTENTS):
        raise Mismatch("a kind of content that this release does not know; upgrade gr-icpm")
    content = CONTENTS[header.content]
    if content not in expected:
        theirs, ours = _CONTENT_WORDS[content], _CONTENT_WORDS[expected[0]]
        raise Mismatch(f"the link for {theirs}, not {ours}; set both ends to the same")
    return content


def announced(scheme: Scheme, header: Header, settings: LinkSettings) -> CodedScheme:
    """`scheme` with the channel code that `header` announces, which `settings` must allow."""
    if header.phase:
        raise Mismatch("a plan; give both ends the plan in place of the scenario")
    given = None if settings.fec is None else CodedScheme(scheme, settings.code)
    if given is not None and given.fec.number != header.fec:
        code = fec_from_header(header.fec, header.info_bytes)
        theirs = "another channel code" if code is None else f"`fec={code.name}`"
        raise Mismatch(f"{theirs}, not {given.fec.name}; give the same `fec`, or leave it out")
    if header.fec == _ALIST and given is None:
        raise Mismatch("a channel code from an alist file; give that file as `fec`")
    coded = given if header.fec == _ALIST else _rebuilt(scheme, header.fec, header.info_bytes)
    ours = design_number(scheme.fingerprint) if coded is None else design_of(coded)
    if header.design != ours:
        same = "scenario and `fec`" if header.fec == _ALIST else "scenario"
        raise Mismatch(
            f"another design (fingerprint {header.design:06x}, not {ours:06x}); "
            f"give both ends the same {same}"
        )
    if coded is None:
        raise Mismatch("a channel code that this release does not know; upgrade gr-icpm")
    if given is not None:
        _check_rates(coded, given, parse_code_rates(settings.code_rate))
    return coded


def _check_rates(heard: CodedScheme, given: CodedScheme, rates: Mapping[int, float]) -> None:
    """A message for which `rates` has no entry may have any rate."""
    for message in range(1, heard.scheme.problem.messages + 1):
        is_given = message in rates or OTHERS in rates
        if is_given and heard.info_bits(message) != given.info_bits(message):
            raise Mismatch(
                f"other code rates: {heard.fec.rate(message):.4g} for message {message}, not "
                f"{given.fec.rate(message):.4g}; give the same `code_rate`, or leave it out"
            )


def possible_codes(scheme: Scheme, settings: LinkSettings) -> Iterator[CodedScheme]:
    """One of each kind of channel code that a header may announce, for warming up its kernels."""
    for fec in FEC_NAMES if settings.fec is None else [settings.code]:
        with contextlib.suppress(InputError):  # not every code fits every scheme
            yield CodedScheme(scheme, make_fec(fec))


@lru_cache(maxsize=16)
def _rebuilt(scheme: Scheme, number: int, info_bytes: tuple[int, ...]) -> CodedScheme | None:
    if len(info_bytes) not in (0, 1, scheme.problem.messages):
        return None
    code = fec_from_header(number, info_bytes)
    try:
        return None if code is None else CodedScheme(scheme, code)
    except InputError:
        return None
