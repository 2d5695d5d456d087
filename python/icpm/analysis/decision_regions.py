"""What one demand decides between when its side information has given values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from icpm.coding.problem import Demand, Receiver
from icpm.coding.streams import Streams
from icpm.errors import InputError
from icpm.phy.demapper import make_demapper
from icpm.phy.scheme import Scheme

MAX_SHOWN_POINTS = 1024


class DecisionRegions:
    """The effective set of `demand` when its receiver's known messages are `known`.

    Attributes:
        points: complex [value of the wanted message, member].

    >>> scheme = icpm.load_scenario("(1|2),(2|1)", code="x1+x2").scheme
    >>> DecisionRegions(scheme, scheme.problem.demands[0], [1]).points.real.tolist()
    [[-1.0], [1.0]]
    """

    def __init__(self, scheme: Scheme, demand: Demand, known: Sequence[int]) -> None:
        if scheme.symbols_per_codeword > 1 or scheme.code.label_count > MAX_SHOWN_POINTS:
            raise InputError(
                f"the effective sets of {scheme.modulation_name} cannot be drawn; use a scheme of "
                f"one symbol a codeword, with up to {MAX_SHOWN_POINTS} points"
            )
        self.scheme, self.demand, self.known = scheme, demand, tuple(known)
        self._offset = self._offsets(np.array(known, np.uint8).reshape(-1, 1), 1)[0]
        # The label of the known messages alone is in the set, and its wanted message is 0.
        sets = scheme.effective_sets(demand)
        coset, value, _ = np.argwhere(sets == self._offset)[0]
        self.points = scheme.points_of(np.roll(sets[coset], -value, axis=0))[..., 0]

    def _offsets(self, known: Streams, count: int) -> np.ndarray:
        """The labels that the known messages would make if all others were 0."""
        messages = np.zeros((self.scheme.problem.messages, count), np.uint8)
        for message, stream in zip(self.demand.receiver.knows, known, strict=True):
            messages[message - 1] = stream[:count]
        return self.scheme.code.encode(messages)

    def matches(self, known: Streams, count: int) -> np.ndarray:
        """For which of `count` symbols the side information leaves this very set."""
        return self._offsets(known, count) == self._offset

    def decide(self, symbols: np.ndarray, snr: float) -> np.ndarray:
        """The ML decoder's decision on `symbols` of any shape, at the linear `snr`."""
        receiver = self.demand.receiver
        alone = Receiver(receiver.name, (self.demand.message,), receiver.knows)
        known = [np.full(symbols.size, value, np.uint8) for value in self.known]
        received = np.ascontiguousarray(symbols, np.complex64).reshape(-1)
        decided = make_demapper(self.scheme, alone, "ml").decide(received, snr, known)
        return decided[0].reshape(symbols.shape)
