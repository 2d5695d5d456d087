"""What every block of this package needs to survive GNU Radio's Python gateway."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from icpm.blocks.buffers import buffer_items
from icpm.blocks.gateway import as_arrays, hold_thread_state, release_thread_state
from icpm.blocks.lifetime import Kept

#: A NumPy type, or (type, vector length).
Port = Any
WORK_DONE = -1

log = logging.getLogger("icpm")
failure_log = logging.getLogger("icpm.failure")


class Block(Kept, gr.basic_block):
    """A general block with large buffers, whose errors end the stream instead of hanging it.

    Subclasses write `step`, with the contract of `general_work`, and forward tags themselves.
    `step` is offered room for `multiple` output items or more, and by default runs as soon as
    every input has one item. The last `optional_outputs` ports may stay unconnected.
    """

    def __init__(
        self,
        name: str,
        inputs: Sequence[Port],
        outputs: Sequence[Port],
        multiple: int = 1,
        optional_outputs: int = 0,
    ) -> None:
        least = len(outputs) - optional_outputs
        signature = gr.py_io_signature(least, len(outputs), outputs)
        gr.basic_block.__init__(self, name, list(inputs), signature)
        self.failure: Exception | None = None
        self.failed_at = 0.0
        self._input_types = [np.dtype(port) for port in inputs]
        self._output_types = [np.dtype(port) for port in outputs]
        self._least_room = multiple
        self._thread_state: tuple[int, int] | None = None
        widest = max(kind.itemsize for kind in self._input_types + self._output_types)
        self._ask_for_buffers(buffer_items(widest))
        self.gateway.set_tag_propagation_policy(gr.TPP_DONT)
        # A sink sees all its input whatever it is offered. A block that needs room for a whole
        # group cannot obey a flowgraph's smaller max_noutput_items, so it sets its own.
        if not outputs or multiple > 1:
            self.gateway.set_max_noutput_items(1 << 30 if outputs else multiple)

    # The output multiple does two jobs here, and neither rounds what is produced.
    # - The scheduler sizes the buffers on both sides of a block for twice the multiple, which is
    #   the only way to enlarge a buffer that a stock block upstream owns.
    # - When input is short, it halves its offer down to the multiple, calling `forecast` under
    #   the GIL each time. A large multiple makes that one call instead of seventeen.
    # A sink would lose the tail of its stream to it, so sinks drop it once buffers exist, and so
    # do sources and any block in a flowgraph whose max_noutput_items is smaller.

    def _ask_for_buffers(self, items: int) -> None:
        self._half_buffer = max(self._least_room, items // 2)
        self.gateway.set_output_multiple(self._half_buffer)

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        self._ask_for_buffers(min(2 * self._half_buffer, port_and_items[-1]))

    def start(self) -> bool:
        self.failure = None
        if self._thread_state is None:
            self._thread_state = threading.get_ident(), hold_thread_state()
        if not (self._input_types and self._output_types):
            self.gateway.set_output_multiple(self._least_room)
        return True

    def stop(self) -> bool:
        self.gateway.set_output_multiple(self._half_buffer)
        held, self._thread_state = self._thread_state, None
        if held is not None and held[0] == threading.get_ident():
            release_thread_state(held[1])
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def handle_general_work(
        self, room: int, available: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        if room < self._least_room:  # max_noutput_items is below the multiple
            self.gateway.set_output_multiple(self._least_room)
            return 0
        return self.general_work(
            as_arrays(inputs, self._input_types, available),
            as_arrays(outputs, self._output_types, [room] * len(outputs)),
        )

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        try:
            return self.step(inputs, outputs)
        except Exception as error:
            self.fail(error)
            return WORK_DONE

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        raise NotImplementedError

    def fail(self, error: Exception) -> None:
        """Record an error for `run_flowgraph` to raise, and log it for any other runner."""
        self.failed_at, self.failure = time.monotonic(), error
        failure_log.error("%s stopped: %s", self.name(), error)

    def add_control(self, port: str, setter: Callable[[Any], None]) -> None:
        """Add a message port that takes a value, a (key . value) pair or a dictionary."""

        def handle(message: Any) -> None:
            try:
                setter(_control_value(pmt.to_python(message), port))
            except Exception as error:  # a slip at a live control must not end the run
                log.warning("%s ignored a message on its %s port: %s", self.name(), port, error)

        # The gateway looks a handler up on the block, by its name.
        handle.__name__ = f"_handle_{port}"
        setattr(self, handle.__name__, handle)
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), handle)


def _control_value(message: Any, port: str) -> Any:
    if isinstance(message, dict):
        return message[port] if len(message) != 1 else next(iter(message.values()))
    return message[-1] if isinstance(message, tuple) else message


class Hierarchy(Kept, gr.hier_block2):
    """A hierarchical block whose ports are given as NumPy types."""

    def __init__(
        self, name: str, inputs: Sequence[Port], outputs: Sequence[Port], optional_outputs: int = 0
    ) -> None:
        signatures = (
            gr.py_io_signature(len(inputs), len(inputs), inputs),
            gr.py_io_signature(len(outputs) - optional_outputs, len(outputs), outputs),
        )
        gr.hier_block2.__init__(self, name, *(each.gr_io_signature() for each in signatures))

    def expose_control(self, port: str, inner: Any) -> None:
        self.message_port_register_hier_in(port)
        self.msg_connect(self, port, inner, port)


def connect_ports(
    flowgraph: Any, source: Any, target: Any, count: int, first_in: int = 0, first_out: int = 0
) -> None:
    """Connect `count` consecutive outputs of `source` to as many inputs of `target`."""
    for index in range(count):
        flowgraph.connect((source, first_out + index), (target, first_in + index))
