"""Linear index codes over the integers modulo M: x = wC mod M."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from icpm.coding.cosets import Cosets
from icpm.coding.problem import Problem, Receiver, Sum
from icpm.coding.streams import Streams, as_matrix, message_streams
from icpm.compiled import kernel
from icpm.errors import InputError, check_integer

#: A message symbol is one byte, and a label one 32-bit word.
MAX_RING = 256
MAX_RING_LABELS = 1 << 32
#: The side information gain looks at all 2^K sets of messages.
MAX_RING_MESSAGES = 12


def check_ring(ring: int, messages: int) -> None:
    check_integer("ring", ring, 2, MAX_RING)
    if messages > MAX_RING_MESSAGES or ring**messages > MAX_RING_LABELS:
        raise InputError(
            f"{messages} messages over Z_{ring} are past the limits of {MAX_RING_MESSAGES} "
            "messages and 2^32 points; use a smaller ring or fewer messages",
            ("ring",),
        )


def check_generator_count(count: int, problem: Problem) -> None:
    if count != problem.messages:
        raise InputError(
            f"there are {count} generators for {problem.messages} messages; give one for each",
            ("generators",),
        )


def centred(values: np.ndarray, ring: int) -> np.ndarray:
    """The residues modulo `ring` that lie in [−ring/2, ring/2)."""
    return (values + ring // 2) % ring - ring // 2


def circulant_rows(first_row: Sequence[int]) -> tuple[tuple[int, ...], ...]:
    """The matrix in which each row is the one above, shifted right by one place."""
    row = tuple(first_row)
    if not 1 <= len(row) <= MAX_RING_MESSAGES:
        raise InputError(
            f"the generator has {len(row)} entries; give one for each message", ("generators",)
        )
    return tuple(row[-shift:] + row[:-shift] for shift in range(len(row)))


@dataclass(frozen=True)
class RingCode:
    """K messages over Z_M, M = `alphabet`, sent as x = Σ w_k · generators[k − 1] mod M.

    The label is x read as a number in base M, with x1 as its most significant digit.

    >>> code = RingCode(4, circulant_rows([1, 2]))
    >>> code.generators, code.encode(np.array([[1], [1]], np.uint8)).tolist()
    (((1, -2), (-2, 1)), [15])
    """

    alphabet: int
    generators: tuple[tuple[int, ...], ...]

    family: ClassVar[str] = "ring"

    def __post_init__(self) -> None:
        ring, size = self.alphabet, len(self.generators)
        check_ring(ring, size)
        for index, row in enumerate(self.generators):
            if len(row) != size:
                raise InputError(
                    f"generator {index + 1} has {len(row)} entries, but there are {size} "
                    "generators; give a square matrix, with a row for each message",
                    ("generators", index),
                )
        rows = centred(np.array(self.generators, np.int64), ring).tolist()
        object.__setattr__(self, "generators", tuple(tuple(row) for row in rows))
        determinant = _adjugate(self.generators)[1] % ring
        if math.gcd(determinant, ring) != 1:
            raise InputError(
                f"the generators' determinant is {determinant} modulo {ring}, so different "
                f"messages would share a point; make it coprime to {ring}, or leave "
                "`generators` out to have them designed",
                ("generators",),
            )

    def __str__(self) -> str:
        return f"{[list(row) for row in self.generators]} mod {self.alphabet}"

    @property
    def fingerprint_text(self) -> str:
        """Stored fingerprints hash this, so unlike `str(code)` it may never change."""
        rows = ("[" + ", ".join(map(str, row)) + "]" for row in self.generators)
        return "[" + ", ".join(rows) + f"] mod {int(self.alphabet)}"

    @property
    def scenario_keys(self) -> dict[str, object]:
        """The keys that pin this code in a scenario."""
        return {"ring": self.alphabet, "generators": [list(row) for row in self.generators]}

    @property
    def definition(self) -> tuple[tuple[int, ...], ...]:
        """The second argument of the constructor."""
        return self.generators

    @property
    def messages(self) -> int:
        return len(self.generators)

    @property
    def length(self) -> int:
        return len(self.generators)

    @property
    def label_count(self) -> int:
        return int(self.alphabet**self.length)

    @cached_property
    def matrix(self) -> np.ndarray:
        """C, with entries from 0 to M − 1."""
        return np.array(self.generators, np.int64) % self.alphabet

    @cached_property
    def inverse(self) -> np.ndarray:
        """The matrix that takes a codeword back to its messages."""
        adjugate, determinant = _adjugate(self.generators)
        return (adjugate * pow(determinant, -1, self.alphabet) % self.alphabet).astype(np.int64)

    def rows_of(self, messages: Sequence[int]) -> np.ndarray:
        return self.matrix[np.array(messages, np.int64) - 1]

    def check(self, problem: Problem) -> None:
        """Raise InputError unless the code fits `problem`; being invertible, it then solves it."""
        check_generator_count(self.messages, problem)

    def decodable(self, problem: Problem, receiver: Receiver) -> tuple[int, ...]:
        """The messages that `receiver` lacks and can work out, wanted or not."""
        return problem.unknown(receiver)

    def encode(self, messages: Streams) -> np.ndarray:
        """uint32 labels [time] for `messages` [message, time], which count modulo M."""
        streams = message_streams(messages, self.messages)
        return self._labels(streams, self.matrix, len(streams[0]))

    def encode_some(self, streams: Streams, messages: Sequence[int], count: int) -> np.ndarray:
        """The labels if only `messages` are sent, as `streams` gives them, and the rest are 0."""
        return self._labels(streams, self.rows_of(messages), count)

    def digits(self, labels: np.ndarray, count: int | None = None) -> np.ndarray:
        """The last `count` digits [..., digit] of `labels`: by default the codeword x."""
        powers = self.alphabet ** np.arange(self.length if count is None else count)[::-1]
        return np.asarray(labels, np.int64)[..., None] // powers % self.alphabet

    def effective_size(self, problem: Problem, receiver: Receiver) -> int:
        """How many labels remain possible given the receiver's side information."""
        return int(self.alphabet ** len(problem.unknown(receiver)))

    def label_sets(self, known: Iterable[Sum]) -> np.ndarray:
        """The labels [set, member] that remain possible for each value of the `known` sums.

        The first set is the subgroup, and the others are its cosets.
        """
        labels = np.arange(self.label_count)
        messages = self.digits(labels) @ self.inverse
        set_of_label = np.zeros_like(labels)
        for terms in known:
            value = messages[:, np.array(terms, np.int64) - 1].sum(axis=1) % self.alphabet
            set_of_label = np.unique(set_of_label * self.alphabet + value, return_inverse=True)[1]
        return np.argsort(set_of_label, kind="stable").reshape(set_of_label.max() + 1, -1)

    def visible_sums(self, unknown: Sequence[int]) -> list[Sum]:
        """Just the messages: a sum modulo M of binary channel codewords is not a codeword."""
        return [(message,) for message in unknown]

    def cosets(self, problem: Problem, receiver: Receiver) -> Cosets:
        """Tabulate the M^K labels as `receiver` sees them."""
        unknown, size = problem.unknown(receiver), self.effective_size(problem, receiver)
        messages = self.digits(np.arange(self.label_count)).T
        listed = self.encode_some(messages, receiver.knows + unknown, self.label_count)
        width = 1 << (size - 1).bit_length()
        labels = np.pad(listed.reshape(-1, size), ((0, 0), (0, width - size)), "edge")
        values = self.digits(np.arange(size), len(unknown)).T
        identity = np.eye(len(receiver.knows), dtype=np.int64)
        return Cosets(
            labels=labels.astype(np.int64),
            values=values[[unknown.index(message) for message in receiver.wants]].astype(np.uint8),
            locate=lambda known, count: self._labels(known, identity, count) * np.uint32(width),
        )

    def _labels(self, streams: Streams, matrix: np.ndarray, count: int) -> np.ndarray:
        if len(streams) != len(matrix):
            raise ValueError(f"expected {len(matrix)} message streams, not {len(streams)}")
        labels = np.zeros(count, np.uint32)
        _encode(as_matrix(streams, np.uint8, count), matrix, self.alphabet, labels)
        return labels


