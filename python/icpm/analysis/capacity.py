"""The SNR below which no channel code can deliver a receiver's messages."""

from __future__ import annotations

import numpy as np

from icpm.analysis import fading
from icpm.phy.channel_model import SNR_RANGE_DB, ChannelModel

_HALVINGS = 40


def capacity_limit_db(model: ChannelModel, bits_per_symbol: float) -> float:
    """The Es/N0 at which E log2(1 + snr), with the snr after combining, equals `bits_per_symbol`.

    That is Shannon's capacity with Gaussian signals, averaged over the fading. For a receiver that
    wants all that it does not know, it is also the limit of the broadcast channel.

    >>> round(capacity_limit_db(ChannelModel(), 2), 2)
    4.77
    """
    low, high = SNR_RANGE_DB
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        capacity = fading.average(lambda snr: np.log2(1 + snr), 0, model, np.array([middle]))[0]
        low, high = (middle, high) if capacity < bits_per_symbol else (low, middle)
    return round(high, 6) + 0.0
