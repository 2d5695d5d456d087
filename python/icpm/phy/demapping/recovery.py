"""Decoding by recovery equations: detect the coded bits first, then use the side information."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Demand, Problem, Receiver
from icpm.coding.recovery import Equation, recovery_equations
from icpm.coding.streams import Streams, as_matrix
from icpm.errors import InputError
from icpm.phy.demapping.base import Demapper
from icpm.phy.demapping.table import TableDemapper
from icpm.phy.scheme import Scheme
from icpm.phy.signal_sets.spread import SpreadSet

#: Rule → (whether it combines soft values, the most ways that it uses or None for all).
RECOVERY_RULES: dict[str, tuple[bool, int | None]] = {
    "hard": (False, 1),
    **{
        name + (f"-{ways}" if ways else ""): (name == "psid", ways)
        for name in ("majority", "psid")
        for ways in (None, 1, 2, 3)
    },
}

# The LLR given to one vote: that of an error rate of 8%, about what a rate-1/2 code can correct.
_VOTE_LLR = 2.5


class RecoveryDemapper(Demapper):
    """Combines a demand's independent recovery equations, or as many of them as it has.

    The hard rules take the nearest point of the whole constellation and let the equations vote;
    the first one breaks a tie. PSID multiplies the equations' probabilities, which it takes from
    those of the single coded bits.
    """

    def __init__(self, scheme: Scheme, receiver: Receiver, rule: str) -> None:
        super().__init__(scheme, receiver)
        if not isinstance(scheme.code, BinaryCode):
            raise InputError(f"the rule {rule} is for binary codes; use ml for a code over a ring")
        self._soft, ways = RECOVERY_RULES[rule]
        self._equations = [
            recovery_equations(scheme.code, scheme.problem, Demand(receiver, message))[:ways]
            for message in receiver.wants
        ]
        self._detect = _bit_detector(scheme, "ml" if self._soft else "min-distance")

    @property
    def uses_priors(self) -> bool:
        return False

    def llrs(
        self,
        symbols: np.ndarray,
        snr: np.ndarray | float,
        known: Streams,
        priors: np.ndarray | None = None,
    ) -> np.ndarray:
        symbols, snrs, _ = self._checked(symbols, snr, priors)
        coded = self._detect(symbols, snrs)
        streams = as_matrix(known, np.uint8, coded.shape[1])
        side = dict(zip(self.receiver.knows, streams & 1 == 1, strict=True))
        out = np.zeros((len(self._equations), coded.shape[1]), np.float32)
        for total, equations in zip(out, self._equations, strict=True):
            ways = [self._way(equation, coded, side) for equation in equations]
            total += sum(ways)
            if not self._soft and len(ways) % 2 == 0:
                total += ways[0] / 2
        return out

    def _way(
        self, equation: Equation, coded: np.ndarray, side: dict[int, np.ndarray]
    ) -> np.ndarray:
        """The LLR of the wanted bit by one equation."""
        terms = [coded[bit - 1] for bit in equation.coded]
        ones = [term > 0 for term in terms] + [side[message] for message in equation.known]
        size = functools.reduce(_box_plus, map(np.abs, terms)) if self._soft else _VOTE_LLR
        return np.where(functools.reduce(np.logical_xor, ones), size, np.negative(size))


def _box_plus(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """|LLR| of the sum of two independent bits, 2·atanh(tanh(a/2)·tanh(b/2)), without overflow."""
    least = np.minimum(one, other)
    shortfall = np.exp(-np.abs(one - other)) * -np.expm1(-2 * least) / (1 + np.exp(-one - other))
    return np.maximum(least - np.log1p(shortfall), 0)


def _bit_detector(scheme: Scheme, rule: str) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """From symbols and their SNRs to each coded bit's LLR, with no side information."""
    if isinstance(scheme.signal_set, SpreadSet):
        return scheme.signal_set.bit_llrs
    bits = tuple(range(1, scheme.code.length + 1))
    problem = Problem(len(bits), (Receiver("detector", bits),))
    code = BinaryCode(len(bits), tuple((bit,) for bit in bits))
    table = TableDemapper(replace(scheme, problem=problem, code=code), problem.receivers[0], rule)
    return lambda symbols, snrs: table.llrs(symbols, snrs, [])
