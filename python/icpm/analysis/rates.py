"""What a demand can carry if its receiver also decodes other messages, first or jointly.

`rates[m − 1]` is what message m carries, in bits a symbol. With `sums`, messages of one rate share
one linear code, so a sum of such binary messages is itself a codeword and can be decoded. Without,
all codes are unrelated, and a sum is found only by finding its terms.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from icpm.analysis.information import Information
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Demand, Problem, Receiver, Sum
from icpm.coding.ring_code import RingCode
from icpm.phy.scheme import Scheme

#: Joint decoding tries every subset of the other messages, so it takes in at most this many.
MAX_JOINT_MESSAGES = 8
#: And this many where one subset costs more: on several symbols, or on more than 64 points.
MAX_COSTLY_JOINT_MESSAGES = 4
_LIMIT_RANGE_DB = (-60.0, 100.0)
# A rate that was set to a mutual information must count as decodable, rounding apart.
_SLACK = 1e-9
_SAME_RATE = 1e-4


def message_rates(scheme: Scheme, code_rates: Iterable[float]) -> list[float]:
    """Bits a symbol for each message, from the rate of each one's channel code."""
    uncoded = math.log2(scheme.alphabet) / scheme.symbols_per_codeword
    return [float(rate) * uncoded for rate in code_rates]


def helpful_sums(
    code: BinaryCode | RingCode, problem: Problem, demand: Demand, sums: bool = True
) -> list[Sum]:
    """The other messages, and perhaps their sums, that the receiver could decode at a high SNR."""
    visible = code.visible_sums(problem.unknown(demand.receiver))
    return [terms for terms in visible if demand.message not in terms and (sums or len(terms) == 1)]


def decoded_first(
    information: Information,
    demand: Demand,
    rates: Sequence[float],
    snr_db: float,
    sums: bool = True,
) -> list[Sum]:
    """The other messages and sums that successive decoding finds, in order.

    Knowing more never lowers a mutual information, so taking whatever can be decoded is optimal.
    """
    waiting = [
        terms
        for terms in helpful_sums(information.scheme.code, information.scheme.problem, demand, sums)
        if np.ptp([rates[message - 1] for message in terms]) < _SAME_RATE
    ]
    decoded: list[Sum] = []
    while True:
        known: list[int | Sum] = [*demand.receiver.knows, *decoded]
        for terms in waiting:
            needed = max(rates[message - 1] for message in terms)
            if information.between([terms], known, snr_db) > max(needed - _SLACK, 0):
                waiting.remove(terms)
                decoded.append(terms)
                break
        else:
            return decoded


def successive_rate(
    information: Information,
    demand: Demand,
    rates: Sequence[float],
    snr_db: float,
    sums: bool = True,
) -> float:
    """I(wanted message; y | side information, and all that can be decoded first)."""
    first = decoded_first(information, demand, rates, snr_db, sums)
    return information.between([demand.message], [*demand.receiver.knows, *first], snr_db)


def joint_rate(
    information: Information,
    demand: Demand,
    rates: Sequence[float],
    snr_db: float,
    sums: bool = True,
) -> float:
    """The highest rate of the wanted message, if others may also be decoded together with it.

    The receiver treats a set N of the others as noise, and sees the rest as a multiple-access
    channel. With f(A) the information in y when just the messages A are unknown, that allows
    min over A ⊇ N of f(A + wanted) − f(N) − rates(A − N). The best N is taken.
    """
    first = decoded_first(information, demand, rates, snr_db, sums)
    scheme = information.scheme
    is_cheap = scheme.symbols_per_codeword == 1 and scheme.code.label_count <= 64
    most = MAX_JOINT_MESSAGES if is_cheap else MAX_COSTLY_JOINT_MESSAGES
    others = [m for m in scheme.problem.interfering(demand) if (m,) not in first]
    absorbed = _absorbed(scheme, others, rates) if sums else []
    others = [message for message in others if message not in absorbed]
    # Those with the lowest rates are the easiest to decode; any beyond the limit stay noise.
    others = sorted(others, key=lambda message: rates[message - 1])[:most]
    subsets = np.arange(1 << len(others))
    with_wanted, without_wanted = np.empty((2, len(subsets)))
    for subset in subsets:
        unknown = [message for bit, message in enumerate(others) if subset >> bit & 1]
        known: list[int | Sum] = [*demand.receiver.knows, *first, *absorbed]
        known += [message for message in others if message not in unknown]
        carried = sum(rates[message - 1] for message in unknown)
        with_wanted[subset] = information.remaining(known, snr_db) - carried
        without_wanted[subset] = information.remaining([*known, demand.message], snr_db) - carried
    allowed = (
        with_wanted[subsets & noise == noise].min() - without_wanted[noise] for noise in subsets
    )
    return max(0.0, *map(float, allowed))


