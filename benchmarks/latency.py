"""The delay from a message entering the transmitter to its bit leaving a receiver.

    python benchmarks/latency.py

At 100,000 symbols a second, over Alamouti 2x1. Either the messages arrive at that rate, and the
buffers stay empty, or they are always ready and a radio's clock (here a throttle after the
transmitter) sets the pace, so that every buffer before it fills.
"""

from __future__ import annotations

import time

import numpy as np
from gnuradio import blocks, gr

import icpm
from icpm.blocks.runtime import DEFAULT_BUFFER_ITEMS, WORK_DONE, Block, connect_ports

RATE = 100_000
SCHEME = icpm.load_scenario("sudhakaran-2.1").scheme


class Clocked(Block):
    """Notes when each stretch of items passed. It is a source of zeros, or a sink."""

    def __init__(self, sources: int, count: int = 0, paced: bool = False) -> None:
        super().__init__("clocked", [] if sources else [np.uint8], [np.uint8] * sources)
        self._count, self._paced = count, paced
        self.ends, self.times = [0], [time.perf_counter()]

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if inputs:
            count = len(inputs[0])
            self.consume_each(count)
        elif self.ends[-1] >= self._count:
            return WORK_DONE
        else:
            count = min(len(outputs[0]), RATE // 200 if self._paced else self._count)
            time.sleep(count / RATE * self._paced)
            for stream in outputs:
                stream[:count] = 0
        self.ends.append(self.ends[-1] + count)
        self.times.append(time.perf_counter())
        return count

    def times_of(self, items: np.ndarray) -> np.ndarray:
        return np.array(self.times)[np.searchsorted(self.ends, items, side="right")]


def delays_ms(buffer_items: int, paced: bool, count: int) -> np.ndarray:
    icpm.set_buffer_items(buffer_items)
    top, source, sink = gr.top_block(), Clocked(5, count, paced), Clocked(0)
    transmitter = icpm.transmitter(SCHEME, "alamouti")
    channel = icpm.channel(10, "rayleigh", stbc="alamouti")
    receiver = icpm.receiver(SCHEME, "R4", "alamouti")
    connect_ports(top, source, transmitter, 5)
    clock = [] if paced else [blocks.throttle(gr.sizeof_gr_complex, RATE)]
    top.connect(transmitter, *clock, channel)
    top.connect((transmitter, 1), (channel, 1))
    connect_ports(top, channel, receiver, 2)
    top.connect((source, 4), (receiver, 2))
    top.connect(receiver, sink)
    icpm.run_flowgraph(top)
    items = np.arange(count // 2, count)
    return 1e3 * (sink.times_of(items) - source.times_of(items))


def main() -> None:
    delays_ms(DEFAULT_BUFFER_ITEMS, True, 1000)  # loads the kernels
    print(f"{'Paced by':14}{'Buffer items':>13}{'median ms':>11}{'worst ms':>10}  (target 200)")
    for paced, items in (
        (True, DEFAULT_BUFFER_ITEMS),
        (False, DEFAULT_BUFFER_ITEMS),
        (False, 4096),
    ):
        delays = delays_ms(items, paced, 6 * RATE)
        pace = "the messages" if paced else "the radio"
        print(f"{pace:14}{items:13}{np.median(delays):11.1f}{delays.max():10.1f}")


if __name__ == "__main__":
    main()
