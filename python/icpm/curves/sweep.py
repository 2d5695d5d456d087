"""What one set of error curves is to show, checked before any work is done."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from icpm.analysis.capacity import capacity_limit_db
from icpm.analysis.exact import exact_obstacle, has_exact
from icpm.analysis.information import Information
from icpm.analysis.rates import has_quick_limits, limit_db
from icpm.analysis.simulation import Chain
from icpm.analysis.sweep import (
    DEFAULT_MAX_BITS,
    DEFAULT_MAX_ERRORS,
    DEFAULT_MAX_FAILED_BLOCKS,
    Limits,
)
from icpm.errors import InputError, check_choice, check_list, check_number, quote
from icpm.phy.channel_model import SNR_RANGE_DB
from icpm.phy.fingerprints import sweep_text
from icpm.phy.scheme import Scheme

AXES = {"es": "Es/N0", "eb": "Eb/N0"}
MAX_SNR_POINTS = 1001


@dataclass(frozen=True, eq=False)
class Sweep:
    """The curves of `chain` at `snr_db`, which is Es/N0 or Eb/N0 as `axis` says.

    `symbol_energy` is the share of the axis's Es that one symbol gets; it is below 1 only for a
    baseline, which spreads the energy of the scheme's codeword over more symbols.
    """

    name: str
    chain: Chain
    snr_db: tuple[float, ...]
    limits: Limits
    axis: str = "es"
    exact: bool = False
    symbol_energy: float = 1.0

    def __post_init__(self) -> None:
        check_choice("axis", self.axis, AXES)
        for snr_db in self.es_n0_db.tolist():
            check_number("Es/N0", snr_db, *SNR_RANGE_DB)
        if self.exact and (obstacle := self._exact_obstacle()):
            raise InputError(
                f"{self.name} has no exact curve, because {obstacle}; drop `exact` to simulate it"
            )

    def _exact_obstacle(self) -> str | None:
        if self.chain.fec.is_coded:
            return "it has a channel code"
        if self.chain.rule != "ml":
            return f"only the ml rule is integrated, not {self.chain.rule}"
        return exact_obstacle(self.chain.scheme, self.chain.channel)

    @property
    def offset_db(self) -> float:
        """A symbol's Es/N0 less the value on the axis."""
        return 10 * math.log10(
            self.chain.bits_per_slot if self.axis == "eb" else self.symbol_energy
        )

    @property
    def es_n0_db(self) -> np.ndarray:
        return np.array(self.snr_db) + self.offset_db

    @cached_property
    def capacity_limits_db(self) -> np.ndarray:
        """For each demand, the SNR on the axis below which no code carries its receiver's wants."""
        chain = self.chain
        rates = [
            sum(map(chain.coded.info_bits, demand.receiver.wants)) / chain.coded.block_symbols
            for demand in chain.scheme.problem.demands
        ]
        limits = {rate: capacity_limit_db(chain.channel, rate) for rate in set(rates)}
        return np.array([limits[rate] for rate in rates]) - self.offset_db

    @cached_property
    def information_limits_db(self) -> np.ndarray:
        """For each demand, the SNR on the axis at which these points and labels carry its rate.

        It is NaN where a scheme is too large for that to be found in seconds.
        """
        scheme, coded = self.chain.scheme, self.chain.coded
        if not has_quick_limits(scheme):
            return np.full(len(scheme.problem.demands), np.nan)
        messages = range(1, scheme.problem.messages + 1)
        rates = [coded.info_bits(message) / coded.block_symbols for message in messages]
        information = Information(scheme, self.chain.channel)
        sums = self.chain.fec.sum_is_codeword([1, 1])  # of any two messages with one rate
        limits = [limit_db(information, demand, rates, sums) for demand in scheme.problem.demands]
        return np.where(np.isfinite(limits), limits, np.nan) - self.offset_db

    @property
    def snr_definition(self) -> str:
        if self.axis == "eb":
            return (
                f"Eb/N0 = Es/N0 {-self.offset_db + 0:+.2f} dB at each receive antenna: "
                f"{self.chain.bits_per_slot:.4g} index-coded information bits a time slot"
            )
        text = "Es/N0 is the mean energy of a time slot over N0, at each receive antenna"
        if self.symbol_energy == 1:
            return text
        return f"{text}; for equal energy a codeword, each BPSK slot gets {self.offset_db:+.2f} dB"

    @cached_property
    def fingerprint(self) -> str:
        """Equal exactly when two sweeps send the same signal to the same receivers."""
        chain = self.chain
        receivers = chain.scheme.problem.receivers
        text = sweep_text(chain.coded.fingerprint, receivers, chain.channel, self.symbol_energy)
        return "sha256:" + hashlib.sha256(text.encode()).hexdigest()[:16]

    def baseline(self) -> Sweep:
        """The same index code sent as N BPSK symbols, with the same energy in a codeword.

        It is simulated where it has no exact curve.
        """
        scheme = self.chain.scheme
        if scheme.code.family != "binary":
            raise InputError("the BPSK baseline needs a binary index code; leave it out")
        bpsk = Scheme(scheme.problem, scheme.code, "bpsk")
        return replace(
            self,
            name=f"{self.name}, {bpsk.modulation_name}",
            chain=replace(self.chain, scheme=bpsk),
            exact=self.exact and has_exact(bpsk, self.chain.channel),
            symbol_energy=scheme.symbols_per_codeword / bpsk.symbols_per_codeword,
        )


