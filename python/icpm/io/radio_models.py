"""What drivers do not tell about the common radios, and the choice of a rate and a filter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from icpm.errors import InputError
from icpm.io.endpoints import Endpoint
from icpm.io.tuning import Tuning, with_unit

# A radio's own filters leave about this much of its sampled band flat.
_FLAT_SHARE = 0.8


@dataclass(frozen=True)
class RadioModel:
    """A kind of radio. Rates are in Hz.

    Attributes:
        lowest_rate: The hardware's limit, where the driver offers less.
        advised_rate: The lowest to choose unasked.
        usual_rates: Those to prefer.
        queue_samples: The most that can wait to be transmitted; 0 if that is not known.
        hidden_samples: By how many it may lag the clock, for it moves whole buffers and fills
            some ahead.
        ignores_lo_offset: Whether the driver accepts an offset for the oscillator, and drops it.
    """

    lowest_rate: float = 0.0
    advised_rate: float = 0.0
    usual_rates: tuple[float, ...] = ()
    queue_samples: int = 0
    hidden_samples: int = 0
    ignores_lo_offset: bool = False


_HACKRF_BUFFER = 131_072
#: By a word in the name of the Soapy driver.
MODELS = {
    # Under 8 MS/s its narrowest filter lets aliases through. The driver fills one buffer and
    # queues 15, and libhackrf has 4 under way.
    "hackrf": RadioModel(2e6, 8e6, (), 20 * _HACKRF_BUFFER, 6 * _HACKRF_BUFFER),
    # Past 2.4 MS/s it drops samples.
    "rtlsdr": RadioModel(advised_rate=2.048e6, usual_rates=(2.048e6, 2.4e6)),
    # Under 25/12 MS/s it needs a filter that not every build of the driver loads.
    "pluto": RadioModel(advised_rate=25e6 / 12, queue_samples=1 << 16, hidden_samples=1 << 13),
    # Its filters are calibrated for 2.5 MHz or more.
    "lime": RadioModel(
        advised_rate=2.5e6, queue_samples=1 << 22, hidden_samples=1 << 13, ignores_lo_offset=True
    ),
}


def model_of(endpoint: Endpoint) -> RadioModel:
    """The model that a Soapy address names; one with no quirks for any other."""
    pairs = (argument.partition("=") for argument in endpoint.target.lower().split(","))
    drivers = " ".join(value for key, _, value in pairs if key.strip().endswith("driver"))
    return next((model for word, model in MODELS.items() if word in drivers), RadioModel())


class Span(NamedTuple):
    """Values that a driver offers. A single one has `low` equal to `high`."""

    low: float
    high: float
    step: float = 0.0

    def at_least(self, value: float) -> float | None:
        """The lowest that is not under `value`."""
        lowest = max(self.low, value)
        if self.step:
            lowest = self.low + math.ceil((lowest - self.low) / self.step - 1e-9) * self.step
        return lowest if lowest <= self.high else None


def at_least(spans: Sequence[Span], value: float) -> float | None:
    """The lowest value on offer that is not under `value`."""
    return min((each for span in spans if (each := span.at_least(value)) is not None), default=None)


def offers(spans: Sequence[Span], value: float) -> bool:
    """Whether `value` is on offer."""
    return math.isclose(at_least(spans, value) or 0, value, rel_tol=1e-12)


def in_words(spans: Sequence[Span], unit: str = "Hz") -> str:
    """What is on offer.

    >>> in_words([Span(2.5e6, 2.5e6), Span(5e6, 40e6)])
    '2.5 MHz or 5 MHz to 40 MHz'
    """
    ends = (dict.fromkeys(with_unit(end, unit) for end in span[:2]) for span in sorted(spans))
    words = [" to ".join(pair) for pair in ends]
    if len(words) > 6:
        return f"{', '.join(words[:3])} ... {words[-1]}"
    return " or ".join(words)


def choose_rate(
    endpoint: Endpoint, offset: float, spans: Sequence[Span], model: RadioModel
) -> float:
    """The sample rate at which to run a radio, for a signal `offset` Hz from its centre.

    With a symbol rate, the user's sample rate is the radio's. Without, it is the link's, and the
    radio's too if that suits.
    """
    spans = [
        span._replace(low=low)
        for span in spans
        if (low := span.at_least(model.lowest_rate)) is not None
    ]
    asked, link_rate = endpoint.sample_rate, endpoint.rate
    span = Tuning(link_rate, link_rate / endpoint.sps, offset).span
    if asked and endpoint.symbol_rate:
        if spans and not offers(spans, asked):
            raise InputError(
                f"there is no sample rate of {with_unit(asked, 'S/s')}; give "
                f"{in_words(spans, 'S/s')}, or leave `sample_rate` out"
            )
        return asked
    if asked and asked >= span and (offers(spans, asked) or not spans):
        return asked
    least = max(link_rate, span / _FLAT_SHARE, model.advised_rate)
    whole_multiple = math.ceil(least / link_rate - 1e-9) * link_rate
    for rate in (*model.usual_rates, whole_multiple):
        if rate >= least * (1 - 1e-9) and (offers(spans, rate) or not spans):
            return rate
    rate = at_least(spans, least) or max(each.high for each in spans)
    if rate < span:
        raise InputError(
            f"its highest sample rate, {with_unit(rate, 'S/s')}, is too low for a signal that "
            f"needs {with_unit(span, 'S/s')}; lower `symbol_rate`, or the offsets"
        )
    return rate


def choose_bandwidth(
    endpoint: Endpoint, tuning: Tuning, spans: Sequence[Span], lo_offset: float = 0.0
) -> float | None:
    """The width of the analogue filter; None if the radio has no choice of one.

    By default it is a little wider than the link's band, so that its edge bends no part of that.
    `lo_offset` is how far the radio itself shifts its samples before they reach the filter.
    """
    asked = endpoint.bandwidth
    tuning = replace(tuning, offset=tuning.offset - lo_offset)
    if asked is None:
        sampled = tuning.sample_rate + 2 * abs(lo_offset)
        wanted = min(sampled, 1.25 * endpoint.rate + 2 * abs(tuning.offset))
        return at_least(spans, wanted) or max((span.high for span in spans), default=None)
    if not spans:
        raise InputError("its driver offers no choice of filter; leave `bandwidth` out")
    if asked < tuning.span:
        raise InputError(
            f"a `bandwidth` of {with_unit(asked)} would cut into {tuning}; give "
            f"{with_unit(tuning.span)} or more"
        )
    if (width := at_least(spans, asked)) is None:
        raise InputError(f"there is no `bandwidth` of {with_unit(asked)}; give {in_words(spans)}")
    return width
