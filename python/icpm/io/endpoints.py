"""Where samples go to or come from, and the settings of a radio there."""

from __future__ import annotations

from dataclasses import dataclass, fields

from icpm.errors import InputError, check_integer, check_number, quote, suggest

RADIOS = ("soapy", "uhd")
KINDS = ("sigmf", "zmq", *RADIOS)
DEFAULT_SAMPLE_RATE = 1e6


@dataclass(frozen=True)
class Endpoint:
    """`where` is sigmf:PATH, zmq:ADDRESS, soapy:ARGS or uhd:ARGS.

    `sample_rate`, `frequency` and `lo_offset` are in Hz and `gain` in dB. What is None or empty
    is left to the recording, the driver or a default.
    """

    where: str
    sample_rate: float | None = None
    frequency: float | None = None
    gain: float | None = None
    antenna: str = ""
    channels: tuple[int, ...] = ()
    clock_source: str = ""
    lo_offset: float = 0.0

    def __post_init__(self) -> None:
        if ":" not in self.where:
            raise InputError(
                f"{quote(self.where, 200)} names no transport; "
                "give sigmf:PATH, zmq:ADDRESS, soapy:ARGS or uhd:ARGS"
            )
        if self.kind not in KINDS:
            raise InputError(
                f"there is no transport {quote(self.kind)}; {suggest(self.kind, KINDS)}"
            )
        limits = {"sample_rate": (1, 1e10), "frequency": (1, 1e12), "gain": (-200, 200)}
        for name, (low, high) in (limits | {"lo_offset": (-1e9, 1e9)}).items():
            if getattr(self, name) is not None:
                check_number(name.replace("_", "-"), getattr(self, name), low, high)
        channels = tuple(check_integer("a channel", each, 0, 255) for each in self.channels)
        if len(set(channels)) < len(channels):
            raise InputError(f"channels {channels} name one twice; list each once")
        object.__setattr__(self, "channels", channels)
        if self.is_radio:
            self._check_radio()
        else:
            self._check_no_radio_settings()

    def _check_radio(self) -> None:
        if self.frequency is None:
            raise InputError(
                "a radio needs an explicit frequency; give one that you may use, in Hz, "
                "as in --frequency 2.45e9"
            )
        if self.kind == "soapy" and "driver=" not in self.target.replace(" ", ""):
            raise InputError(
                f"{quote(self.where)} names no driver; give one, as in soapy:driver=hackrf "
                "(SoapySDRUtil --find lists them)"
            )

    def _check_no_radio_settings(self) -> None:
        for field in fields(self):
            general = field.name in ("where", "sample_rate", "frequency")
            if not general and getattr(self, field.name) != field.default:
                raise InputError(
                    f"{field.name.replace('_', '-')} is a radio's setting and means nothing for "
                    f"{self.kind}; leave it out"
                )

    @property
    def kind(self) -> str:
        return self.where.partition(":")[0].strip().lower()

    @property
    def target(self) -> str:
        return self.where.partition(":")[2]

    @property
    def is_radio(self) -> bool:
        return self.kind in RADIOS

    @property
    def is_live(self) -> bool:
        return self.kind != "sigmf"

    @property
    def rate(self) -> float:
        """The sample rate, or its default."""
        return float(self.sample_rate or DEFAULT_SAMPLE_RATE)

    def channels_for(self, antennas: int | None) -> tuple[int, ...]:
        """The radio's channels; by default the first, one for each antenna."""
        if self.channels and antennas not in (None, len(self.channels)):
            raise InputError(
                f"{antennas} antennas need as many channels, not {len(self.channels)}; "
                "list one for each"
            )
        return self.channels or tuple(range(antennas or 1))
