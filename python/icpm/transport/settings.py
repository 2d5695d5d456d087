"""The choices that the two ends of a link make, and the frame format that follows from them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

from icpm.errors import check_choice
from icpm.fec.base import ChannelCode
from icpm.fec.registry import FecLike, make_fec
from icpm.phy.ostbc import STBC_NAMES, Ostbc, ostbc
from icpm.phy.scheme import Scheme
from icpm.waveform.base import DEFAULT_LEVEL_DB, Frame, Waveform, check_sps
from icpm.waveform.framer import Framer
from icpm.waveform.header import CONTENTS, Header
from icpm.waveform.registry import WAVEFORMS, make_waveform

REPAIRS = ("carousel", "fountain")
_WAVEFORM_SETTINGS = ("fft_size", "guard", "pilots")


@dataclass(frozen=True)
class LinkSettings:
    """What is None is the default at a transmitter, and is left to the header at a receiver.

    Attributes:
        stbc: The space-time code: "none" (the default), "alamouti", or "ostbc3" to "ostbc8".
        fec: The channel code: "none" (the default), a built-in code or an alist file.
        sps: Samples in a period of 1/Rs, 2 to 64.
        waveform: "single-carrier" (the default) or "ofdm".
        code_rate: For "nr-ldpc", the rate of all messages or {message: rate}; 1/2 by default.
        repair: How files make up for lost frames: "carousel" (the default) or "fountain".
        fft_size: For OFDM.
        guard: For OFDM, the guard interval in periods of 1/Rs.
        pilots: For single carrier, "normal" (the default), "sparse" or "dense".
    """

    stbc: str | None = None
    fec: FecLike = None
    sps: int = 2
    waveform: str | None = None
    code_rate: Any = None
    repair: str | None = None
    fft_size: int | None = None
    guard: int | None = None
    pilots: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "sps", check_sps(self.sps))
        for name, choices in (("stbc", STBC_NAMES), ("waveform", WAVEFORMS), ("repair", REPAIRS)):
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)

    @cached_property
    def code(self) -> ChannelCode:
        return make_fec("none" if self.fec is None else self.fec, self.code_rate)

    @property
    def ostbc(self) -> Ostbc:
        return ostbc(self.stbc or "none")

    @property
    def needs_format_2(self) -> bool:
        """Whether anything is chosen that format 1 does not have."""
        names = ("waveform", "code_rate", "repair", *_WAVEFORM_SETTINGS)
        return self.code.name == "nr-ldpc" or any(getattr(self, n) is not None for n in names)

    def with_none_as_any(self) -> LinkSettings:
        """For a receiver whose arguments are "none" by default: those are left to the header."""
        stbc = None if self.stbc == "none" else self.stbc
        code = make_fec(self.fec)
        return replace(self, stbc=stbc, fec=code if code.is_coded else None).for_receiver()

    def for_receiver(self) -> LinkSettings:
        """A receiver may be given `code_rate` alone, since only one code has a choice of rates."""
        is_implied = self.fec is None and self.code_rate is not None
        return replace(self, fec="nr-ldpc") if is_implied else self

    def make_waveform(self) -> Waveform:
        settings = {name: getattr(self, name) for name in _WAVEFORM_SETTINGS}
        return make_waveform(self.waveform or "single-carrier", **settings)

    def framer(self, peak: float, level_db: float = DEFAULT_LEVEL_DB) -> Framer:
        """The framer of format 2, for symbols no larger than `peak`."""
        return Framer(self.make_waveform(), self.ostbc, self.sps, level_db, peak)

    def mismatch(self, frame: Frame[Header]) -> str:
        """How a frame of format 2 differs from what is given here, with the remedy."""
        signal, header = frame.signal, frame.header
        assert signal is not None
        waveform = waveform_of(frame)
        content = CONTENTS[header.content] if header.content < len(CONTENTS) else None
        heard = {
            "stbc": STBC_NAMES[signal.antennas - 1],
            "waveform": waveform and waveform.name,
            "repair": content if content in REPAIRS else self.repair,
            **{name: getattr(waveform, name, None) for name in _WAVEFORM_SETTINGS},
        }
        for name, theirs in heard.items():
            if (ours := getattr(self, name)) not in (None, theirs):
                if theirs is None:
                    return f"`waveform={heard['waveform']}`, which has no `{name}`; leave that out"
                return f"`{name}={theirs}`, not {ours}; give the same, or leave it out"
        return ""


def waveform_of(frame: Frame[Any]) -> Waveform | None:
    """The waveform of a frame of format 2, with its settings."""
    return None if frame.signal is None else _waveform(frame.signal.waveform, frame.signal.settings)


@lru_cache(maxsize=16)
def _waveform(number: int, settings: int) -> Waveform | None:
    for kind in WAVEFORMS.values():
        if kind.number == number:
            return kind.from_settings(settings)
    return None


def peak_of(*schemes: Scheme) -> float:
    """A bound on the magnitude of the schemes' symbols; no unit-energy QAM reaches 2."""
    return 2.0 if any(scheme.modulation == "qam" for scheme in schemes) else 1.0
