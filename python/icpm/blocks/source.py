"""Seeded random messages."""

from __future__ import annotations

import numpy as np

from icpm.blocks.runtime import WORK_DONE, Block, copy_into
from icpm.errors import check_integer
from icpm.fec.registry import FecLike, make_fec
from icpm.phy.random import MAX_SEED, RandomMessages
from icpm.scenario.load import ScenarioLike, as_scheme


class message_source(Block):
    """Independent, uniformly random messages, the same for the same seed.

    Args:
        scenario: A `Scenario` or `Scheme`, or anything that `load_scenario` takes.
        count: Items in each stream. The default, 0, never ends.
        seed: A whole number from 0 (the default) up.
        fec: The transmitter's channel code, by default "none". With one, the items are
            information bits instead of message symbols.

    Ports:
        Out: A byte stream for each message, x1 first, one symbol a byte.

    >>> from gnuradio import blocks, gr
    >>> top, sink = gr.top_block(), blocks.vector_sink_b()
    >>> top.connect(icpm.message_source("(1|)", count=1000), sink)
    >>> top.run()
    >>> len(sink.data()), set(sink.data())
    (1000, {0, 1})
    """

    def __init__(
        self, scenario: ScenarioLike, count: int = 0, seed: int = 0, fec: FecLike = "none"
    ) -> None:
        scheme = as_scheme(scenario)
        messages = scheme.problem.messages
        self._count = check_integer("count", count, 0, 1 << 62)
        seed = check_integer("seed", seed, 0, MAX_SEED)
        alphabet = 2 if make_fec(fec).is_coded else scheme.alphabet
        #: Where in the seed's endless streams this block begins, in items.
        self.first_item = 0
        self._messages = RandomMessages(messages, alphabet, seed)
        super().__init__("icpm_message_source", [], [np.uint8] * messages)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        start, count = self.nitems_written(0), len(outputs[0])
        if self._count:
            count = min(count, self._count - start)
        if count <= 0:
            return WORK_DONE
        streams = self._messages.draw(self.first_item + start, count)
        for buffer, stream in zip(outputs, streams, strict=True):
            copy_into(buffer, stream)
        return count
