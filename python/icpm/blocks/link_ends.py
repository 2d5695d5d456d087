"""The two ends of the framed link as blocks, whatever they carry.

Each end is one block, so that a stream crosses the scheduler and the GIL only once.
"""

from __future__ import annotations

import itertools
import logging
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pmt

from icpm.blocks.runtime import WORK_DONE, Block, Port, buffer_items, failing
from icpm.errors import check_integer, check_number
from icpm.io.endpoints import DEFAULT_SAMPLE_RATE
from icpm.io.sockets import Publisher
from icpm.transport.receiver import Receiver, summarise
from icpm.transport.transmitter import Transmitter

MESSAGE_PORTS = ("status", "symbols", "response")
_REPORT_INTERVAL_S = 0.25
# A stream that has stopped coming cannot show that lock is lost, so the clock must.
_STARVED_S = 2.0
_SHOWN_SYMBOLS = 1024
_SILENCE_PIECE = 1 << 16
# A receiver's input buffers together are so many times the usual size. It never waits for them to
# fill. But when it falls behind, it finds many frames there, and is quicker with those in one go.
_RECEIVER_BUFFERS = 16
_MOST_RECEIVER_ITEMS = 1 << 22
# It takes at least so many samples at a time, and otherwise as many as let it stop so soon.
_LEAST_STEP, _LONGEST_STEP_S = 1 << 16, 0.1


class TransmitterBlock(Block):
    """Plays `link` as a stream for each antenna, with `padding` samples of silence at each end."""

    def __init__(self, name: str, link: Transmitter, padding: int = 0) -> None:
        self.link, self.antennas = link, link.framer.antennas
        self.padding = check_integer("padding", padding, 0, 1 << 40)
        self._rewind()
        super().__init__(name, [], [np.complex64] * self.antennas)

    def _rewind(self) -> None:
        # The first frames are made now: once a radio has started, it cannot wait for the compiler.
        frames = self.link.samples()
        self._pieces = itertools.chain(self._silence(), [next(frames)], frames, self._silence())
        self._piece: np.ndarray | None = next(self._pieces)
        self._has_begun = False

    def _silence(self) -> Iterator[np.ndarray]:
        for start in range(0, self.padding, _SILENCE_PIECE):
            count = min(_SILENCE_PIECE, self.padding - start)
            yield np.zeros((self.antennas, count), np.complex64)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self._has_begun and self.nitems_written(0) == 0:  # the flowgraph is run again
            self._rewind()
        if self._piece is None:
            return WORK_DONE
        filled, room, self._has_begun = 0, len(outputs[0]), True
        while self._piece is not None and filled < room:
            count = min(room - filled, self._piece.shape[1])
            for buffer, row in zip(outputs, self._piece, strict=True):
                buffer[filled : filled + count] = row[:count]
            filled, rest = filled + count, self._piece[:, count:]
            self._piece = rest if rest.size else next(self._pieces, None)
        # UHD reads tags from port 0 only. There is no tx_sob: its sink opens the burst itself,
        # at one instant on all channels, and that tag would cancel the instant.
        if self._piece is None:
            last = self.nitems_written(0) + filled - 1
            self.add_item_tag(0, last, pmt.intern("tx_eob"), pmt.PMT_T, pmt.PMT_F)
        return filled


