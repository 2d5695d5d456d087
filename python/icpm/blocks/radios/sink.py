"""Transmitting from a radio, to the last sample."""

from __future__ import annotations

import math
import re
import threading
import time
from typing import Any

import numpy as np
import pmt

from icpm.blocks import tags
from icpm.blocks.radios.console import DriverMarks
from icpm.blocks.radios.opening import open_radio
from icpm.blocks.radios.radio import Radio
from icpm.blocks.runtime import WORK_DONE, Block, EndWatcher, Hierarchy, connect_ports
from icpm.blocks.sample_ends import PATIENCE_S, PendingOutput, SampleSink
from icpm.errors import IcpmError
from icpm.io.endpoints import Endpoint
from icpm.io.playout import Playout

STALL_S = 10.0
_POLL_S = 0.01
# How much of a stream that asks for low delay may wait for the driver.
_LEAD_S = 0.008
_UHD_EVENTS = "async_msgs"
_UHD_UNDERRUN = re.compile(r"\bunderflow(_in_packet)?\b")


class _Feeder(Block):
    """Resamples for a radio, watches it take the samples, and runs on until they are out.

    A driver that is closed drops its queue. Soapy's is therefore flushed with silence. UHD sends
    everything at once and ends its burst by itself, so there it is enough to wait.
    """

    def __init__(self, endpoint: Endpoint, radio: Radio, antennas: int) -> None:
        self._where, self._radio = endpoint.where, radio
        self._needs_flushing = endpoint.kind == "soapy"
        self._resampler = radio.tuning.sending(endpoint.sps, antennas)
        self._resampler.warm_up()
        ports = [np.complex64] * antennas
        self.watcher = EndWatcher(ports)
        self._stopping = threading.Event()
        self._watchdog: threading.Thread | None = None
        self._begin_run()
        super().__init__("icpm_radio_sink", ports, ports)
        for block in (self, self.watcher):
            block.accept_small_input(endpoint.rate)
        self.add_message_input(_UHD_EVENTS, self.without_cycle(self._count_event))

    def _begin_run(self) -> None:
        self.playout = Playout(self._radio.tuning.sample_rate, self._radio.model, time.monotonic())
        self.reported_underruns = 0
        self._pending = PendingOutput()
        self._first = self._offered = self._consumed = 0
        # Once the input has ended: how many samples it made, and when they will be out.
        self._end: int | None = None
        self._ended_at = self._gone_at = math.inf
        self._is_drained, self._lead = False, math.inf

    @property
    def samples_sent(self) -> int:
        """How many input samples have been transmitted."""
        played = math.floor(self.playout.played * self._resampler.step)
        return self._consumed if self._is_drained else min(self._consumed, played)

    def start(self) -> bool:
        self.watcher.rearm()
        self._resampler.flush()
        self._begin_run()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if self._watchdog is not None:
            self._watchdog.join()
            self._watchdog = None
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] * ninputs  # or the end of the input would end this block too

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self._watchdog is None:  # not in `start`, where the radio's block may have no counters
            self._first = self.nitems_written(0)
            self._stopping.clear()
            self._watchdog = threading.Thread(target=self._watch, daemon=True)
            self._watchdog.start()
        count = min(len(samples) for samples in inputs)
        if count and self.nitems_written(0) - self._radio.device.nitems_read(0) > self._lead:
            time.sleep(_LEAD_S / 8)
            return 0
        if self._pending:
            filled = self._pending.move_to(outputs)
        elif count:
            filled = self._pass_on([samples[:count] for samples in inputs], outputs)
        elif self._end is not None:
            filled = self._drain(self._end, outputs)
        else:
            filled = self._await_input()
        self._offered += max(0, filled)
        return filled

    def _pass_on(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        step = self._resampler.step
        count = min(len(inputs[0]), max(1, int(len(outputs[0]) * step)))
        for port in range(len(inputs)):
            for tag in self.get_tags_in_window(port, 0, count):
                if str(tag.key) == tags.LOW_DELAY:
                    self._lead = _LEAD_S * self._radio.tuning.sample_rate
                index = self._consumed + tag.offset - self.nitems_read(port)
                is_last = str(tag.key) == "tx_eob"
                place = math.ceil((index + 1) / step) - 1 if is_last else math.ceil(index / step)
                self.add_item_tag(port, self._first + place, tag.key, tag.value, tag.srcid)
        self._pending.put(self._resampler.process([samples[:count] for samples in inputs]))
        filled = self._pending.move_to(outputs)
        self._consumed += count
        self.consume_each(count)
        return filled

    def _await_input(self) -> int:
        if self.watcher.ends_at(self.nitems_read(0)):
            rest = self._resampler.flush()
            self._end, self._ended_at = self._offered + len(rest[0]), time.monotonic()
            self._pending.put(rest)
        return 0

    def _drain(self, end: int, outputs: list[np.ndarray]) -> int:
        playout = self.playout
        if self._needs_flushing:
            needed = end + playout.silence_needed
            self._is_drained = playout.taken >= needed or not end
            allowed = end + playout.silence_allowed(time.monotonic() - self._ended_at)
            count = min(len(outputs[0]), min(needed, allowed) - self._offered)
        else:
            if playout.taken >= end:
                self._gone_at = min(self._gone_at, time.monotonic() + playout.seconds_queued)
            self._is_drained, count = time.monotonic() >= self._gone_at, 0
        if self._is_drained:
            return WORK_DONE
        if count <= 0:
            time.sleep(PATIENCE_S / 10)
            return 0
        for buffer in outputs:
            buffer[:count] = 0
        return count

    def _watch(self) -> None:
        """On its own thread, because a radio that takes nothing keeps `step` from being called."""
        device, is_last, is_stalled = self._radio.device, False, False
        while not is_last:
            is_last = self._stopping.wait(_POLL_S)
            now, taken = time.monotonic(), max(0, device.nitems_read(0) - self._first)
            if is_stalled:
                # The radio's block ends only when its input is used up, which it never would be.
                device.consume_each(self.nitems_written(0) - device.nitems_read(0))
                continue
            self.playout.update(max(taken, self._offered), taken, now, self._end is not None)
            if is_stalled := now - self.playout.progressed_at > STALL_S:
                fault = f"{self._where} has stopped taking samples; check its connection"
                self.fail(IcpmError(fault))

    def _count_event(self, message: Any) -> None:
        if self._end is None and _UHD_UNDERRUN.search(pmt.write_string(message)):
            self.reported_underruns += 1


class RadioSink(SampleSink, Hierarchy):
    """Takes samples at the link's rate, and ends only when the radio has transmitted them all.

    Attributes:
        device: GNU Radio's own block.
        marks: Replace it with what `driver_console` yields, to count what a Soapy driver reports.
    """

    def __init__(self, endpoint: Endpoint, antennas: int) -> None:
        self._where = endpoint.where
        self._radio = radio = open_radio(endpoint, endpoint.channels_for(antennas), transmit=True)
        self.device, self.tuning, self.marks = radio.device, radio.tuning, DriverMarks()
        self._feeder = feeder = _Feeder(endpoint, radio, antennas)
        Hierarchy.__init__(self, "icpm_radio_sink", [np.complex64] * antennas, [])
        connect_ports(self, self, feeder, antennas)
        connect_ports(self, self, feeder.watcher, antennas)
        connect_ports(self, feeder, self.device, antennas)
        if self.device.to_basic_block().has_msg_port(pmt.intern(_UHD_EVENTS)):
            self.msg_connect(self.device, _UHD_EVENTS, feeder, _UHD_EVENTS)

    @property
    def samples_sent(self) -> int:
        return self._feeder.samples_sent

    @property
    def underruns(self) -> int:
        reported = self._feeder.reported_underruns + self.marks.underruns
        return max(reported, self._feeder.playout.underruns)

    def status(self) -> dict[str, Any]:
        return super().status() | {"bandwidth": self._radio.bandwidth}

    def notes(self) -> list[str]:
        return [f"{self._where}: transmitting {self._radio}"]
