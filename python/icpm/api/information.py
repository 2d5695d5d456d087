"""Mutual information from Python."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from icpm.analysis.demand_rates import MutualInformation, demand_rates
from icpm.analysis.information import Information
from icpm.analysis.rates import message_rates
from icpm.coding.problem import SNR_RANGE_DB, Problem
from icpm.curves.sweep import snr_values
from icpm.errors import InputError, check_number
from icpm.fec.rates import OTHERS, CodeRateLike, parse_code_rates
from icpm.phy.channel_model import ChannelModel, as_channel
from icpm.phy.scheme import Scheme
from icpm.scenario.load import ScenarioLike, as_scenario


def mutual_information(
    scenario: ScenarioLike,
    snr_db: ArrayLike | Mapping[str | int, float] | None = None,
    channel: ChannelModel | str | None = None,
    *,
    code_rate: CodeRateLike = None,
) -> MutualInformation:
    """What each demand can carry with an ideal channel code, in bits a symbol.

    Args:
        scenario: A `Scheme`, a `Scenario`, or anything that `load_scenario` reads.
        snr_db: Es/N0 in dB. A number is for all receivers, and a dictionary gives it by receiver's
            name. A list, or text such as "0:20:2", gives a curve. By default each receiver has
            the `snr` in the scenario.
        channel: A `ChannelModel`, or "awgn", "rayleigh" or "rician". By default the scenario's,
            which is AWGN unless it names one. Fading is averaged over.
        code_rate: The rates of the messages' channel codes, which decide what a receiver can
            decode first: one for all, such as 0.5 or "2/3", or {message: rate} with 1/2 for the
            rest. By default each message in priority order gets the most that it can carry.

    Returns:
        An object with `demands`, and arrays in their order: `snr_db`, `alone` (no other message
        is decoded), `successive` (others or their sums are decoded first where that is possible)
        and `joint` (or together). For a curve these are [demand, SNR]. `report()` gives a table,
        and `plot()` a figure.

    >>> found = icpm.mutual_information("sudhakaran-2.1", 5)
    >>> found.alone.round(2).tolist()
    [0.96, 0.74, 0.74, 0.14, 0.14]
    """
    if isinstance(scenario, Scheme):
        scheme, own_channel = scenario, None
        own_snrs = [demand.receiver.snr_db for demand in scheme.problem.demands]
    else:
        loaded = as_scenario(scenario)
        scheme, own_channel = loaded.scheme, loaded.channel
        own_snrs = [loaded.snr_db_of(demand.receiver) for demand in scheme.problem.demands]
    information = Information(scheme, as_channel(own_channel if channel is None else channel))
    rates = None if code_rate is None else _rates(scheme, code_rate)
    if snr_db is None or isinstance(snr_db, Mapping):
        return demand_rates(information, _by_demand(scheme.problem, snr_db or {}, own_snrs), rates)
    points = [
        demand_rates(information, [each] * len(own_snrs), rates) for each in snr_values(snr_db)
    ]
    is_single = isinstance(snr_db, str) or not isinstance(snr_db, Iterable)
    is_single |= getattr(snr_db, "shape", None) == ()
    return points[0] if is_single and len(points) == 1 else _as_curves(points)


def _by_demand(
    problem: Problem, given: Mapping[str | int, float], own: list[float | None]
) -> list[float | None]:
    named = {
        problem.receiver(key): check_number("snr_db", value, *SNR_RANGE_DB)
        for key, value in given.items()
    }
    snrs = [named.get(each.receiver, snr) for each, snr in zip(problem.demands, own, strict=True)]
    if all(snr is None for snr in snrs):
        raise InputError("no receiver has an SNR; give `snr_db`, or each an `snr` in the scenario")
    return snrs


def _rates(scheme: Scheme, code_rate: CodeRateLike) -> list[float]:
    given, messages = parse_code_rates(code_rate), scheme.problem.messages
    if max(given, default=0) > messages:
        raise InputError(
            f"`code_rate` names message {max(given)}, but the messages are 1 to {messages}"
        )
    others = given.get(OTHERS, 1 / 2)
    return message_rates(scheme, (given.get(m, others) for m in range(1, messages + 1)))


def _as_curves(points: list[MutualInformation]) -> MutualInformation:
    arrays = {
        name: np.stack([getattr(point, name) for point in points], axis=1)
        for name in ("snr_db", "alone", "successive", "joint", "rate")
    }
    firsts = [list(each) for each in zip(*(point.decoded_first for point in points), strict=True)]
    return MutualInformation(points[0].demands, points[0].channel, decoded_first=firsts, **arrays)
