"""One phase of a plan, as its file holds it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Problem, Receiver
from icpm.coding.ring_code import RingCode
from icpm.fec.nr.code import NrLdpc
from icpm.phy.chain import CodedScheme
from icpm.phy.scheme import Scheme
from icpm.transport.files.phases import Phase, Terms


@dataclass(frozen=True)
class Signal:
    """A labelled constellation. The fields are a scenario's keys of the same names."""

    modulation: str
    mapping: tuple[int, ...] = ()
    rotation: float = 0.0
    ring: int = 0
    generators: tuple[tuple[int, ...], ...] = ()

    def __str__(self) -> str:
        if self.ring:
            return f"{self.ring**2}-QAM over Z_{self.ring}"
        if (self.modulation, len(self.mapping)) == ("qam", 4):
            return "QPSK"
        turned = f" at {self.rotation:g}°" if self.rotation else ""
        return f"{len(self.mapping)}-{self.modulation.upper()}{turned}"


@dataclass(frozen=True)
class Message:
    """One message of a phase's scheme.

    Attributes:
        terms: The byte ranges whose XOR it is. With none, it only fills a bit of the label.
        info_bytes: The information in a block of its channel code, with the check.
        receivers: Those that it is for, by their places in the plan from 1.
    """

    terms: Terms
    info_bytes: int
    receivers: tuple[int, ...]


@dataclass(frozen=True)
class PlannedPhase:
    """A stretch of a plan with one constellation, index code and set of code rates.

    Attributes:
        signal: The constellation and its mapping.
        code: For each bit of the label, the `messages` whose coded bits are added, from 1. It is
            empty for a code over Z_M, whose generators are in `signal`.
        messages: What is sent.
        block_bits: The coded bits of each message in a block.
        blocks: How many blocks are sent, repair included.
    """

    signal: Signal
    code: tuple[tuple[int, ...], ...]
    messages: tuple[Message, ...]
    block_bits: int
    blocks: int

    @cached_property
    def receivers(self) -> tuple[int, ...]:
        """Those that take part, by their places in the plan from 1."""
        return tuple(sorted({place for each in self.messages for place in each.receivers}))

    @property
    def code_rates(self) -> tuple[float, ...]:
        return tuple(8 * message.info_bytes / self.block_bits for message in self.messages)

    @property
    def block_symbols(self) -> int:
        return -(-self.block_bits // max(1, self.signal.ring.bit_length() - 1))

    @property
    def label_bits(self) -> list[list[Message]]:
        """The messages on each bit of the label, or on each digit of a code over Z_M."""
        numbers = self.code or [(number,) for number in range(1, len(self.messages) + 1)]
        return [[self.messages[number - 1] for number in added] for added in numbers]

    def on_air(self, names: Sequence[str], caches: Sequence[frozenset[int]]) -> Phase:
        """The phase for the link, given each receiver's name and the files that it has."""
        numbered, signal = list(enumerate(self.messages, 1)), self.signal
        files = [{term.file for term in message.terms} for message in self.messages]
        receivers = (
            Receiver(
                names[place - 1],
                tuple(number for number, message in numbered if place in message.receivers),
                tuple(number for number, _ in numbered if files[number - 1] <= caches[place - 1]),
            )
            for place in self.receivers
        )
        code: BinaryCode | RingCode
        if signal.ring:
            code = RingCode(signal.ring, signal.generators)
        else:
            code = BinaryCode(len(numbered), self.code)
        problem = Problem(len(numbered), tuple(receivers))
        scheme = Scheme(problem, code, signal.modulation, signal.mapping, signal.rotation)
        fec = NrLdpc(tuple(message.info_bytes for message in self.messages), self.block_bits)
        terms = tuple(message.terms for message in self.messages)
        return Phase(CodedScheme(scheme, fec), terms, self.blocks)