def _absorbed(scheme: Scheme, messages: Sequence[int], rates: Sequence[float]) -> list[int]:
    """Those of `messages` that move the label only as earlier ones of their own rate can.

    Added to those, such a message leaves them codewords. So it costs no rate of its own, and the
    signal is as if it were known.
    """
    problem = scheme.problem

    def labels(unknown: list[int]) -> int:
        known = [m for m in range(1, problem.messages + 1) if m not in unknown]
        return scheme.code.effective_size(problem, Receiver("", (), tuple(known)))

    absorbed = []
    for place, message in enumerate(messages):
        rate = rates[message - 1]
        earlier = [m for m in messages[:place] if abs(rates[m - 1] - rate) < _SAME_RATE]
        if labels([*earlier, message]) == labels(earlier):
            absorbed.append(message)
    return absorbed


def has_quick_limits(scheme: Scheme) -> bool:
    """Whether `limit_db` takes no more than seconds for all demands."""
    labels, messages = scheme.code.label_count, scheme.problem.messages
    if scheme.symbols_per_codeword == 1:
        return labels <= 1024
    return labels << min(messages, MAX_COSTLY_JOINT_MESSAGES + 1) <= 4096


def limit_db(
    information: Information,
    demand: Demand,
    rates: Sequence[float],
    sums: bool = True,
    rate_of: Callable[..., float] = joint_rate,
) -> float:
    """The least Es/N0, to 0.001 dB, at which the demand can carry its own entry of `rates`.

    It is infinite if no SNR will do. `rate_of` is `joint_rate` or `successive_rate`.

    >>> scheme = icpm.load_scenario("natarajan-16qam").scheme
    >>> half = message_rates(scheme, [0.5, 0.5])
    >>> round(limit_db(Information(scheme), scheme.problem.demands[-1], half), 1)
    5.1
    """

    def suffices(snr_db: float) -> bool:
        return rate_of(information, demand, rates, snr_db, sums) >= rates[demand.message - 1]

    low, high = _LIMIT_RANGE_DB
    if not suffices(high):
        return math.inf
    while high - low > 1e-3:
        middle = (low + high) / 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return round(high, 3)


def common_rate(information: Information, snrs_db: Sequence[float], sums: bool = True) -> float:
    """The highest rate that all messages can carry at once, with successive decoding.

    `snrs_db` has each demand's Es/N0. A receiver decodes whichever message or sum has the most
    information next; the least of those along the way bounds the rate, wherever it stops.
    """
    scheme = information.scheme
    least = math.inf
    for demand, snr_db in zip(scheme.problem.demands, snrs_db, strict=True):
        waiting = helpful_sums(scheme.code, scheme.problem, demand, sums)
        known: list[int | Sum] = list(demand.receiver.knows)
        best, bottleneck = information.alone(demand, snr_db), math.inf
        while waiting and bottleneck > best:
            bits, easiest = max((information.between([t], known, snr_db), t) for t in waiting)
            waiting.remove(easiest)
            known.append(easiest)
            bottleneck = min(bottleneck, bits)
            best = max(best, min(bottleneck, information.between([demand.message], known, snr_db)))
        least = min(least, best)
    return least
