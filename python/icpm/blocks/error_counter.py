"""Counting one demand's bit errors."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import pmt

from icpm.blocks import tags
from icpm.blocks.runtime import Block
from icpm.coding.problem import Receiver
from icpm.coding.streams import count_masked_errors
from icpm.errors import InputError, check_flag, check_integer

_CONDITIONS = {tags.SNR: "snr_db", tags.ROTATION: "rotation", tags.CHANNEL: "channel"}


def _message_number(message: object) -> int:
    """The label may be given as 3, "3" or "x3"."""
    digits = message.strip().removeprefix("x") if isinstance(message, str) else ""
    is_spelled = digits.isdecimal() and len(digits) < 10
    return check_integer("message", int(digits) if is_spelled else message, -(1 << 31), 1 << 31)


class error_counter(Block):
    """Counts the bits in which a decoded stream differs from the one that was sent.

    It reads a byte as the transmitter does, so both can take the same source of any bytes.

    Args:
        receiver: The receiver's name, as a label for the totals. The default is no name.
        message: The message's number, likewise. The default is 0.
        bits_per_item: How many of a byte's lowest bits count, from 1 (the default) to 8. An
            uncoded message over Z_M has log2 M, rounded up.
        restart_on_change: Whether to clear the totals when tags show a new SNR, rotation or
            fading. The default is False.
        print_totals: Whether to print them when the flowgraph stops. The default is False.
        alphabet: M, for a ring Z_M whose size is no power of 2: bytes are then taken modulo M.
            The default, 0, means 2 to the power of `bits_per_item`.

    Attributes:
        bits, errors: The totals so far.

    Ports:
        In: The decoded bytes, then the bytes that were sent.
        stats: After every stretch of input, a dictionary of `receiver`, `message`, `bits`,
            `errors` and `ber`, with `snr_db`, `rotation` and `channel` once tags have told them.
        reset: Any message clears the totals.

    >>> from gnuradio import blocks, gr
    >>> top, counter = gr.top_block(), icpm.error_counter("R1", 1)
    >>> top.connect(blocks.vector_source_b([0, 1, 1, 1]), counter)
    >>> top.connect(blocks.vector_source_b([0, 1, 0, 255]), (counter, 1))
    >>> top.run()
    >>> counter.errors, counter.bits
    (1, 4)
    """

    def __init__(
        self,
        receiver: str = "",
        message: int = 0,
        bits_per_item: int = 1,
        restart_on_change: bool = False,
        print_totals: bool = False,
        alphabet: int = 0,
    ) -> None:
        name = receiver.name if isinstance(receiver, Receiver) else str(receiver)
        self._labels: dict[str, Any] = {"receiver": name, "message": _message_number(message)}
        self._bits_per_item = check_integer("bits_per_item", bits_per_item, 1, 8)
        self._values = 1 << self._bits_per_item
        self._alphabet = check_integer("alphabet", alphabet, 0, 256) or self._values
        if self._alphabet > self._values:
            needed = (self._alphabet - 1).bit_length()
            raise InputError(f"an `alphabet` of {self._alphabet} needs `bits_per_item={needed}`")
        self._restart_on_change = check_flag("restart_on_change", restart_on_change)
        self._print_totals = check_flag("print_totals", print_totals)
        self._totals = (0, 0)
        super().__init__("icpm_error_counter", [np.uint8] * 2, [])
        self._port = pmt.intern("stats")
        self.message_port_register_out(self._port)
        self.add_control("reset", self._reset_by_message)

    @property
    def bits(self) -> int:
        return self._totals[0]

    @property
    def errors(self) -> int:
        return self._totals[1]

    def reset(self) -> None:
        """Clear the totals."""
        self._totals = (0, 0)

    def _reset_by_message(self, _message: object) -> None:
        self.reset()

    def stop(self) -> bool:
        if self._print_totals and self.bits:
            # One write, so that the lines of counters that stop together do not mix.
            sys.stdout.write(
                f"{self._labels['receiver']} x{self._labels['message']}: {self.errors} errors in "
                f"{self.bits} bits, error rate {self.errors / self.bits:.3e}\n"
            )
            sys.stdout.flush()
        return super().stop()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        gateway, count, skipped = self.gateway, min(len(inputs[0]), len(inputs[1])), 0
        first = gateway.nitems_read(0)
        for tag in gateway.get_tags_in_range(0, first, first + count):
            if (condition := _CONDITIONS.get(str(tag.key))) is not None:
                value = pmt.to_python(tag.value)
                if self._restart_on_change and self._labels.get(condition) != value:
                    self.reset()
                    skipped = max(skipped, tag.offset - first)
                self._labels[condition] = value
        decoded, sent = (stream[skipped:count] for stream in inputs)
        if self._alphabet < self._values:
            decoded, sent = decoded % np.uint8(self._alphabet), sent % np.uint8(self._alphabet)
        found = count_masked_errors(sent, decoded, self._values - 1)
        bits, errors = self._totals
        self._totals = bits, errors = bits + (count - skipped) * self._bits_per_item, errors + found
        if self.is_heard(self._port):
            totals = {"bits": bits, "errors": errors, "ber": errors / bits}
            gateway.message_port_pub(self._port, pmt.to_pmt(self._labels | totals))
        gateway.consume_each(count)
        return count
