"""The codewords that a receiver may decode, and what the symbols tell of each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from icpm.coding.problem import Sum
from icpm.phy.decoding.exit_curves import demapper_of, exit_curve
from icpm.phy.demapper import Demapper
from icpm.phy.scheme import Scheme

#: Which words of a part have been decoded, by their index.
Decoded = frozenset[int]

# Decoders that fail alone still pass on some information. In joint decoding, that is taken to be
# worth at most this share of knowing the other bits.
_JOINT_SHARE = 0.4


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
        return float((information - self.rate) / max(self.rate * (1 - self.rate), 1e-3) ** 0.5)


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

    def demapper(self, indices: Sequence[int], decoded: Decoded) -> Demapper:
        """The demapper of the words with these indices, once `decoded` are known."""
        wants = tuple(self.words[index].number for index in indices)
        return demapper_of(self.scheme, wants, self.knows(decoded), self.rule)

    def information(self, decoded: Decoded, weights: np.ndarray) -> tuple[list[float], list[float]]:
        """Each word's information in a coded bit: alone, and at best in joint decoding.

        `weights` is an `snr_histogram`.
        """
        if decoded not in self._curves:
            curves = np.zeros((2, len(self.words), len(weights)))
            for index in self.left(decoded):
                number, others = self.words[index].number, Decoded(self.left(Decoded([index])))
                alone = exit_curve(self.scheme, number, self.knows(decoded), self.rule)
                best = exit_curve(self.scheme, number, self.knows(others), self.rule, True)
                curves[:, index] = alone, alone + _JOINT_SHARE * (best - alone)
            self._curves[decoded] = curves
        alone_bits, joint_bits = (self._curves[decoded] @ weights).tolist()
        return alone_bits, joint_bits

    def margin(self, weights: np.ndarray) -> float:
        """Information over rate at the hardest step on the way to the easiest wanted word.

        A decoded word only ever helps the others, so the easiest first is the best way.
        """
        decoded, least = Decoded(), np.inf
        while True:
            joint = self.information(decoded, weights)[1]
            ratio, index = max((joint[i] / self.words[i].rate, i) for i in self.left(decoded))
            decoded, least = decoded | {index}, min(least, ratio)
            if self.words[index].wanted:
                return least
