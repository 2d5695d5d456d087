"""Arguments that the link's commands share."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import click

from icpm.cli.options import Decorator, bundle, choice, code_rate_option
from icpm.errors import InputError, quote
from icpm.fec.registry import FEC_NAMES
from icpm.io.endpoints import PLACES, Endpoint
from icpm.phy.ostbc import STBC_NAMES
from icpm.transport.settings import REPAIRS, LinkSettings
from icpm.waveform.base import DEFAULT_LEVEL_DB
from icpm.waveform.registry import WAVEFORMS

_ASSIGNMENT = re.compile(r"\s*(?:[xX]_?)?([0-9]{1,4})\s*=(.+)", re.DOTALL)
_HERTZ = re.compile(r"\s*(.+?)\s*([kKMG]?)(?:[hH][zZ]|S/s|[sS][pP][sS]|sym/s|Bd)?\s*")
_PREFIXES = {"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


class Hertz(click.ParamType):
    """A frequency, which may be typed as 2.45e9, 2.45G or 2450 MHz."""

    name = "hz"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        match = _HERTZ.fullmatch(str(value))
        try:
            return float(match[1]) * _PREFIXES[match[2]] if match else float(value)
        except ValueError:
            self.fail(f"{value!r}; give Hz, such as 2.45e9 or 2450M", param, ctx)


def _files(_: click.Context, option: click.Parameter, values: Iterable[str]) -> dict[int, str]:
    files: dict[int, str] = {}
    for value in values:
        match = _ASSIGNMENT.fullmatch(value)
        if match is None:
            raise InputError(
                f"{option.opts[0]} {quote(value)}: give NUMBER=FILE, as in 1=photo.jpg"
            )
        if int(match[1]) in files:
            raise InputError(f"{option.opts[0]} names message {match[1]} twice; give it once")
        files[int(match[1])] = match[2]
    return files


def files_option(flag: str, name: str, help_text: str) -> Decorator:
    """Gives the command `name`, a dictionary of paths by message number."""
    return click.option(
        flag, name, multiple=True, callback=_files, metavar="N=FILE", help=help_text
    )


def _channels(_: click.Context, __: click.Parameter, value: str | None) -> tuple[int, ...] | None:
    if value is not None and not re.fullmatch(r"\s*[0-9]{1,3}(\s*,\s*[0-9]{1,3})*\s*", value):
        raise InputError(f"--channels {quote(value)}: list channel numbers, as in 0,1")
    return None if value is None else tuple(map(int, value.split(",")))


sample_rate_option = click.option(
    "--sample-rate", type=Hertz(), help="Samples a second.  [default: a recording's own, or 1e6]"
)
symbol_rate_option = click.option(
    "--symbol-rate",
    type=Hertz(),
    help="Resample for this symbol rate.  [default: --sample-rate, or 1e6, over --sps]",
)
datatype_option = click.option(
    "--datatype",
    metavar="TYPE",
    help="Recording: such as cu8, ci8, ci16_le or cf32_le.  [default: by its header or suffix]",
)
sps_option = click.option("--sps", type=int, default=2, help="Samples a symbol.  [default: 2]")
level_option = click.option(
    "--level",
    "level_db",
    type=float,
    default=DEFAULT_LEVEL_DB,
    show_default=True,
    help="Mean power of the transmitted samples, in dB below full scale.",
)
subscribers_option = click.option(
    "--subscribers", type=int, default=0, help="ZMQ: wait for this many to join before sending."
)

#: Gives the command `settings`, the LinkSettings.
settings_options = bundle(
    "settings",
    LinkSettings,
    {
        "stbc": click.option("--stbc", type=choice(STBC_NAMES), help="Space-time block code."),
        "fec": click.option(
            "--fec",
            metavar="|".join([*FEC_NAMES, "ALIST"]),
            help="Channel code for each message: built in, or an alist file.",
        ),
        "code_rate": code_rate_option,
        "sps": sps_option,
        "waveform": click.option(
            "--waveform", type=choice(list(WAVEFORMS)), help="OFDM is for channels with echoes."
        ),
        "repair": click.option(
            "--repair",
            type=choice(REPAIRS),
            help="Later passes repeat the pieces, or send fresh ones of which any will do.",
        ),
        "fft_size": click.option(
            "--fft-size",
            type=int,
            help="OFDM: 64, 128, 256, 512 or 1024.  [default: 256, or 8 guards]",
        ),
        "guard": click.option(
            "--guard",
            type=int,
            help="OFDM: the longest echo, in periods of the symbol rate; a multiple of 4 up to "
            "128.  [default: 32]",
        ),
        "pilots": click.option(
            "--pilots",
            metavar="normal|sparse|dense",
            help="Single carrier: sparse for a steady channel, dense for a weak or fast one.",
        ),
    },
)


def _endpoint(**settings: Any) -> Endpoint:
    """--sps is one of the link's settings, and the endpoint needs it too."""
    return Endpoint(**settings, sps=click.get_current_context().params["sps"])


def endpoint_options(flag: str) -> Decorator:
    """Gives the command `endpoint`, an Endpoint at the place that `flag` names."""

    def in_hertz(name: str, help_text: str) -> Decorator:
        return click.option(name, type=Hertz(), help=help_text)

    options: dict[str, Decorator] = {
        "where": click.option(flag, "where", required=True, metavar="WHERE", help=f"{PLACES}."),
        "sample_rate": in_hertz(
            "--sample-rate",
            "Of the recording or radio.  [default: a recording's own, what suits a radio, or 1e6]",
        ),
        "symbol_rate": symbol_rate_option,
        "frequency": in_hertz("--frequency", "Carrier; a radio needs it."),
        "offset": in_hertz("--offset", "How far above the centre the signal sits."),
        "datatype": datatype_option,
        "gain": click.option("--gain", type=float, help="Radio: gain in dB."),
        "bandwidth": in_hertz("--bandwidth", "Radio: the analogue filter.  [default: to suit]"),
        "antenna": click.option("--antenna", help="Radio: the connector, such as TX/RX."),
        "channels": click.option(
            "--channels", callback=_channels, help="Radio: a channel for each antenna, as in 0,1."
        ),
        "clock_source": click.option("--clock-source", help="Radio: such as external or gpsdo."),
        "lo_offset": in_hertz(
            "--lo-offset", "Radio: tune the oscillator this far off the carrier."
        ),
    }
    return bundle("endpoint", _endpoint, options)
