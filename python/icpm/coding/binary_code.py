"""Linear index codes over GF(2): y = xL."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from icpm.coding import gf2
from icpm.coding.cosets import Cosets
from icpm.coding.problem import MAX_MESSAGES, Demand, Problem, Receiver, Sum, check_messages
from icpm.coding.streams import Streams, message_streams, weighted_xor
from icpm.errors import InputError

_MAX_LISTED_RANK = 5


@dataclass(frozen=True)
class BinaryCode:
    """N independent sums of messages. The first sum, y1, is the label's most significant bit.

    >>> code = BinaryCode(5, [[1], [2, 3], [4, 5]])
    >>> str(code), code.rows
    ('(x1, x2+x3, x4+x5)', (4, 2, 2, 1, 1))
    """

    messages: int
    sums: tuple[tuple[int, ...], ...]

    #: How many values a message takes.
    alphabet: ClassVar[int] = 2
    family: ClassVar[str] = "binary"

    def __post_init__(self) -> None:
        object.__setattr__(self, "sums", tuple(tuple(sorted(terms)) for terms in self.sums))
        if not 1 <= self.length <= MAX_MESSAGES:
            raise InputError(
                f"the code has {self.length} sums; give 1 to {MAX_MESSAGES}", ("code",)
            )
        independent = gf2.Basis()
        for index, terms in enumerate(self.sums):
            place = ("code", index)
            check_messages(terms, self.messages, f"coded bit y{index + 1} adds", place)
            if not independent.add(sum(1 << int(message) for message in terms)):
                raise InputError(
                    f"coded bit y{index + 1} is empty or a sum of earlier ones, so it carries "
                    "nothing; remove it",
                    place,
                )

    @classmethod
    def from_rows(cls, rows: Sequence[int], length: int) -> BinaryCode:
        """The code whose matrix L has these rows, each a label of `length` bits."""
        sums = tuple(
            tuple(message for message, row in enumerate(rows, 1) if row >> bit & 1)
            for bit in reversed(range(length))
        )
        return cls(len(rows), sums)

    def __str__(self) -> str:
        return "(" + ", ".join(self.sum_names) + ")"

    @property
    def fingerprint_text(self) -> str:
        """Stored fingerprints hash this, so unlike `str(code)` it may never change."""
        sums = ("+".join(f"x{int(message)}" for message in terms) for terms in self.sums)
        return "(" + ", ".join(sums) + ")"

    @property
    def scenario_keys(self) -> dict[str, object]:
        """The keys that pin this code in a scenario."""
        return {"code": self.sum_names}

    @property
    def definition(self) -> tuple[tuple[int, ...], ...]:
        """The second argument of the constructor."""
        return self.sums

    @property
    def sum_names(self) -> list[str]:
        return ["+".join(f"x{message}" for message in terms) for terms in self.sums]

    @property
    def length(self) -> int:
        return len(self.sums)

    @property
    def label_count(self) -> int:
        return 1 << self.length

    @cached_property
    def rows(self) -> tuple[int, ...]:
        """Row m − 1 is the label sent when message m alone is 1."""
        return tuple(
            sum(1 << bit for bit, terms in enumerate(reversed(self.sums)) if message in terms)
            for message in range(1, self.messages + 1)
        )

    def rows_of(self, messages: Iterable[int]) -> list[int]:
        return [self.rows[message - 1] for message in messages]

    def interference(self, problem: Problem, demand: Demand) -> gf2.Basis:
        """A basis of D, the label differences that leave the demanded message unchanged."""
        return gf2.Basis(self.rows_of(problem.interfering(demand)))

    def decodes(self, problem: Problem, demand: Demand) -> bool:
        return self.rows[demand.message - 1] not in self.interference(problem, demand)

    def decodable(self, problem: Problem, receiver: Receiver) -> tuple[int, ...]:
        """The messages that `receiver` lacks and can work out, wanted or not."""
        unknown = problem.unknown(receiver)
        return tuple(m for m in unknown if self.decodes(problem, Demand(receiver, m)))

    def check(self, problem: Problem) -> None:
        """Raise InputError unless every demand of `problem` can decode this code."""
        if problem.messages != self.messages:
            raise InputError(
                f"the code is for {self.messages} messages and the problem has {problem.messages}",
                ("code",),
            )
        for demand in problem.demands:
            if not self.decodes(problem, demand):
                raise InputError(
                    f"{demand.receiver.name} cannot decode x{demand.message} from the code and "
                    f"what it knows; add a sum of x{demand.message} with messages that it knows, "
                    "or leave `code` out to have one designed",
                    ("code",),
                )

    def encode(self, messages: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """Labels [time] for `messages` [message, time], of which only the lowest bit counts."""
        streams = message_streams(messages, self.messages)
        return weighted_xor(streams, self._row_array, len(streams[0]))

    def encode_some(self, streams: Streams, messages: Sequence[int], count: int) -> np.ndarray:
        """The labels if only `messages` are sent, as `streams` gives them, and the rest are 0."""
        return weighted_xor(streams, self._row_array[np.array(messages, int) - 1], count)

    def bits(self, labels: np.ndarray) -> np.ndarray:
        """The coded bits [..., bit] of `labels`, y1 first."""
        shifts = np.arange(self.length, dtype=np.uint64)[::-1]
        return np.asarray(labels, np.uint64)[..., None] >> shifts & np.uint64(1)

    @cached_property
    def _row_array(self) -> np.ndarray:
        return np.array(self.rows, np.uint32 if self.length <= 32 else np.uint64)

    def effective_size(self, problem: Problem, receiver: Receiver) -> int:
        """How many labels remain possible given the receiver's side information."""
        return 1 << gf2.rank(self.rows_of(problem.unknown(receiver)))

    def label_sets(self, known: Iterable[Sum]) -> np.ndarray:
        """The labels [set, member] that remain possible for each value of the `known` sums.

        The first set is the subgroup, and the others are its cosets.
        """
        masks = [gf2.total(1 << int(message) - 1 for message in terms) for terms in known]
        basis = gf2.Basis(
            gf2.total(self.rows_of(_messages_in(mask)))
            for mask in gf2.orthogonal(masks, (1 << self.messages) - 1)
        )
        size = 1 << len(basis)
        for row in self.rows:
            basis.add(row)
        return gf2.span(basis.vectors).reshape(-1, size)

    def visible_sums(self, unknown: Sequence[int]) -> list[Sum]:
        """The sums of `unknown` messages that a label gives away, shortest first.

        Where there are over 31, only the coded bits and their reduced basis are listed. That
        basis holds every single message among them.
        """
        coded_bits = [sum(1 << int(m) - 1 for m in terms if m in unknown) for terms in self.sums]
        basis = gf2.echelon(coded_bits)
        masks = {0, *basis, *coded_bits}
        if len(basis) <= _MAX_LISTED_RANK:
            for vector in basis:
                masks |= {mask ^ vector for mask in masks}
        return sorted(map(_messages_in, masks - {0}), key=lambda terms: (len(terms), terms))

    def cosets(self, problem: Problem, receiver: Receiver) -> Cosets:
        """Tabulate the 2^N labels as `receiver` sees them."""
        # In a basis that starts with the wanted rows, then the other unknown ones, a label's low
        # coordinates are the wanted bits, and its high ones name the coset.
        basis = gf2.Basis(self.rows_of(receiver.wants + problem.unknown(receiver)))
        size = 1 << len(basis)
        for row in self.rows:
            basis.add(row)
        weights = np.array([basis.coordinates(row) for row in self.rows_of(receiver.knows)])
        weights = weights.astype(np.uint32)
        positions = np.arange(size)
        return Cosets(
            labels=gf2.span(basis.vectors).reshape(-1, size),
            values=np.array([positions >> bit & 1 for bit in range(len(receiver.wants))], np.uint8),
            locate=lambda known, count: weighted_xor(known, weights, count),
        )


def _messages_in(mask: int) -> Sum:
    return tuple(bit + 1 for bit in range(mask.bit_length()) if mask >> bit & 1)