def make_limits(chain: Chain, max_errors: int | None, max_bits: int | None) -> Limits:
    """The stop rule, with a default for whatever is None."""
    errors = DEFAULT_MAX_FAILED_BLOCKS if chain.fec.is_coded else DEFAULT_MAX_ERRORS
    return Limits(
        errors if max_errors is None else max_errors,
        DEFAULT_MAX_BITS if max_bits is None else max_bits,
    )


def snr_values(snr_db: ArrayLike) -> tuple[float, ...]:
    """Decibels from a number, a sequence, or text such as "0:20:2" and "3, 6, 10:12".

    >>> snr_values("-1:0:0.5, 6 dB")
    (-1.0, -0.5, 0.0, 6.0)
    """
    if isinstance(snr_db, str):
        text = snr_db.lower().replace("−", "-").replace("db", "").strip(" [],")
        values = [value for part in text.split(",") for value in _snr_range(part)]
    elif isinstance(snr_db, np.ndarray) or not isinstance(snr_db, Iterable):
        values = np.ravel(np.asarray(snr_db, object)).tolist()
    else:
        values = check_list("snr_db", snr_db, "a number, a list of them, or text such as 0:20:2")
        if isinstance(snr_db, set | frozenset):
            values = sorted(check_number("snr_db", value, *SNR_RANGE_DB) for value in values)
        elif any(isinstance(value, list | tuple | np.ndarray) for value in values):
            values = [leaf for value in values for leaf in np.ravel(np.asarray(value, object))]
    if not 1 <= len(values) <= MAX_SNR_POINTS:
        raise InputError(f"there are {len(values)} SNRs; give 1 to {MAX_SNR_POINTS}")
    return tuple(check_number("snr_db", value, *SNR_RANGE_DB) + 0.0 for value in values)


def _snr_range(text: str) -> list[float]:
    remedy = "give START:STOP:STEP in dB, such as 0:20:2, or a list such as 3,6,10"
    try:
        start, *rest = (float(number) for number in text.split(":"))
        if not rest:
            return [start]
        stop, step = rest if len(rest) > 1 else (*rest, 1.0)
        steps = math.floor((stop - start) / step + 1e-9)
    except (ValueError, ArithmeticError):
        raise InputError(f"`snr_db` {quote(text)} cannot be read; {remedy}") from None
    if steps < 0 or (steps == 0 and stop != start):  # such as MATLAB's order, 0:2:20
        raise InputError(f"`snr_db` {quote(text)}: steps of {step:g} miss {stop:g}; {remedy}")
    if steps >= MAX_SNR_POINTS:
        raise InputError(
            f"`snr_db` {quote(text)} has over {MAX_SNR_POINTS} points; lengthen the step"
        )
    return [round(start + index * step, 9) for index in range(steps + 1)]
