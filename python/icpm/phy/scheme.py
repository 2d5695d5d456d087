"""A scheme: messages to a label by a linear code, and the label to signal points."""

from __future__ import annotations

import hashlib
import json
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Demand, Problem, Receiver
from icpm.coding.ring_code import RingCode
from icpm.compiled import kernel
from icpm.displayable import Displayable
from icpm.errors import InputError, check_choice, check_number, quote
from icpm.phy import constellations
from icpm.phy.constellations import MAX_SYMBOL_BITS

ONE_SYMBOL = ("psk", "qam")
MODULATIONS = (*ONE_SYMBOL, "bpsk", "qpsk")

#: The most labels for which a table of all signal points is built.
MAX_TABLE_LABELS = 1 << 16


@dataclass(frozen=True)
class Scheme(Displayable):
    """Everything that a transmitter and its receivers must agree on.

    With "psk" and "qam" a codeword is one symbol, and `mapping[k]` is the label on point k.
    With "bpsk" and "qpsk" it is spread over several symbols, y1 first, and there is no mapping.
    `rotation` turns the even-numbered PSK points anticlockwise, in degrees.

    A code over Z_M goes with "qam" and no mapping: its coordinates are the levels of I and Q.
    """

    problem: Problem
    code: BinaryCode | RingCode
    modulation: str = "psk"
    mapping: tuple[int, ...] = ()
    rotation: float = 0.0

    def __post_init__(self) -> None:
        check_choice("modulation", self.modulation, MODULATIONS)
        self.problem.check_fits_one_code()
        self.code.check(self.problem)
        if isinstance(self.code, RingCode):
            check_ring_modulation(self.modulation, self.mapping if len(self.mapping) else None)
        else:
            check_length(self.code.length, self.modulation)
            check_mapping(self.mapping, self.modulation, self.code.length)
        check_rotation(self.rotation, self.modulation, self.code.length)
        object.__setattr__(self, "mapping", tuple(int(label) for label in self.mapping))
        object.__setattr__(self, "rotation", float(self.rotation) + 0.0)

    @property
    def alphabet(self) -> int:
        """How many values a message symbol takes."""
        return self.code.alphabet

    @cached_property
    def bits_per_message(self) -> int:
        return (self.alphabet - 1).bit_length()

    @cached_property
    def symbols_per_codeword(self) -> int:
        return int(self.points_of(np.zeros(1, np.uint32)).shape[1])

    @property
    def modulation_name(self) -> str:
        """Such as "8-PSK", "16-QAM" or "2 x QPSK"."""
        if isinstance(self.code, RingCode):
            pairs, odd = divmod(self.code.length, 2)
            qam = f"{pairs} x " * (pairs > 1) + f"{self.alphabet**2}-QAM"
            return " + ".join([qam] * (pairs > 0) + [f"{self.alphabet}-PAM"] * odd)
        if self.modulation in ONE_SYMBOL:
            return f"{self.code.label_count}-{self.modulation.upper()}"
        return f"{self.symbols_per_codeword} x {self.modulation.upper()}"

    @cached_property
    def constellation(self) -> np.ndarray:
        """The points of a one-symbol scheme, by point number, or by label if it has no mapping."""
        if self.mapping:
            return constellations.constellation(self.modulation, self.code.length, self.rotation)
        if self.symbols_per_codeword > 1:
            raise InputError(f"a codeword of {self.modulation_name} is not one constellation point")
        return self.points_of(np.arange(self.code.label_count))[:, 0]

    def points_of(self, labels: np.ndarray) -> np.ndarray:
        """The complex128 symbols [..., symbol] that carry each of `labels`."""
        if isinstance(self.code, RingCode):
            return constellations.ring_symbols(self.code.digits(labels), self.alphabet)
        if self.modulation in ONE_SYMBOL:
            return self.constellation[np.argsort(self.mapping)[labels], None]
        bits = self.code.bits(labels)
        if self.modulation == "bpsk":
            return constellations.bpsk_symbols(bits)
        return constellations.qpsk_symbols(bits)

    def modulate(self, labels: np.ndarray) -> np.ndarray:
        """The complex64 symbol stream for a stream of labels."""
        if self.code.label_count > MAX_TABLE_LABELS:
            return self.points_of(labels).astype(np.complex64).reshape(-1)
        if self.symbols_per_codeword > 1:
            return self._points.take(labels, axis=0).reshape(-1)
        symbols = np.empty(len(labels), np.complex64)
        _look_up(self._points.reshape(-1), labels, symbols)
        return symbols

    @cached_property
    def _points(self) -> np.ndarray:
        points = self.points_of(np.arange(self.code.label_count))
        return np.ascontiguousarray(points, np.complex64)

    def effective_sets(self, demand: Demand) -> np.ndarray:
        """Labels [coset, value of the wanted message, member]: all that `demand` can see."""
        if self.code.label_count > MAX_TABLE_LABELS:
            raise InputError(
                f"the code has {self.code.label_count} labels, and effective sets are listed "
                f"only up to {MAX_TABLE_LABELS}; use a shorter code"
            )
        alone = Receiver(demand.receiver.name, (demand.message,), demand.receiver.knows)
        cosets = self.code.cosets(self.problem, alone)
        by_value = np.argsort(cosets.values[0], kind="stable")
        return cosets.labels[:, by_value].reshape(len(cosets.labels), self.alphabet, -1)

    @cached_property
    def fingerprint(self) -> bytes:
        """32 bytes that are equal exactly when two schemes send the same signal.

        Frames and saved sweeps store it, so what goes into it must never change.
        """
        fields = [
            self.problem.messages,
            str(self.code),
            self.modulation,
            self.mapping,
            f"{self.rotation:.6f}",
        ]
        return hashlib.sha256(json.dumps(fields).encode()).digest()