class ReceiverBlock(Block):
    """Feeds `link` from a stream for each antenna, and publishes how it fares.

    `sample_rate` in Hz only scales the readings. The status also goes, as JSON, to the ZMQ
    `status_address` if one is given. Set `source` to the SampleSource that feeds it, and the
    status has that block's rate and overflows. Set `logs_problems`, and a fault of the set-up
    is also logged as a warning.
    """

    def __init__(
        self,
        name: str,
        link: Receiver,
        sample_rate: float = DEFAULT_SAMPLE_RATE,
        status_address: str = "",
        outputs: Sequence[Port] = (),
    ) -> None:
        self.link = link
        self.logs_problems, self._logged = False, ""
        self.source: Any = None
        self._sample_rate = check_number("sample_rate", sample_rate, 1e-9, 1e15)
        self._publisher = Publisher(status_address) if status_address else None
        self._reporting = threading.Lock()
        self._reported: tuple[bool, bool] | None = None
        self._reported_at = self._fed_at = 0.0
        self._running = False
        super().__init__(name, [np.complex64] * link.frames.antennas, outputs)
        share = 1 if outputs else _RECEIVER_BUFFERS // link.frames.antennas
        items = max(buffer_items(), min(share * buffer_items(), _MOST_RECEIVER_ITEMS))
        self.size_buffers(items)
        # Half is left, so that the block before can refill the one half while the other is read.
        self._most_samples, self._step_samples = max(items // 2, _LEAST_STEP), _LEAST_STEP
        self._ports = {key: pmt.intern(key) for key in MESSAGE_PORTS}
        for port in self._ports.values():
            self.message_port_register_out(port)

    def status(self) -> dict[str, Any]:
        """Lock, readings and counts as of the latest samples; docs/link.md lists the keys."""
        status = self.link.status()
        offset, spread = status["frequency_offset"], status["delay_spread"]
        if self._running and time.monotonic() - self._fed_at > _STARVED_S:
            status["locked"] = False
        sample_rate = self._sample_rate
        if self.source is not None:
            sample_rate, readings = self.source.sample_rate, self.source.status()
            status |= {"overflows": readings.pop("overflows"), "source": readings}
        symbol_rate = sample_rate / self.link.frames.sps
        return status | {
            "frequency_offset_hz": offset and offset * symbol_rate,
            "delay_spread_s": spread and spread / symbol_rate,
        }

    def summary(self) -> str:
        """The status in one line."""
        return summarise(self.status(), self.link.sink.progress()[1])

    def start(self) -> bool:
        started = super().start()
        self._running, self._fed_at = True, time.monotonic()
        self.link.on_delivery.append(self._after_delivery)
        if self._publisher is not None and self._publisher.closed:
            with failing(self):
                self._publisher = Publisher(self._publisher.address)
        return started

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        waiting = min(map(len, inputs))
        count, began = min(waiting, self._step_samples), time.monotonic()
        self.link.push([samples[:count] for samples in inputs], more=count < waiting)
        self.consume_each(count)
        self._fed_at = time.monotonic()
        in_time = int(count * _LONGEST_STEP_S / (self._fed_at - began + 1e-6))
        self._step_samples = min(max(in_time, _LEAST_STEP), self._most_samples)
        self._report_if_due()
        return count

    def stop(self) -> bool:
        if not self._running:
            return super().stop()
        self._running = False
        with failing(self):
            self.link.finish()
            self.report()
        self.link.on_delivery.remove(self._after_delivery)
        if self._publisher is not None:
            self._publisher.close()
        return super().stop()

    def _after_delivery(self) -> None:
        """On any thread. The last frames may be delivered after the samples have stopped coming."""
        self._report_if_due()

    def _report_if_due(self) -> None:
        is_news = self._reported != (self.link.frames.locked, self.link.complete)
        if is_news or time.monotonic() - self._reported_at >= _REPORT_INTERVAL_S:
            self.report()

    def report(self) -> None:
        """Publish the status now."""
        with self._reporting:
            status, frame = self.status(), self.link.latest
            self._reported = status["locked"], status["complete"]
            self._reported_at = time.monotonic()
            if self.logs_problems and status["problem"] not in ("", self._logged):
                self._logged = status["problem"]
                logging.getLogger("icpm").warning("%s: %s", self.name(), self._logged)
            if self._publisher is not None:
                self._publisher.send_json(status)
            if self.is_heard(self._ports["status"]):
                self.message_port_pub(self._ports["status"], pmt.to_pmt(status))
            if frame is not None and status["locked"]:
                self._publish_vector("symbols", frame.symbols[:_SHOWN_SYMBOLS])
                if frame.response_db is not None:
                    self._publish_vector("response", frame.response_db.astype(np.float32))

    def _publish_vector(self, key: str, values: np.ndarray) -> None:
        if len(values) and self.is_heard(self._ports[key]):
            self.message_port_pub(self._ports[key], pmt.cons(pmt.PMT_NIL, pmt.to_pmt(values)))
