"""What every block of this package needs to survive GNU Radio's Python gateway."""

from __future__ import annotations

import contextlib
import logging
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from icpm.blocks.runtime.buffers import STOCK_BUFFER_BYTES, buffer_items
from icpm.blocks.runtime.gateway import as_arrays, hold_thread_state, release_thread_state
from icpm.blocks.runtime.lifetime import Kept, held_by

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
        # A hierarchical block with a message port owns itself in C++, so the blocks inside it are
        # never destroyed. Their buffers at least can go.
        weakref.finalize(self, self.gateway.set_detail, None).atexit = False
        self.failure: Exception | None = None
        self.failed_at = 0.0
        self._input_types = [np.dtype(port) for port in inputs]
        self._output_types = [np.dtype(port) for port in outputs]
        self._least_room = multiple
        self._thread_state: tuple[int, int] | None = None
        widest = max((kind.itemsize for kind in self._input_types + self._output_types), default=1)
        self._buffer_items = buffer_items(widest)
        self._ask_for_buffers()
        if outputs and buffer_items() < STOCK_BUFFER_BYTES:  # the scheduler would give more
            self.set_max_output_buffer(buffer_items())
        self.gateway.set_tag_propagation_policy(gr.TPP_DONT)
        # A sink sees all its input whatever it is offered. A source, or a block that needs room
        # for a whole group, would stall under a flowgraph's smaller max_noutput_items.
        if not (inputs and outputs) or multiple > 1:
            self.gateway.set_max_noutput_items(1 << 30 if outputs else multiple)

    # The output multiple does two jobs here, and neither rounds what is produced.
    # - Before `start`, the scheduler sizes the buffers on both sides of a block for twice the
    #   multiple. That is the only way to enlarge a buffer that a stock block upstream owns.
    # - After it, when input is short, the scheduler halves its offer down to the multiple, calling
    #   `forecast` under the GIL each time. A third of the buffer makes that one call instead of
    #   seventeen, and leaves room to write one stretch while another is read.
    # A sink would lose the tail of its stream to a multiple, so it runs without, and so does a
    # block in a flowgraph whose max_noutput_items is smaller.

    def _ask_for_buffers(self) -> None:
        self.gateway.set_output_multiple(max(self._least_room, self._buffer_items // 2))

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        self._buffer_items = max(2 * self._least_room, min(self._buffer_items, port_and_items[-1]))
        self._ask_for_buffers()
        self.gateway.set_log_level("error")  # or rounding up to whole pages is a warning
        self.gateway.set_max_output_buffer(*port_and_items[:-1], self._buffer_items)

    def start(self) -> bool:
        self.failure = None
        if self._thread_state is None:
            self._thread_state = threading.get_ident(), hold_thread_state()
        stretch = self._buffer_items // 3 if self._output_types else 1
        self.gateway.set_output_multiple(max(self._least_room, stretch))
        return True

    def stop(self) -> bool:
        self._ask_for_buffers()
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

    def is_heard(self, port: Any) -> bool:
        """Whether anything listens on a message port; a message for nobody need not be built."""
        return not pmt.is_null(self.gateway.message_subscribers(port))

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


@contextlib.contextmanager
def failing(block: Block) -> Iterator[None]:
    """Make an error the block's failure. Raised from `start` or `stop`, it would be lost."""
    try:
        yield
    except Exception as error:
        block.fail(error)


def _control_value(message: Any, port: str) -> Any:
    if isinstance(message, dict):
        return message[port] if len(message) != 1 else next(iter(message.values()))
    return message[-1] if isinstance(message, tuple) else message


class Hierarchy(Kept, gr.hier_block2):
    """A hierarchical block whose ports are given as NumPy types."""

    def __init__(self, name: str, inputs: Sequence[Port], outputs: Sequence[Port]) -> None:
        sides = (gr.py_io_signature(len(ports), len(ports), ports) for ports in (inputs, outputs))
        gr.hier_block2.__init__(self, name, *(side.gr_io_signature() for side in sides))

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        # GNU Radio would hand the limit to the blocks inside without calling their override.
        for block in held_by(self):
            block.set_max_output_buffer(port_and_items[-1])

    def expose_control(self, port: str, inner: Any) -> None:
        self.message_port_register_hier_in(port)
        self.msg_connect(self, port, inner, port)


def connect_ports(
    flowgraph: Any, source: Any, target: Any, count: int, first_in: int = 0, first_out: int = 0
) -> None:
    """Connect `count` consecutive outputs of `source` to as many inputs of `target`."""
    for index in range(count):
        flowgraph.connect((source, first_out + index), (target, first_in + index))