@kernel
def _look_up(points: np.ndarray, labels: np.ndarray, symbols: np.ndarray) -> None:
    last = np.uint64(len(points) - 1)
    for time in range(len(labels)):
        symbols[time] = points[min(np.uint64(labels[time]), last)]


def check_length(length: int, modulation: str, key: str = "code") -> None:
    if modulation in ONE_SYMBOL and length > MAX_SYMBOL_BITS:
        raise InputError(
            f"a code of length {length} is too long for one {modulation.upper()} symbol, whose "
            f"limit is {MAX_SYMBOL_BITS} bits; send it as several symbols with "
            "`modulation: qpsk` or `modulation: bpsk`",
            (key,),
        )


def check_ring_modulation(modulation: str, mapping: object) -> None:
    if modulation != "qam":
        raise InputError(
            f"a code over a ring is sent as qam, not {modulation}; remove `modulation` or `ring`",
            ("modulation",),
        )
    if mapping is not None:
        raise InputError(
            "a code over a ring labels the points itself; remove `mapping` or `ring`", ("mapping",)
        )


def check_mapping(mapping: tuple[int, ...], modulation: str, length: int) -> None:
    place = ("mapping",)
    if modulation not in ONE_SYMBOL:
        if len(mapping):
            raise InputError(f"{modulation} is always Gray-labelled; remove `mapping`", place)
        return
    size = 1 << length
    remedy = f"list each label from 0 to {size - 1} once"
    if len(mapping) != size:
        raise InputError(
            f"the mapping has {len(mapping)} labels, but a code of length {length} has {size}; "
            + remedy,
            place,
        )
    missing = sorted(set(range(size)) - set(mapping))
    for label, count in Counter(mapping).items():
        if count > 1 or label not in range(size):
            fault = "is repeated" if count > 1 else "is out of range"
            raise InputError(
                f"the mapping is no permutation: label {quote(label)} {fault} and {missing[0]} "
                f"is missing; {remedy}",
                place,
            )


def rotation_limit(length: int) -> float:
    """The degrees from which a PSK's points coincide in pairs, rounding allowed for."""
    return 360 / (1 << length) * (1 - 1e-6)


def check_rotation(rotation: float, modulation: str, length: int) -> None:
    place = ("rotation",)
    if modulation != "psk":
        if rotation != 0:
            raise InputError(f"only PSK rotates, not {modulation}; remove `rotation`", place)
        return
    limit = 360 / (1 << length)
    if not 0 <= check_number("rotation", rotation, -np.inf, np.inf) < rotation_limit(length):
        raise InputError(
            f"rotation {rotation:g}° is out of range for {1 << length}-PSK, whose points meet at "
            f"{limit:g}°; give an angle from 0 up to, but not including, {limit:g}",
            place,
        )
