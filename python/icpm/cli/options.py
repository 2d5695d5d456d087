"""Arguments that several commands share."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import click

from icpm.fec.registry import FEC_NAMES
from icpm.phy.channel_model import FADINGS, ChannelModel
from icpm.phy.ostbc import STBC_NAMES
from icpm.phy.random import MAX_SEED

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Count(click.ParamType):
    """A positive whole number, which may be typed as 1e6 or 1_000_000."""

    name = "count"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        try:
            number = float(value)
        except ValueError:
            number = 0.0
        if not (1 <= number <= 1e15 and number.is_integer()):
            self.fail(f"{value!r}; give a whole number from 1 to 1e15, such as 1e6", param, ctx)
        return int(number)


def choice(names: Sequence[str]) -> click.ParamType:
    return click.Choice(names, case_sensitive=False)


def bundle(target: str, build: Callable[..., Any], options: dict[str, Decorator]) -> Decorator:
    """A decorator that adds `options`, and hands the command one argument built from them."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def wrapper(**arguments: Any) -> Any:
            given = {name: arguments.pop(name) for name in options}
            built = build(**{name: value for name, value in given.items() if value is not None})
            return function(**arguments, **{target: built})

        decorated: Callable[..., Any] = wrapper
        for option in reversed(options.values()):
            decorated = option(decorated)
        return decorated

    return decorate


json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)
seed_option = click.option(
    "--seed",
    type=click.IntRange(0, MAX_SEED),
    default=0,
    metavar="S",
    help="The same seed gives the same result.  [default: 0]",
)
stbc_option = click.option(
    "--stbc", type=choice(STBC_NAMES), default="none", help="Space-time block code."
)
fec_option = click.option(
    "--fec",
    default="none",
    metavar="|".join([*FEC_NAMES, "ALIST"]),
    help="Channel code for each message: built in, or an alist file.",
)
#: Gives the command `code_rate`: text for `make_fec`, or None.
code_rate_option = click.option(
    "--code-rate",
    multiple=True,
    metavar="R|N=R",
    callback=lambda context, option, given: "; ".join(given) if given else None,
    help="With nr-ldpc, the rate of all messages or of message N, such as 2/3 or 0.66.  "
    "[default: 1/2]",
)

#: By the arguments of ChannelModel.
CHANNEL_FLAGS: dict[str, Decorator] = {
    "fading": click.option(
        "--channel", "fading", type=choice(FADINGS), default="awgn", show_default=True
    ),
    "k_factor": click.option("--k-factor", type=float, help="Rician K, linear.  [default: 1]"),
    "stbc": stbc_option,
    "rx_antennas": click.option(
        "--rx-antennas", type=int, default=1, help="Antennas at each receiver, 1 to 8."
    ),
    "doppler": click.option(
        "--doppler", type=float, help="Smooth fading: largest Doppler shift over symbol rate."
    ),
    "coherence": click.option(
        "--coherence", type=int, help="Slots under one fade.  [default: one space-time block]"
    ),
}
#: Gives the command `channel`, a ChannelModel.
channel_options = bundle("channel", ChannelModel, CHANNEL_FLAGS)

#: Gives the command `changes`, keyword arguments for `load_scenario`.
scenario_options = bundle(
    "changes",
    dict,
    {
        key: click.option(f"--{key}", metavar=metavar, help=f"Replace the scenario's {key}.")
        for key, metavar in {
            "length": "N|shortest|best",
            "modulation": "psk|qam|bpsk|qpsk",
            "mapping": "LABELS|gray|natural",
            "rotation": "DEGREES|auto",
            "objective": "NAME",
        }.items()
    },
)
