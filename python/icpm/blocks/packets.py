"""Packets in and samples out, and the reverse, with a PDU port for each message."""

from __future__ import annotations

import functools
import threading
import time
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt

from icpm.blocks import tags
from icpm.blocks.link_ends import ReceiverBlock
from icpm.blocks.runtime import Block
from icpm.blocks.sample_ends import PendingOutput
from icpm.errors import check_flag
from icpm.fec.registry import CodeRateLike, FecLike
from icpm.io.endpoints import DEFAULT_SAMPLE_RATE
from icpm.phy.chain import CodedScheme
from icpm.scenario.load import ScenarioLike, as_scheme
from icpm.transport.packets.segments import MAX_PACKET_BYTES
from icpm.transport.packets.sink import DEFAULT_WINDOW_BYTES, PacketSink
from icpm.transport.packets.source import DEFAULT_IDLE_SYMBOLS, DEFAULT_QUEUE_BYTES, PacketSource
from icpm.transport.receiver import Receiver
from icpm.transport.settings import LinkSettings, peak_of
from icpm.transport.transmitter import Transmitter
from icpm.waveform.base import DEFAULT_LEVEL_DB
from icpm.waveform.frame_receiver import FrameReceiver

# Whatever waits in the output buffer is ahead of the next packet.
_BUFFER_SYMBOLS = 4096
_REPORT_INTERVAL_S = 0.25
_TOO_LONG = bytes(MAX_PACKET_BYTES + 1)


def _packet_in(pdu: Any) -> bytes | None:
    """The bytes of a PDU, a pair of metadata and a vector of bytes; None for any other message."""
    if not (pmt.is_pair(pdu) and pmt.is_dict(pmt.car(pdu)) and pmt.is_u8vector(pmt.cdr(pdu))):
        return None
    if pmt.length(pmt.cdr(pdu)) > MAX_PACKET_BYTES:
        return _TOO_LONG  # which spares copying one of any size
    return bytes(pmt.u8vector_elements(pmt.cdr(pdu)))


def _take_pdu(take: Any, message: int, pdu: Any) -> None:
    take(message, _packet_in(pdu))