def _adjugate(rows: Sequence[Sequence[int]]) -> tuple[np.ndarray, int]:
    """The adjugate and determinant by Faddeev and LeVerrier's recursion, in exact integers."""
    matrix, size = np.array(rows, object), len(rows)
    identity = np.eye(size, dtype=int).astype(object)
    term, coefficient = 0 * identity, 1
    for step in range(1, size + 1):
        term = matrix.dot(term) + coefficient * identity
        coefficient = -int(matrix.dot(term).trace()) // step
    return term * (-1) ** (size + 1), coefficient * (-1) ** size


@kernel
def _encode(streams: np.ndarray, matrix: np.ndarray, ring: int, labels: np.ndarray) -> None:
    total = np.empty(len(labels), np.uint32)
    base = np.uint32(ring)
    # Sums stay below 2^20, where multiplying by this divides exactly, and unlike % vectorises.
    reciprocal = np.uint64((1 << 32) // ring + 1)
    for column in range(matrix.shape[1]):
        for time in range(len(labels)):
            total[time] = 0
        for row in range(len(matrix)):
            stream, weight = streams[row], np.uint32(matrix[row, column])
            for time in range(len(labels)):
                total[time] += weight * stream[time]
        for time in range(len(labels)):
            quotient = np.uint32(np.uint64(total[time]) * reciprocal >> np.uint64(32))
            labels[time] = (labels[time] - quotient) * base + total[time]
