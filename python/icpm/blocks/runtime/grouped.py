"""Blocks that turn a fixed group of input items into a fixed group of output items."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from icpm.blocks.runtime.base import Block, Port
from icpm.blocks.runtime.gateway import copy_into

#: A port, and how many of its items belong to one group.
Rate = tuple[Port, int]


class GroupBlock(Block):
    """Subclasses write `process`, from whole groups of each input to an array for each output.

    To spare a copy, `process` may write a result into the start of its buffer in `self.buffers`.
    Tags on input 0 go to every output, keeping their place within the group.
    """

    def __init__(
        self, name: str, inputs: Sequence[Rate], outputs: Sequence[Rate], optional_outputs: int = 0
    ) -> None:
        self.input_ports = [port for port, _ in inputs]
        self.output_ports = [port for port, _ in outputs]
        self._takes = [count for _, count in inputs]
        self._gives = [count for _, count in outputs]
        # A multiple of the input group too, which makes the buffers upstream hold two of them.
        multiple = max(self._gives + self._takes)
        super().__init__(name, self.input_ports, self.output_ports, multiple, optional_outputs)
        self.buffers: list[np.ndarray] = []
        self._followers: dict[str, Callable[[Any], None]] = {}
        self._kept_back: set[str] = set()
        self._announcements: list[tuple[str, Any]] = []

    def process(self, inputs: list[np.ndarray]) -> Sequence[np.ndarray] | np.ndarray:
        raise NotImplementedError

    def follow(self, key: str, setter: Callable[[Any], None]) -> None:
        """Call `setter` with the value of each `key` tag, just before its group is processed."""
        self._followers[key] = self.without_cycle(setter)

    def follow_once(self, key: str, setter: Callable[[Any], None]) -> None:
        """Like `follow`, for a tag about its own group: `process` gets that group alone."""
        self.follow(key, setter)
        self._kept_back.add(key)

    def announce(self, key: str, value: Any) -> None:
        """From `process`: tag the first item that this call returns."""
        self._announcements.append((key, value))

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return self._takes

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        groups = min(len(items) // take for items, take in zip(inputs, self._takes, strict=True))
        groups = min(groups, len(outputs[0]) // max(self._gives))
        return self._advance(inputs, outputs, groups)

    def _advance(self, inputs: list[np.ndarray], outputs: list[np.ndarray], groups: int) -> int:
        gateway = self.gateway
        first = gateway.nitems_read(0)
        tags = gateway.get_tags_in_range(0, first, first + groups * self._takes[0])
        if tags:
            groups = self._obey(tags, first, groups)
        taken = [items[: groups * take] for items, take in zip(inputs, self._takes, strict=True)]
        self.buffers = outputs
        results = self.process(taken)
        if tags or self._announcements:
            self._tag_outputs(tags, first, len(taken[0]), results[: len(outputs)])
        # A result may be a view of the input, which upstream is free to overwrite once consumed.
        for buffer, result in zip(outputs, results, strict=False):
            copy_into(buffer, result)
        for port, items in enumerate(taken):
            gateway.consume(port, len(items))
        for port in range(len(outputs)):
            gateway.produce(port, len(results[port]))
        return int(gr.WORK_CALLED_PRODUCE)

    def _obey(self, tags: list[Any], first: int, groups: int) -> int:
        """Apply the followed tags of the first group; return how many groups they hold for."""
        for tag in tags:
            key = str(tag.key)
            if key in self._followers:
                group = (tag.offset - first) // self._takes[0]
                if group == 0:
                    self._followers[key](pmt.to_python(tag.value))
                if group or key in self._kept_back:
                    groups = min(groups, max(group, 1))
        return groups

    def _tag_outputs(
        self, tags: list[Any], first: int, taken: int, results: Sequence[np.ndarray] | np.ndarray
    ) -> None:
        passed = [
            (tag.offset - first, tag.key, tag.value, tag.srcid)
            for tag in tags
            if tag.offset - first < taken and str(tag.key) not in self._kept_back
        ]
        while self._announcements:
            key, value = self._announcements.pop()
            passed.append((0, pmt.intern(key), pmt.to_pmt(value), self.gateway.alias_pmt()))
        for port, (give, result) in enumerate(zip(self._gives, results, strict=False)):
            written = self.gateway.nitems_written(port)
            for position, *content in passed if len(result) else []:
                group, place = divmod(position, self._takes[0])
                offset = min(group * give + min(place, give - 1), len(result) - 1)
                self.gateway.add_item_tag(port, written + offset, *content)


class Fused(GroupBlock):
    """Two blocks as one, which spares a thread, a buffer and a call for every stretch.

    The outputs of `first` feed the first inputs of `second`, at the same rates; the other inputs
    of `second` follow those of `first`. Neither is connected itself.
    """

    def __init__(self, name: str, first: GroupBlock, second: GroupBlock) -> None:
        fed = len(first._gives)
        if first._gives != second._takes[:fed]:
            raise ValueError("only blocks with the same groups can be fused")
        self._first, self._second = first, second
        ports, takes = (
            first.input_ports + second.input_ports[fed:],
            first._takes + second._takes[fed:],
        )
        outputs = zip(second.output_ports, second._gives, strict=True)
        super().__init__(name, list(zip(ports, takes, strict=True)), list(outputs))
        for part in (first, second):
            self._followers |= part._followers
            self._kept_back |= part._kept_back
            part._announcements = self._announcements

    def start(self) -> bool:
        self._first.start()
        self._second.start()
        return self._check_parts()

    def stop(self) -> bool:
        self._second.stop()
        self._first.stop()
        return self._check_parts()

    def _check_parts(self) -> bool:
        if failure := self._first.failure or self._second.failure:
            raise failure
        return True

    def process(self, inputs: list[np.ndarray]) -> Sequence[np.ndarray] | np.ndarray:
        own = len(self._first.input_ports)
        return self._second.process([*self._first.process(inputs[:own]), *inputs[own:]])
