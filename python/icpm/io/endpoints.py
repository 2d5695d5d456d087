"""Where samples go to or come from, and the settings of the recording or radio there."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from icpm.errors import InputError, check_integer, check_number, quote, refusal, suggest
from icpm.io.datatypes import parse_datatype
from icpm.io.metadata import recording_paths
from icpm.io.pipes import STANDARD, is_pipe, is_standard_output
from icpm.io.recorder import container_of
from icpm.waveform.base import check_sps

RECORDINGS = ("sigmf", "file")
RADIOS = ("soapy", "uhd")
KINDS = (*RECORDINGS, "zmq", *RADIOS)
PLACES = "sigmf:PATH, file:PATH, file:-, zmq:ADDRESS, soapy:ARGS or uhd:ARGS"
DEFAULT_SAMPLE_RATE = 1e6

_LIMITS = {
    "sample_rate": (1, 1e10),
    "frequency": (1, 1e12),
    "gain": (-200, 200),
    "lo_offset": (-1e9, 1e9),
    "symbol_rate": (1, 5e9),
    "offset": (-5e9, 5e9),
    "bandwidth": (1, 1e10),
}
_RADIO_SETTINGS = ("gain", "antenna", "channels", "clock_source", "lo_offset", "bandwidth")


@dataclass(frozen=True)
class Endpoint:
    """A place for samples, and its settings. `sample_source` explains each.

    What is None or empty is left to the recording, the driver or a default.
    """

    where: str
    sample_rate: float | None = None
    frequency: float | None = None
    gain: float | None = None
    antenna: str = ""
    channels: tuple[int, ...] = ()
    clock_source: str = ""
    lo_offset: float = 0.0
    symbol_rate: float | None = None
    offset: float | None = None
    datatype: str = ""
    bandwidth: float | None = None
    sps: int = 2

    @classmethod
    def from_settings(cls, where: str, settings: Mapping[str, Any]) -> Endpoint:
        """The endpoint for a user's keyword arguments, of which None means the default."""
        names = [field.name for field in fields(cls)][1:]
        for name in settings:
            if name not in names:
                raise InputError(f"there is no setting {quote(name)}; {suggest(name, names)}")
        return cls(where, **{name: each for name, each in settings.items() if each is not None})

    def __post_init__(self) -> None:
        self._check_place()
        checked: dict[str, Any] = {"sps": check_sps(self.sps), "channels": self._channel_numbers()}
        for name, (low, high) in _LIMITS.items():
            if getattr(self, name) is not None:
                checked[name] = check_number(name, getattr(self, name), low, high)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        for name in ("antenna", "clock_source", "datatype"):
            if not isinstance(getattr(self, name), str):
                raise refusal(name, getattr(self, name), "a name")
        if self.datatype:
            parse_datatype(self.datatype)
        if not self.is_recording:
            self._refuse(["datatype"], "a recording's")
        if self.is_radio:
            self._check_radio()
        else:
            self._refuse(_RADIO_SETTINGS, "a radio's")

    def _check_place(self) -> None:
        if isinstance(self.where, os.PathLike):
            object.__setattr__(self, "where", f"file:{os.fsdecode(self.where)}")
        if not isinstance(self.where, str) or ":" not in self.where or "\0" in self.where:
            raise InputError(f"{quote(self.where, 200)} names no transport; give {PLACES}")
        if self.kind not in KINDS:
            raise InputError(
                f"there is no transport {quote(self.kind)}; {suggest(self.kind, KINDS)}"
            )
        if self.kind == "file" and not self.target:
            raise InputError("file: names no file; give one, as in file:capture.cu8, or file:-")

    def _channel_numbers(self) -> tuple[int, ...]:
        listed: Any = self.channels
        if isinstance(listed, str) or not isinstance(listed, Iterable):
            listed = [listed]
        channels = tuple(check_integer("a channel", each, 0, 255) for each in listed)
        if len(set(channels)) < len(channels):
            raise InputError(f"`channels` {channels} name one twice; list each once")
        return channels

    def _check_radio(self) -> None:
        if self.frequency is None:
            raise InputError(
                "a radio needs an explicit frequency; give one that you may use, in Hz, "
                "as in `frequency=2.45e9`"
            )
        if self.kind == "soapy" and "driver=" not in self.target.replace(" ", ""):
            raise InputError(
                f"{quote(self.where)} names no driver; give one, as in soapy:driver=hackrf "
                "(SoapySDRUtil --find lists them)"
            )

    def _refuse(self, names: Iterable[str], whose: str) -> None:
        for field in fields(self):
            if field.name in names and getattr(self, field.name) != field.default:
                raise InputError(
                    f"`{field.name}` is {whose} setting and means nothing for {self.kind}; "
                    "leave it out"
                )

    @property
    def kind(self) -> str:
        return self.where.partition(":")[0].strip().lower()

    @property
    def target(self) -> str:
        return self.where.partition(":")[2]

    @property
    def path(self) -> str | Path:
        """A recording's name. Only after file: does "-" stand for standard input or output."""
        return Path(STANDARD) if self.where.lower() == f"sigmf:{STANDARD}" else self.target

    @property
    def is_radio(self) -> bool:
        return self.kind in RADIOS

    @property
    def is_recording(self) -> bool:
        """Whether it is a file or a pipe."""
        return self.kind in RECORDINGS

    @property
    def is_pipe(self) -> bool:
        return self.kind == "file" and is_pipe(self.target)

    @property
    def is_standard_output(self) -> bool:
        """Whether samples that are sent here take up standard output."""
        return self.kind == "file" and is_standard_output(self.target)

    @property
    def is_live(self) -> bool:
        """Whether it may go on without end."""
        return self.is_pipe or not self.is_recording

    @property
    def container(self) -> str:
        """What a recording is written as here: "sigmf", "archive", "wav" or "raw"."""
        return "sigmf" if self.kind == "sigmf" else container_of(self.target)

    @property
    def written_paths(self) -> tuple[Path, ...]:
        """The files that a recording here would replace."""
        if self.is_live or self.is_standard_output:
            return ()
        return recording_paths(self.target) if self.container == "sigmf" else (Path(self.target),)

    @property
    def rate(self) -> float:
        """The link's sample rate, `sps` times its symbol rate, unless a recording says another."""
        if self.symbol_rate:
            return self.symbol_rate * self.sps
        return self.sample_rate or DEFAULT_SAMPLE_RATE

    def channels_for(self, antennas: int | None) -> tuple[int, ...]:
        """The radio's channels; by default the first, one for each antenna."""
        if self.channels and antennas not in (None, len(self.channels)):
            raise InputError(
                f"{antennas} antennas need as many channels, not {len(self.channels)}; "
                "list one for each"
            )
        return self.channels or tuple(range(antennas or 1))
