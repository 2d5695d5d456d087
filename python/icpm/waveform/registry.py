"""The waveforms of format 2, by name. A new waveform is one more row here."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from icpm.errors import InputError, check_choice
from icpm.waveform.base import Waveform
from icpm.waveform.ofdm.waveform import Ofdm
from icpm.waveform.single_carrier.waveform import SingleCarrier

_KINDS: list[Any] = [SingleCarrier, Ofdm]

WAVEFORMS: dict[str, type[Waveform]] = {kind.name: kind for kind in _KINDS}


def make_waveform(waveform: str, **settings: object) -> Waveform:
    """The waveform of this name. Settings that are None keep their defaults."""
    kind: Any = WAVEFORMS[check_choice("waveform", waveform, WAVEFORMS)]
    given = {name: value for name, value in settings.items() if value is not None}
    for name in given.keys() - {field.name for field in fields(kind)}:
        raise InputError(
            f"`{name}` means nothing for the {waveform} waveform; leave it out", (name,)
        )
    return kind(**given)
