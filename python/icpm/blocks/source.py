"""Seeded random messages."""

from __future__ import annotations

import numpy as np

from icpm.blocks.runtime import WORK_DONE, Block, copy_into
from icpm.errors import check_integer
from icpm.fec.registry import FecLike, make_fec
from icpm.phy.random import MAX_SEED, RandomMessages
from icpm.scenario.load import ScenarioLike, as_scheme


class message_source(Block):
    """One byte stream for each message, `count` items long, or endless if that is 0.

    Items are message symbols, or information bits if `fec` names the transmitter's channel code.
    """

    def __init__(
        self, scenario: ScenarioLike, count: int = 0, seed: int = 0, fec: FecLike = "none"
    ) -> None:
        scheme = as_scheme(scenario)
        messages = scheme.problem.messages
        self._count = check_integer("count", count, 0, 1 << 62)
        seed = check_integer("seed", seed, 0, MAX_SEED)
        alphabet = 2 if make_fec(fec).is_coded else scheme.alphabet
        self._messages = RandomMessages(messages, alphabet, seed)
        super().__init__("icpm_message_source", [], [np.uint8] * messages)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        start, count = self.nitems_written(0), len(outputs[0])
        if self._count:
            count = min(count, self._count - start)
        if count <= 0:
            return WORK_DONE
        for buffer, stream in zip(outputs, self._messages.draw(start, count), strict=True):
            copy_into(buffer, stream)
        return count
