"""Counting one demand's bit errors."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import pmt

from icpm.blocks import tags
from icpm.blocks.runtime import Block
from icpm.coding.streams import count_bit_errors
from icpm.errors import check_integer

_CONDITIONS = {tags.SNR: "snr_db", tags.ROTATION: "rotation", tags.CHANNEL: "channel"}


class error_counter(Block):
    """Compares a decoded byte stream (input 0) with the one that was sent (input 1).

    After every stretch it publishes its totals on the `stats` port, as a dictionary of
    `receiver`, `message`, `bits`, `errors` and `ber`, with `snr_db`, `rotation` and `channel`
    once the stream's tags have told them. Any message on `reset` clears the totals, and with
    `restart_on_change` so does every change of those three. With `print_totals`, it prints
    them when the flowgraph stops.
    """

    def __init__(
        self,
        receiver: str = "",
        message: int = 0,
        bits_per_item: int = 1,
        restart_on_change: bool = False,
        print_totals: bool = False,
    ) -> None:
        self._labels: dict[str, Any] = {"receiver": str(receiver), "message": int(message)}
        self._bits_per_item = check_integer("bits_per_item", bits_per_item, 1, 8)
        self._restart_on_change = restart_on_change
        self._print_totals = print_totals
        self._totals = (0, 0)
        super().__init__("icpm_error_counter", [np.uint8] * 2, [])
        self._port = pmt.intern("stats")
        self.message_port_register_out(self._port)
        self.add_control("reset", lambda _: self.reset())

    @property
    def bits(self) -> int:
        return self._totals[0]

    @property
    def errors(self) -> int:
        return self._totals[1]

    def reset(self) -> None:
        self._totals = (0, 0)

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
        found = count_bit_errors(inputs[1][skipped:count], inputs[0][skipped:count])
        bits, errors = self._totals
        self._totals = bits, errors = bits + (count - skipped) * self._bits_per_item, errors + found
        if self.is_heard(self._port):
            totals = {"bits": bits, "errors": errors, "ber": errors / bits}
            gateway.message_port_pub(self._port, pmt.to_pmt(self._labels | totals))
        gateway.consume_each(count)
        return count
