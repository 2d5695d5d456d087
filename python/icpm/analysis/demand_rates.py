"""The mutual information of every demand of a scheme, as one result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from icpm.analysis import rates as decoding
from icpm.analysis.information import Information
from icpm.coding.problem import Demand, Sum
from icpm.displayable import Displayable
from icpm.phy.channel_model import ChannelModel


@dataclass(frozen=True, eq=False)
class MutualInformation(Displayable):
    """What each demand can carry, in bits a symbol.

    The arrays are [demand], or [demand, SNR] for a list of SNRs. They hold NaN for a receiver
    whose SNR is not known.

    Attributes:
        demands: In priority order.
        channel: The channel that was averaged over.
        snr_db: Each demand's Es/N0.
        alone: I(wanted message; y | side information).
        successive: The same, once the receiver has decoded first whatever it can.
        joint: The highest rate if it may also decode others together with its own.
        rate: The rate at which each demand's message is taken to be sent, which decides what
            other receivers can decode first.
        decoded_first: What each demand's receiver decodes first, in order: (1,) is x1 and (2, 3)
            is x2 + x3. For a list of SNRs, a list of these for each demand.
    """

    demands: tuple[Demand, ...]
    channel: ChannelModel
    snr_db: np.ndarray
    alone: np.ndarray
    successive: np.ndarray
    joint: np.ndarray
    rate: np.ndarray
    decoded_first: list


def demand_rates(
    information: Information,
    snrs_db: Sequence[float | None],
    rates: Sequence[float] | None = None,
) -> MutualInformation:
    """The figures at each demand's entry of `snrs_db`, with the messages sent at `rates`.

    By default the rates are `priority_rates`.
    """
    demands = information.scheme.problem.demands
    rates = priority_rates(information, snrs_db) if rates is None else rates
    figures = np.full((5, len(demands)), np.nan)
    firsts: list[list[Sum]] = [[] for _ in demands]
    for place, (demand, snr_db) in enumerate(zip(demands, snrs_db, strict=True)):
        if snr_db is None:
            continue
        alone = information.alone(demand, snr_db)
        successive = max(alone, decoding.successive_rate(information, demand, rates, snr_db))
        joint = max(successive, decoding.joint_rate(information, demand, rates, snr_db))
        figures[:, place] = snr_db, alone, successive, joint, rates[demand.message - 1]
        firsts[place] = decoding.decoded_first(information, demand, rates, snr_db)
    return MutualInformation(demands, information.channel, *figures, firsts)  # type: ignore[call-arg]


def priority_rates(information: Information, snrs_db: Sequence[float | None]) -> list[float]:
    """Rates for the messages that can all be delivered at once, handed out in priority order.

    Each message gets the most that all who want it can decode, given those that came before.
    One that nobody wants counts as uncoded.
    """
    scheme = information.scheme
    rates = decoding.message_rates(scheme, [1] * scheme.problem.messages)
    wanted_by: dict[int, list[tuple[Demand, float]]] = {}
    for demand, snr_db in zip(scheme.problem.demands, snrs_db, strict=True):
        if snr_db is not None:
            wanted_by.setdefault(demand.message, []).append((demand, snr_db))
    for message, wanting in wanted_by.items():
        rates[message - 1] = min(
            decoding.successive_rate(information, demand, rates, snr_db)
            for demand, snr_db in wanting
        )
    return rates
