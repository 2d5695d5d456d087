"""The two ends of the framed link: files in and samples out, and the reverse.

Each end is one block, so that a stream crosses the scheduler and the GIL only once.
"""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pmt

from icpm.blocks.runtime import WORK_DONE, Block, failing
from icpm.errors import check_integer, check_number
from icpm.fec.registry import make_fec
from icpm.files import PathLike
from icpm.io.endpoints import DEFAULT_SAMPLE_RATE
from icpm.io.sockets import Publisher
from icpm.phy.ostbc import ostbc
from icpm.scenario.load import ScenarioLike, as_scheme
from icpm.transport.assembly import DEFAULT_MAX_BYTES
from icpm.transport.format1 import FrameFormat
from icpm.transport.receiver import FileReceiver, summarise
from icpm.transport.transmitter import DEFAULT_LEVEL_DB, FileTransmitter

_REPORT_INTERVAL_S = 0.25
# A stream that has stopped coming cannot show that lock is lost, so the clock must.
_STARVED_S = 2.0
_SHOWN_SYMBOLS = 1024
_SILENCE_PIECE = 1 << 16


def _frame_format(scenario: ScenarioLike, stbc: str, fec: str) -> FrameFormat:
    return FrameFormat(as_scheme(scenario), ostbc(stbc), make_fec(fec))


class file_transmitter(Block):
    """Broadcasts `files`, {message number: path}, as a stream for each antenna.

    It sends `repeat` passes, or goes on for ever if that is 0. `level_db` is the mean power in
    dB below full scale, and `padding` the samples of silence at either end, in which a radio
    can settle and drain.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        files: Mapping[int, PathLike],
        stbc: str = "none",
        fec: str = "none",
        sps: int = 2,
        repeat: int = 1,
        level_db: float = DEFAULT_LEVEL_DB,
        padding: int = 0,
    ) -> None:
        self.link = FileTransmitter(
            _frame_format(scenario, stbc, fec), files, sps, repeat, level_db
        )
        self.antennas = ostbc(stbc).antennas
        padding = check_integer("padding", padding, 0, 1 << 40)
        # The first frames are made now: once a radio has started, it cannot wait for the compiler.
        frames = self.link.samples()
        pieces = self._silence(padding), [next(frames)], frames, self._silence(padding)
        self._pieces = itertools.chain(*pieces)
        self._piece: np.ndarray | None = next(self._pieces)
        super().__init__("icpm_file_transmitter", [], [np.complex64] * self.antennas)

    def _silence(self, count: int) -> Iterator[np.ndarray]:
        for start in range(0, count, _SILENCE_PIECE):
            yield np.zeros((self.antennas, min(_SILENCE_PIECE, count - start)), np.complex64)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self._piece is None:
            return WORK_DONE
        filled, room = 0, len(outputs[0])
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
            self.gateway.add_item_tag(0, last, pmt.intern("tx_eob"), pmt.PMT_T, pmt.PMT_F)
        return filled


class file_receiver(Block):
    """Recovers the files `save`, given the files `cached`; both are {message number: path}.

    Four times a second, and whenever it gains or loses lock or completes, it publishes `status()`
    on the `status` port, and as JSON on the ZMQ `status_address` if one is given. The `symbols`
    port carries some equalised symbols as a PDU, for a constellation sink. `sample_rate` only
    scales the readings.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        receiver: str | int,
        cached: Mapping[int, PathLike],
        save: Mapping[int, PathLike],
        stbc: str = "none",
        fec: str = "none",
        sps: int = 2,
        rx_antennas: int = 1,
        sample_rate: float = DEFAULT_SAMPLE_RATE,
        status_address: str = "",
        max_bytes: int = DEFAULT_MAX_BYTES,
    ) -> None:
        form = _frame_format(scenario, stbc, fec)
        self.link = FileReceiver(form, receiver, cached, save, sps, rx_antennas, max_bytes)
        self._symbol_rate = check_number("sample-rate", sample_rate, 1e-9, 1e15) / self.link.sps
        self._publisher = Publisher(status_address) if status_address else None
        self.link.warm_up()
        self._status = self._read_status()
        self._reported_at, self._running = 0.0, False
        super().__init__("icpm_file_receiver", [np.complex64] * int(rx_antennas), [])
        self._status_port, self._symbols_port = pmt.intern("status"), pmt.intern("symbols")
        self.message_port_register_out(self._status_port)
        self.message_port_register_out(self._symbols_port)

    def status(self) -> dict[str, Any]:
        """Lock, readings and counts as of the latest samples; docs/link.md lists the keys."""
        starved = self._running and time.monotonic() - self._reported_at > _STARVED_S
        return self._status | {"locked": False} if starved else self._status

    def summary(self) -> str:
        """The status in one line."""
        return summarise(self.status())

    def _read_status(self) -> dict[str, Any]:
        status = self.link.status()
        offset = status["frequency_offset"]
        return status | {"frequency_offset_hz": offset and offset * self._symbol_rate}

    def start(self) -> bool:
        self._running = True
        if self._publisher is not None and self._publisher.closed:
            with failing(self):
                self._publisher = Publisher(self._publisher.address)
        return super().start()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = min(len(samples) for samples in inputs)
        self.link.push([samples[:count] for samples in inputs])
        self.gateway.consume_each(count)
        before, self._status = self._status, self._read_status()
        news = any(before[key] != self._status[key] for key in ("locked", "complete"))
        if news or time.monotonic() - self._reported_at >= _REPORT_INTERVAL_S:
            self._report()
        return count

    def stop(self) -> bool:
        self._running = False
        with failing(self):
            self.link.finish()
            self._status = self._read_status()
            self._report()
        if self._publisher is not None:
            self._publisher.close()
        return super().stop()

    def _report(self) -> None:
        self._reported_at = time.monotonic()
        if self._publisher is not None:
            self._publisher.send_json(self._status)
        if self.is_heard(self._status_port):
            self.gateway.message_port_pub(self._status_port, pmt.to_pmt(self._status))
        frame = self.link.latest
        if frame is not None and self._status["locked"] and self.is_heard(self._symbols_port):
            symbols = pmt.to_pmt(frame.symbols[:_SHOWN_SYMBOLS])
            self.gateway.message_port_pub(self._symbols_port, pmt.cons(pmt.PMT_NIL, symbols))
