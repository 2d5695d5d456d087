"""What every block of this package needs to survive GNU Radio's Python gateway."""

from __future__ import annotations

import contextlib
import functools
import inspect
import logging
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from icpm.blocks.runtime.buffers import STOCK_BUFFER_BYTES, buffer_items, items_of_width
from icpm.blocks.runtime.gateway import ThreadState, as_arrays, can_keep_thread_state, same_memory
from icpm.blocks.runtime.lifetime import HeldByFlowgraph
from icpm.blocks.runtime.support import log, passes, stock_is_forced

#: A NumPy type, or (type, vector length).
Port = Any
WORK_DONE = -1
_NO_LIMIT = -1
_REAL_TIME_BUFFER_S, _LEAST_REAL_TIME_ITEMS = 0.004, 4096

failure_log = logging.getLogger("icpm.failure")


class Block(HeldByFlowgraph, gr.basic_block):
    """A general block with large buffers, whose errors end the stream instead of hanging it.

    Subclasses write `step`, with the contract of `general_work`, and forward tags themselves.
    `step` is offered room for `multiple` output items or more, and by default runs as soon as
    every input has one item. The last `optional_outputs` ports may stay unconnected.
    A subclass may also write `start` and `stop`, which are called once for every run. An error
    in any of the three becomes the block's `failure`.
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
        if hasattr(gr, "block_detail"):  # GNU Radio's main branch has dropped this binding
            weakref.finalize(self, self.gateway.set_detail, None).atexit = False
        self.failure: Exception | None = None
        self.failed_at = 0.0
        self._input_types = [np.dtype(port) for port in inputs]
        self._output_types = [np.dtype(port) for port in outputs]
        self._least_room = multiple
        self._thread_state: ThreadState | None = None
        # None until the first call has shown whether the short cut works.
        self._short_cut: bool | None = False if stock_is_forced() else None
        self._untried_call: tuple[Any, ...] | None = None
        self.size_buffers(buffer_items())
        self.gateway.set_tag_propagation_policy(gr.TPP_DONT)
        # A sink sees all its input whatever it is offered. A source, or a block that needs room
        # for a whole group, would stall under a flowgraph's smaller max_noutput_items.
        if not (inputs and outputs) or multiple > 1:
            self.gateway.set_max_noutput_items(1 << 30 if outputs else multiple)

    # The output multiple does two jobs here, and neither rounds what is produced.
    # - Before `start`, the scheduler sizes the buffers on both sides of a block for twice the
    #   multiple. That is the only way to enlarge a buffer that a stock block upstream owns.
    # - After it, when input is short, the scheduler halves its offer down to the multiple, calling
    #   `forecast` under the GIL each time. A quarter of the buffer makes that two calls instead
    #   of seventeen. The offer can still be half the buffer, which is the most that it ever is.
    # A sink would lose the tail of its stream to a multiple, so it runs without, and so does a
    # block in a flowgraph whose max_noutput_items is smaller.

    def _ask_for_buffers(self) -> None:
        self.gateway.set_output_multiple(max(self._least_room, self._buffer_items // 2))

    def size_buffers(self, items: int) -> None:
        """Ask for buffers of this many items on both sides, whatever `set_buffer_items` said."""
        widest = max((kind.itemsize for kind in self._input_types + self._output_types), default=1)
        self._buffer_items = items_of_width(items, widest)
        self._ask_for_buffers()
        if self._output_types and items < STOCK_BUFFER_BYTES:  # the scheduler would give more
            self.set_max_output_buffer(items)
        else:
            self.gateway.set_max_output_buffer(_NO_LIMIT)

    def accept_small_input(self, sample_rate: float) -> None:
        """Leave the size of the input buffer to the block before, down to a few milliseconds.

        A sink that runs in real time keeps that buffer full, which delays whatever is live.
        """
        own = self._buffer_items
        items = max(int(sample_rate * _REAL_TIME_BUFFER_S), _LEAST_REAL_TIME_ITEMS)
        self._buffer_items = min(items, own)
        self._ask_for_buffers()
        if self._output_types:
            self.gateway.set_log_level("warn")  # or the next line is logged on standard output
            self.gateway.set_min_output_buffer(own)

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        self._buffer_items = max(2 * self._least_room, min(self._buffer_items, port_and_items[-1]))
        self._ask_for_buffers()
        self.gateway.set_log_level("error")  # or rounding up to whole pages is a warning
        self.gateway.set_max_output_buffer(*port_and_items[:-1], self._buffer_items)

    def __init_subclass__(cls) -> None:
        """Have GNU Radio's calls of `start` and `stop` pass through `_start_run` and `_end_run`."""
        super().__init_subclass__()
        _enclose(cls, "start", Block._start_run)
        _enclose(cls, "stop", Block._end_run)

    def _start_run(self, start: Callable[[], Any]) -> None:
        self.failure = None
        if self._thread_state is None and can_keep_thread_state():
            self._thread_state = ThreadState()
        stretch = self._buffer_items // 4 if self._output_types else 1
        self.gateway.set_output_multiple(max(self._least_room, stretch))
        with failing(self):
            start()

    def _end_run(self, stop: Callable[[], Any]) -> None:
        with failing(self):
            stop()
        self._ask_for_buffers()
        held, self._thread_state = self._thread_state, None
        if held is not None:
            held.release()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def handle_general_work(self, *call: Any) -> int:
        """The gateway's private entry, where it turns the scheduler's pointers into arrays.

        The first call is left to the gateway. If `_as_arrays` would have made the same arrays,
        it makes them from then on.
        """
        if self._short_cut:
            return self.general_work(*self._as_arrays(*call))
        self._untried_call = call if self._short_cut is None else None
        return super().handle_general_work(*call)

    def _as_arrays(
        self, room: int, available: list[int], inputs: list[Any], outputs: list[Any]
    ) -> tuple[list[np.ndarray], list[np.ndarray]]:
        return (
            as_arrays(inputs, self._input_types, available),
            as_arrays(outputs, self._output_types, [room] * len(outputs)),
        )

    def _try_short_cut(self, call: tuple[Any, ...], *stock: list[np.ndarray]) -> None:
        self._untried_call = None
        self._short_cut = passes(
            lambda: all(map(same_memory, self._as_arrays(*call), stock)), "as_arrays"
        )

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.failure is not None:
            return WORK_DONE
        if outputs and len(outputs[0]) < self._least_room:
            # The flowgraph's max_noutput_items is below the multiple.
            self.gateway.set_output_multiple(self._least_room)
            return 0
        if self._untried_call is not None:
            self._try_short_cut(self._untried_call, inputs, outputs)
        try:
            return self.step(inputs, outputs)
        except Exception as error:
            self.fail(error)
            return WORK_DONE

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        raise NotImplementedError

    def fail(self, error: Exception) -> None:
        """Record a run's first error for `run_flowgraph` to raise; log it for any other runner."""
        if self.failure is None:
            self.failed_at, self.failure = time.monotonic(), error
            failure_log.error("%s stopped: %s", self.name(), error)

    def is_heard(self, port: Any) -> bool:
        """Whether anything listens on a message port; a message for nobody need not be built."""
        return not pmt.is_null(self.gateway.message_subscribers(port))

    def add_control(self, port: str, setter: Callable[[Any], None]) -> None:
        """Add a message port that takes a value, a (key . value) pair or a dictionary."""
        name, setter = self.name(), self.without_cycle(setter)

        def handle(message: Any) -> None:
            try:
                setter(_control_value(pmt.to_python(message), port))
            except Exception as error:  # a slip at a live control must not end the run
                log.warning("%s ignored a message on its %s port: %s", name, port, error)

        self.add_message_input(port, handle)

    def add_message_input(self, port: str, handler: Callable[[Any], None]) -> None:
        """Add a message port whose PMTs go to `handler`, which must raise nothing."""

        def handle(message: Any) -> None:
            handler(message)

        # The gateway looks a handler up on the block, by its name.
        handle.__name__ = f"_handle_{port}"
        setattr(self, handle.__name__, handle)
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), handle)

    def without_cycle(self, setter: Callable[[Any], None]) -> Callable[[Any], None]:
        """`setter` in a form that this block can keep without keeping itself, and its buffers."""
        if not (inspect.ismethod(setter) and setter.__self__ is self):
            return setter
        return functools.partial(setter.__func__, weakref.proxy(self))


def _enclose(cls: Any, name: str, around: Callable[[Block, Callable[[], Any]], None]) -> None:
    """Make the method `name` run inside `around`, unless a subclass calls it through `super`."""
    own = vars(cls).get(name) or (lambda block: getattr(super(cls, block), name)())

    def method(block: Block) -> bool:
        if type(block) is cls:
            around(block, lambda: own(block))
        else:
            own(block)
        return True

    setattr(cls, name, method)


@contextlib.contextmanager
def failing(block: Block) -> Iterator[None]:
    """Make an error the block's failure, and carry on after the `with`."""
    try:
        yield
    except Exception as error:
        block.fail(error)


def _control_value(message: Any, port: str) -> Any:
    if isinstance(message, dict):
        return message[port] if len(message) != 1 else next(iter(message.values()))
    return message[-1] if isinstance(message, tuple) else message