class packet_transmitter(Block):
    """Broadcasts the packets of all messages at once, as they come.

    It never ends. A message with nothing to send is filled in, and while all are, short idle
    frames keep the receivers locked. A sink that takes samples in real time sets the pace.

    Args:
        scenario: The scenario or scheme.
        stbc: The space-time code: "none" (default), "alamouti", or "ostbc3" to "ostbc8".
        fec: The channel code: "none" (default), a built-in code or the path of an alist file.
        code_rate: For "nr-ldpc", the rate of all messages or {message: rate}; 1/2 by default.
        waveform: "single-carrier" (default) or "ofdm".
        sps: Samples in a period of the symbol rate, 2 (default) to 64.
        level_db: The mean power summed over the antennas, in dB below full scale; −12 by default.
        queue_bytes: While a message has so much waiting, its further packets are dropped and
            counted. A packet counts 128 bytes more than it has. The default is 256 KiB.
        idle_symbols: The payload of the shortest frame, by default 4096. More costs delay, and
            saves the receivers' processors.
        fft_size, guard, pilots: The waveform's settings, as for `file_transmitter`.

    Ports:
        x1, x2, ...: Each message's packets as PDUs, of 0 to 65,535 bytes. Longer ones, and
            messages that are no PDU of bytes, are dropped and counted.
        Out: complex samples, a stream for each antenna.
        status: `status()` as a dictionary, four times a second.

    >>> tx = icpm.packet_transmitter("(1|2),(2|1)")
    >>> tx.status()["dropped"], [str(port) for port in tx.packet_ports]
    (0, ['x1', 'x2'])
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        stbc: str = "none",
        fec: FecLike = "none",
        code_rate: CodeRateLike = None,
        waveform: str | None = None,
        sps: int = 2,
        level_db: float = DEFAULT_LEVEL_DB,
        queue_bytes: int = DEFAULT_QUEUE_BYTES,
        idle_symbols: int = DEFAULT_IDLE_SYMBOLS,
        fft_size: int | None = None,
        guard: int | None = None,
        pilots: str | None = None,
    ) -> None:
        scheme = as_scheme(scenario)
        settings = LinkSettings(stbc, fec, sps, waveform, code_rate, None, fft_size, guard, pilots)
        source = PacketSource(CodedScheme(scheme, settings.code), queue_bytes, idle_symbols)
        self.link = Transmitter(settings.framer(peak_of(scheme), level_db), source)
        self.antennas = settings.ostbc.antennas
        next(self.link.samples())  # once a radio has started, it cannot wait for the compiler
        self._frames: Iterator[np.ndarray] = self.link.samples()
        self._pending, self._report_due = PendingOutput(), 0.0
        super().__init__("icpm_packet_transmitter", [], [np.complex64] * self.antennas)
        self.size_buffers(_BUFFER_SYMBOLS * settings.sps)
        self.packet_ports = [f"x{number + 1}" for number in range(scheme.problem.messages)]
        for message, port in enumerate(self.packet_ports, 1):
            self.add_message_input(port, functools.partial(_take_pdu, source.put, message))
        self._status_port = pmt.intern("status")
        self.message_port_register_out(self._status_port)

    def status(self) -> dict[str, Any]:
        """Counts of packets, in all and for each of `messages`; docs/packets.md lists the keys."""
        return self.link.status()

    def summary(self) -> str:
        """The status in one line."""
        status, keys = self.status(), ("queued", "dropped", "oversized", "malformed")
        return f"{status['sent']} packets sent, " + ", ".join(f"{status[k]} {k}" for k in keys)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self.nitems_written(0):
            self.add_item_tag(0, 0, pmt.intern(tags.LOW_DELAY), pmt.PMT_T)
        # At most one frame a call, and only now, so that it has every packet that has come.
        if not self._pending:
            self._pending.put(next(self._frames))
        if time.monotonic() >= self._report_due and self.is_heard(self._status_port):
            self._report_due = time.monotonic() + _REPORT_INTERVAL_S
            self.message_port_pub(self._status_port, pmt.to_pmt(self.status()))
        return self._pending.move_to(outputs)


class packet_receiver(ReceiverBlock):
    """Recovers the packets that one receiver wants, with the help of those that it knows.

    Packets come out whole, checked and in order, or are counted as not delivered. Known packets
    are recognised by their content, so they may be given in any order, and some may be missing.

    Args:
        scenario: The transmitter's scenario or scheme.
        receiver: Its name, or its place in the priority order from 1 (default).
        fec: Needed only for an alist file. By default, "none", the header tells the code.
        sps: Samples in a period of the symbol rate, 2 (default) to 64.
        rx_antennas: 1 (default) to 8.
        window_bytes: How much of each known message's newest packets is kept; 4 MiB by default.
        sample_rate: In Hz, 1e6 by default. It only scales the readings.
        status_address: A ZMQ port or address for the status as JSON; none by default.
        live: Whether samples come in real time, as from a radio. Frames that the decoder has no
            time for are then shed, the least promising first. By default the source is held up.

    Ports:
        In: complex samples, a stream for each antenna.
        x1, x2, ...: An input of PDUs for each known message, and an output for each wanted one.
            The metadata of those has the `message` and the packet's `number`, from 0.
        symbols, status, response: As for `file_receiver`. docs/packets.md lists the counts.

    >>> import pmt
    >>> from gnuradio import blocks, gr
    >>> tx, rx = icpm.packet_transmitter("(1|2),(2|1)"), icpm.packet_receiver("(1|2),(2|1)", "R1")
    >>> top, store = gr.top_block(), blocks.message_debug()
    >>> top.connect(tx, rx)
    >>> top.msg_connect(rx, "x1", store, "store")
    >>> for block, port, text in ((rx, "x2", b"mine"), (tx, "x2", b"mine"), (tx, "x1", b"yours")):
    ...     pdu = pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(text), list(text)))
    ...     block.to_basic_block()._post(pmt.intern(port), pdu)
    >>> _ = icpm.run_flowgraph(top, lambda: not store.num_messages() and tx.link.frames_sent < 999)
    >>> bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(0))))
    b'yours'
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        receiver: str | int = 1,
        fec: FecLike = "none",
        sps: int = 2,
        rx_antennas: int = 1,
        window_bytes: int = DEFAULT_WINDOW_BYTES,
        sample_rate: float = DEFAULT_SAMPLE_RATE,
        status_address: str = "",
        live: bool = False,
    ) -> None:
        scheme = as_scheme(scenario)
        who = scheme.problem.receiver(receiver)
        settings = LinkSettings(fec=fec, sps=sps).with_none_as_any()
        self._sink = PacketSink(scheme, who, settings, window_bytes)
        self._publishing, threads = threading.Lock(), 1 if check_flag("live", live) else 0
        link = Receiver(FrameReceiver(sps, rx_antennas), self._sink, settings, live, threads)
        link.warm_up()
        super().__init__("icpm_packet_receiver", link, sample_rate, status_address)
        self.logs_problems = True
        weak_self: Any = weakref.proxy(self)  # or the handlers would keep this block alive
        know = functools.partial(packet_receiver._know, weak_self)
        for message in who.knows:
            self.add_message_input(f"x{message}", functools.partial(_take_pdu, know, message))
        for message in who.wants:
            self.message_port_register_out(pmt.intern(f"x{message}"))

    def _know(self, message: int, packet: bytes | None) -> None:
        self._sink.know(message, packet)
        self._publish()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = super().step(inputs, outputs)
        self._sink.read_waiting()
        self._publish()
        return count

    def stop(self) -> bool:
        stopped = super().stop()
        self._publish()
        return stopped

    def _after_delivery(self) -> None:
        self._publish()
        super()._after_delivery()

    def _publish(self) -> None:
        with self._publishing:  # two threads could put packets out of order
            while self._sink.packets:
                message, number, content = self._sink.packets.popleft()
                metadata = pmt.to_pmt({"message": message, "number": number})
                vector = pmt.init_u8vector(len(content), list(content))
                self.message_port_pub(pmt.intern(f"x{message}"), pmt.cons(metadata, vector))
