"""A scheme: messages to a label by a linear code, and the label to signal points."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Demand, Problem, Receiver
from icpm.coding.ring_code import RingCode
from icpm.coding.streams import whole_numbers
from icpm.compiled import kernel
from icpm.displayable import Displayable
from icpm.errors import InputError, check_integer, check_list, check_number, refusal
from icpm.phy.fingerprints import scheme_text
from icpm.phy.signal_sets import SignalSet, signal_set_type

#: The most labels for which a table of all signal points is built.
MAX_TABLE_LABELS = 1 << 16


@dataclass(frozen=True)
class Scheme(Displayable):
    """Everything that a transmitter and its receivers must agree on.

    Get one from `Scenario.scheme` or `find_design`.

    Args:
        problem: Who wants and who knows which messages.
        code: The linear index code, binary or over Z_M. `code.encode(messages)` turns an array
            [message, time] into labels.
        modulation: "psk" (default) or "qam" send a codeword as one symbol. "bpsk" and "qpsk"
            spread it over several, y1 first. A code over Z_M goes with "qam", and its
            coordinates are the levels of I and Q.
        mapping: The label on each point, for a binary code on one symbol; otherwise empty.
        rotation: Degrees by which the even-numbered PSK points are turned anticlockwise, from 0
            (default) up to 360/M.

    >>> scheme = icpm.load_scenario("sudhakaran-2.1").scheme
    >>> labels = scheme.code.encode(np.array([[0, 1], [1, 0], [0, 0], [0, 0], [0, 0]], np.uint8))
    >>> scheme.modulation_name, np.angle(scheme.modulate(labels), deg=True).round().tolist()
    ('8-PSK', [90.0, 180.0])
    """

    problem: Problem
    code: BinaryCode | RingCode
    modulation: str = "psk"
    mapping: tuple[int, ...] = ()
    rotation: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.problem, Problem):
            raise refusal("problem", self.problem, "the `problem` of a scenario")
        if not isinstance(self.code, BinaryCode | RingCode):
            raise refusal("code", self.code, "the `code` of a scheme, or of what minrank found")
        self.problem.check_fits_one_code()
        self.code.check(self.problem)
        object.__setattr__(self, "mapping", self.signal_set.mapping)
        object.__setattr__(self, "rotation", self.signal_set.rotation)

    @cached_property
    def signal_set(self) -> SignalSet:
        """The points that carry the labels."""
        kind = signal_set_type(self.modulation, self.code.family)
        listed = check_list("mapping", self.mapping, "a list of labels")
        mapping = [check_integer("a label", label, -(1 << 62), 1 << 62) for label in listed]
        return kind(
            self.code, mapping, check_number("rotation", self.rotation, -math.inf, math.inf)
        )

    @property
    def alphabet(self) -> int:
        """How many values a message symbol takes."""
        return self.code.alphabet

    @cached_property
    def bits_per_message(self) -> int:
        return (self.alphabet - 1).bit_length()

    @property
    def symbols_per_codeword(self) -> int:
        return self.signal_set.symbols_per_codeword

    @property
    def modulation_name(self) -> str:
        """Such as "8-PSK", "16-QAM" or "2 x QPSK"."""
        return self.signal_set.name

    @property
    def constellation(self) -> np.ndarray:
        """The points of a one-symbol scheme, by point number, or by label if it has no mapping."""
        return self.signal_set.constellation

    def points_of(self, labels: np.ndarray) -> np.ndarray:
        """The complex128 symbols [..., symbol] that carry each of `labels`."""
        return self.signal_set.points_of(labels)

    def modulate(self, labels: np.ndarray) -> np.ndarray:
        """The complex64 symbol stream for a stream of labels."""
        labels = whole_numbers("labels", labels, 1, "a list of labels, as `code.encode` gives")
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
        if not isinstance(demand, Demand):
            raise refusal("demand", demand, "one of `problem.demands`")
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
        return hashlib.sha256(scheme_text(self.problem.messages, self.signal_set).encode()).digest()


@kernel
def _look_up(points: np.ndarray, labels: np.ndarray, symbols: np.ndarray) -> None:
    last = np.uint64(len(points) - 1)
    for time in range(len(labels)):
        symbols[time] = points[min(np.uint64(labels[time]), last)]
