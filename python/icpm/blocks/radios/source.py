"""Receiving from a radio."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pmt

from icpm.blocks.radios.console import DriverMarks
from icpm.blocks.radios.opening import open_radio
from icpm.blocks.runtime import Block, Hierarchy, connect_ports
from icpm.blocks.sample_ends import PendingOutput, SampleSource
from icpm.io.endpoints import Endpoint
from icpm.io.tuner import Tuner


class _Downconverter(Block):
    """Passes a radio's samples through a tuner, and their tags with them."""

    def __init__(self, tuner: Tuner) -> None:
        self._tuner, self._pending = tuner, PendingOutput()
        #: UHD tags the time on the first sample, and on the first after each overflow.
        self.overflows = 0
        ports = [np.complex64] * tuner.antennas
        super().__init__("icpm_downconverter", ports, ports)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._pending else 1] * ninputs

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self._pending:
            return self._pending.move_to(outputs)
        fitting = max(1, int(len(outputs[0]) * self._tuner.resampler.step))
        count = min(fitting, *(len(samples) for samples in inputs))
        self._forward_tags(count)
        self._pending.put(self._tuner.process([samples[:count] for samples in inputs]))
        filled = self._pending.move_to(outputs)
        self.consume_each(count)
        return filled

    def _forward_tags(self, count: int) -> None:
        step = self._tuner.resampler.step
        for port in range(self._tuner.antennas):
            for tag in self.get_tags_in_window(port, 0, count):
                key = str(tag.key)
                self.overflows += key == "rx_time" and port == 0 and tag.offset > 0
                value = pmt.from_double(self._tuner.link_rate) if key == "rx_rate" else tag.value
                self.add_item_tag(port, -(-tag.offset // step), tag.key, value, tag.srcid)


class RadioSource(SampleSource, Hierarchy):
    """A radio's samples, at the link's rate.

    Attributes:
        device: GNU Radio's own block.
        marks: Replace it with what `driver_console` yields, to count a Soapy radio's overflows.
    """

    def __init__(self, endpoint: Endpoint, antennas: int | None) -> None:
        channels = endpoint.channels_for(antennas)
        self._radio = radio = open_radio(endpoint, channels, transmit=False)
        self.device, self.marks = radio.device, DriverMarks()
        settled = replace(endpoint, symbol_rate=radio.tuning.symbol_rate)
        self.tuner = Tuner(settled, len(channels), radio.tuning.sample_rate, radio.centre)
        self._converter = _Downconverter(self.tuner)
        Hierarchy.__init__(self, "icpm_radio_source", [], [np.complex64] * self.antennas)
        connect_ports(self, self.device, self._converter, self.antennas)
        connect_ports(self, self._converter, self, self.antennas)

    @property
    def overflows(self) -> int:
        return self._converter.overflows + self.marks.overflows

    def status(self) -> dict[str, Any]:
        return super().status() | {"bandwidth": self._radio.bandwidth}

    def describe(self) -> str:
        return str(self._radio)

    def notes(self) -> list[str]:
        return [f"{self.tuner.endpoint.where}: receiving {self._radio}"]
