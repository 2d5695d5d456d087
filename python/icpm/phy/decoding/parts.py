"""The codewords that a receiver may decode, and what the symbols tell of each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from icpm.coding.problem import Receiver, Sum
from icpm.phy.decoding.exit_curves import SNRS, demapper_of, exit_curve
from icpm.phy.decoding.posteriors import PointTable
from icpm.phy.demapper import Demapper
from icpm.phy.scheme import MAX_TABLE_LABELS, Scheme

#: Which words of a part have been decoded, by their index.
Decoded = frozenset[int]

# Decoders that fail alone still pass on some information. In joint decoding, that is taken to be
# worth at most this share of knowing the other bits.
_JOINT_SHARE = 0.4
#: The most words of a part that has a `table`. Each doubles its points.
MAX_TABLE_WORDS = 6


@dataclass(frozen=True)
class Word:
    """A message or a sum of messages that is a word of the channel code.

    Attributes:
        terms: The messages in the sum.
        number: The message of its part's scheme that stands for it.
        rate: Information bits for each coded bit.
        wanted: Whether it is a message that the receiver wants.
    """

    terms: Sum
    number: int
    rate: float
    wanted: bool

    def surplus(self, information: float) -> float:
        """`information` less the rate, scaled so that a good code needs about 0.1 at any rate."""
        return (information - self.rate) / math.sqrt(self.rate * (1 - self.rate))


@dataclass(frozen=True, eq=False)
class Part:
    """Words that interfere with one another, such as the bit levels on one axis of Gray QAM.

    Attributes:
        scheme: One that sends the same signal as the real one, with a message for each word.
        words: Those that the receiver may decode.
        side: For each message of `scheme` that is known from the start, the rows of the receiver's
            side information whose XOR it is.
        rule: The demappers' rule.
    """

    scheme: Scheme
    words: tuple[Word, ...]
    side: dict[int, list[int]]
    rule: str
    _curves: dict[Decoded, np.ndarray] = field(default_factory=dict, repr=False)

    def left(self, decoded: Decoded) -> list[int]:
        """The indices of the words that are not among `decoded`."""
        return [index for index in range(len(self.words)) if index not in decoded]

    def knows(self, decoded: Decoded) -> tuple[int, ...]:
        return tuple(sorted([*self.side, *(self.words[index].number for index in decoded)]))

    def side_streams(self, known: np.ndarray) -> np.ndarray:
        """The messages of `side`, in order, from the receiver's `known` ones [message, ...]."""
        streams = np.zeros((len(self.side), *known.shape[1:]), np.uint8)
        for stream, rows in zip(streams, self.side.values(), strict=True):
            for row in rows:
                stream ^= known[row]
        return streams

    def demapper(self, indices: Sequence[int], decoded: Decoded) -> Demapper:
        """The demapper of the words with these indices, once `decoded` are known."""
        wants = tuple(self.words[index].number for index in indices)
        return demapper_of(self.scheme, wants, self.knows(decoded), self.rule)

    @cached_property
    def table(self) -> PointTable | None:
        """For `Posteriors`, if those are exact for this part and quicker than its demappers."""
        scheme, numbers = self.scheme, tuple(word.number for word in self.words)
        receiver = Receiver("", numbers, self.knows(Decoded()))
        suits = self.rule == "ml" and scheme.alphabet == 2 and len(numbers) > 1
        if not suits or scheme.code.label_count > MAX_TABLE_LABELS:
            return None
        size = scheme.code.effective_size(scheme.problem, receiver)
        return PointTable(scheme, receiver) if size <= 1 << MAX_TABLE_WORDS else None

    def curves(self, decoded: Decoded) -> np.ndarray:
        """EXIT curves [2, word, SNR] given `decoded`: alone, and at best in joint decoding."""
        if decoded not in self._curves:
            curves = np.zeros((2, len(self.words), len(SNRS)))
            for index in self.left(decoded):
                number, others = self.words[index].number, Decoded(self.left(Decoded([index])))
                alone = exit_curve(self.scheme, number, self.knows(decoded), self.rule)
                best = exit_curve(self.scheme, number, self.knows(others), self.rule, True)
                curves[:, index] = alone, alone + _JOINT_SHARE * (best - alone)
            self._curves[decoded] = curves
        return self._curves[decoded]


class Outlook:
    """What symbols tell of the words of `part`, if `weights` is a row of `snr_histograms`."""

    def __init__(self, part: Part, weights: np.ndarray) -> None:
        self.part, self._weights = part, weights
        self._found: dict[Decoded, list[list[float]]] = {}

    def information(self, decoded: Decoded) -> list[list[float]]:
        """Each word's information in a coded bit: alone, and at best in joint decoding."""
        if decoded not in self._found:
            self._found[decoded] = self.part.curves(decoded).dot(self._weights).tolist()
        return self._found[decoded]

    def margin(self) -> float:
        """Information over rate at the hardest step on the way to the easiest wanted word.

        A decoded word only ever helps the others, so the easiest first is the best way.
        """
        part, decoded, least = self.part, Decoded(), math.inf
        while True:
            _, joint = self.information(decoded)
            ratio, index = max((joint[i] / part.words[i].rate, i) for i in part.left(decoded))
            decoded, least = decoded | {index}, min(least, ratio)
            if part.words[index].wanted:
                return least
