"""Delivering the last, partial group of a finite stream.

GNU Radio never tells a Python block that its input has ended; it just stops calling. A second
block on the same input does learn of it, by being stopped, and can tell the first.
"""

from __future__ import annotations

import threading
from collections.abc import Sequence

import numpy as np

from icpm.blocks.runtime.base import Block, Port
from icpm.blocks.runtime.grouped import GroupBlock, Rate
from icpm.blocks.runtime.hierarchy import Hierarchy, connect_ports

# Only bounds how long a waiting block leaves its message ports and stop requests unattended.
_PATIENCE_S = 0.1


class EndWatcher(Block):
    """A sink that counts the items of a stream and notices its end."""

    def __init__(self, inputs: Sequence[Port]) -> None:
        super().__init__("icpm_end_watcher", inputs, [])
        self._changed = threading.Condition()
        self._seen, self._ended = 0, False

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = min(len(items) for items in inputs)
        self.consume_each(count)
        with self._changed:
            self._seen = self.nitems_read(0)
            self._changed.notify()
        return count

    def stop(self) -> bool:
        with self._changed:
            self._ended = True
            self._changed.notify()
        return super().stop()

    def rearm(self) -> None:
        with self._changed:
            self._seen, self._ended = 0, False

    def ends_at(self, count: int) -> bool:
        """Wait for the stream to pass `count` items or to end, and say if it ended there."""
        with self._changed:
            self._changed.wait_for(lambda: self._ended or self._seen > count, _PATIENCE_S)
            return self._ended and self._seen <= count


class PaddingBlock(GroupBlock):
    """A GroupBlock whose `process` is also given the stream's short last group, alone.

    Inputs of one rate end together, with the shortest. In the last group, those of another rate
    bring all that they have, up to a whole group. Put it into a `Flushing` to use it.
    """

    def __init__(self, name: str, inputs: Sequence[Rate], outputs: Sequence[Rate]) -> None:
        super().__init__(name, inputs, outputs)
        #: For each rate, its inputs and their watcher.
        self.watchers = []
        for take in dict.fromkeys(self._takes):
            ports = [port for port, own in enumerate(self._takes) if own == take]
            self.watchers.append((ports, EndWatcher([self.input_ports[port] for port in ports])))
        #: That of input 0.
        self.watcher = self.watchers[0][1]

    def start(self) -> bool:
        # Every block of a flowgraph has started before any of them works.
        for _, watcher in self.watchers:
            watcher.rearm()
        return super().start()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if all(len(items) >= take for items, take in zip(inputs, self._takes, strict=True)):
            return super().step(inputs, outputs)
        last = list(inputs)
        for ports, watcher in self.watchers:
            available = min(len(inputs[port]) for port in ports)
            if available < self._takes[ports[0]]:
                if not watcher.ends_at(self.nitems_read(ports[0]) + available):
                    return 0
                for port in ports:
                    last[port] = inputs[port][:available]
        return self._advance(last, outputs, 1)


class Flushing(Hierarchy):
    """A PaddingBlock beside its watchers, with the ports of the former."""

    def __init__(self, name: str, inner: PaddingBlock) -> None:
        super().__init__(name, inner.input_ports, inner.output_ports)
        connect_ports(self, self, inner, len(inner.input_ports))
        for ports, watcher in inner.watchers:
            for place, port in enumerate(ports):
                self.connect((self, port), (watcher, place))
        connect_ports(self, inner, self, len(inner.output_ports))
