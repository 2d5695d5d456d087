"""A radio that has been set up, and the checks that it did as it was told.

Drivers quietly settle for the nearest frequency, rate or gain that they can do, or for none. On a
transmitter that is never what the user wants.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from icpm.errors import InputError
from icpm.io.endpoints import Endpoint
from icpm.io.radio_models import RadioModel
from icpm.io.tuning import Tuning, with_unit

_RATE_TOLERANCE = 100e-6
# As a share of the link's sample rate.
_TUNING_TOLERANCE = 0.01


@dataclass(frozen=True)
class Radio:
    """An open radio.

    Attributes:
        device: GNU Radio's block, which takes all channels, so that they share a clock.
        tuning: Its sample rate, and where the signal lies in its samples.
        centre: The frequency of its samples' centre, in Hz.
        bandwidth: The width of its analogue filter, if it has a choice.
    """

    device: Any
    model: RadioModel
    tuning: Tuning
    centre: float
    bandwidth: float | None

    def __str__(self) -> str:
        rate = with_unit(self.tuning.sample_rate, "S/s")
        width = (
            f" behind a filter of {with_unit(self.bandwidth, digits=3)}" if self.bandwidth else ""
        )
        return f"{rate} around {with_unit(self.centre, digits=10)}{width}, with {self.tuning}"


def gain_to_set(endpoint: Endpoint, lowest: float, highest: float, transmit: bool) -> float | None:
    """Unless told, a transmitter takes its lowest gain and a receiver the driver's choice."""
    if endpoint.gain is None:
        return lowest if transmit else None
    if not lowest <= endpoint.gain <= highest:
        raise InputError(f"no gain of {endpoint.gain:g} dB; give {lowest:g} to {highest:g}")
    return endpoint.gain


def settled_tuning(endpoint: Endpoint, asked: float, actual: float, offset: float) -> Tuning:
    """The tuning at the `actual` rate, which the radio has in place of the one `asked` for."""
    is_fixed = endpoint.symbol_rate and endpoint.sample_rate
    if not actual > 0 or (is_fixed and abs(actual / asked - 1) > _RATE_TOLERANCE):
        raise InputError(
            f"the nearest sample rate to {asked:.9g} is {actual:.9g}; give that, or leave "
            "`sample_rate` out"
        )
    # No radio's clock is as good as a part in a million, so that much is not worth resampling.
    rate = asked if math.isclose(actual, asked, rel_tol=1e-6) else actual
    return Tuning(rate, endpoint.rate / endpoint.sps, offset)


def check_frequency(endpoint: Endpoint, asked: float, actual: float) -> None:
    """Refuse a radio that reports another frequency than it was `asked` for."""
    if abs(actual - asked) > _TUNING_TOLERANCE * endpoint.rate:
        raise InputError(
            f"the nearest frequency to {asked:.10g} Hz is {actual:.10g}; "
            "give one within the radio's range"
        )
