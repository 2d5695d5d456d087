"""Seeded random messages."""

from __future__ import annotations

import numpy as np
from gnuradio import gr

from icpm.blocks.runtime import WORK_DONE, Block, copy_into
from icpm.errors import check_integer
from icpm.fec.registry import CodeRateLike, FecLike, make_fec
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
        code_rate: The transmitter's, by default None. Where the rates differ, so do the streams'
            speeds and lengths, and `count` is that of the highest rate.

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
        self,
        scenario: ScenarioLike,
        count: int = 0,
        seed: int = 0,
        fec: FecLike = "none",
        code_rate: CodeRateLike = None,
    ) -> None:
        scheme = as_scheme(scenario)
        messages = scheme.problem.messages
        self._count = check_integer("count", count, 0, 1 << 62)
        seed = check_integer("seed", seed, 0, MAX_SEED)
        code = make_fec(fec, code_rate).for_messages(messages)
        alphabet = 2 if code.is_coded else scheme.alphabet
        self._speeds = [code.info_bits(message) for message in range(1, messages + 1)]
        self._fastest = self._speeds.index(max(self._speeds))
        #: Where in the seed's endless streams this block begins, in items of the fastest.
        self.first_item = 0
        self._messages = RandomMessages(messages, alphabet, seed)
        super().__init__("icpm_message_source", [], [np.uint8] * messages)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        start, count = self.nitems_written(self._fastest), len(outputs[0])
        if self._count:
            count = min(count, self._count - start)
        if count <= 0:
            return WORK_DONE
        start, top = self.first_item + start, self._speeds[self._fastest]
        for port, (buffer, speed) in enumerate(zip(outputs, self._speeds, strict=True)):
            first, end = (-(-place * speed // top) for place in (start, start + count))
            copy_into(buffer, self._messages.draw_one(port + 1, first, end - first))
            self.gateway.produce(port, end - first)
        return int(gr.WORK_CALLED_PRODUCE)
