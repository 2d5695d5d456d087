"""Recovering the packets that one receiver wants, with the help of those that it knows."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from icpm.coding.problem import Receiver
from icpm.errors import check_integer
from icpm.phy.chain import CodedScheme, Decoder
from icpm.phy.scheme import Scheme
from icpm.transport.base import Reception
from icpm.transport.packets import segments
from icpm.transport.packets.reassembly import FATES, Reassembly, Window
from icpm.transport.packets.segments import Entry, Payload
from icpm.transport.settings import LinkSettings
from icpm.transport.signalling import Mismatch, announced, check_content, possible_codes
from icpm.waveform.base import Frame

DEFAULT_WINDOW_BYTES = 1 << 22
# A known packet takes another way here than the frame that needs it, and may come a little later.
_PATIENCE_S, _MOST_WAITING_FRAMES = 0.1, 64


class Packet(NamedTuple):
    message: int
    number: int
    content: bytes


class _Arrival(NamedTuple):
    """A frame with its code and its note, and the time after which it waits no longer."""

    frame: Frame[Any]
    coded: CodedScheme
    entries: dict[int, list[Entry]]
    due: float


class PacketSink:
    """Decodes in `deliver`, where the frames and the known packets meet in order.

    Args:
        scheme: The transmitter's.
        receiver: Who this is.
        settings: What is expected of the transmitter.
        window_bytes: How much is kept of each known message.

    Attributes:
        packets: Those that have arrived whole, for the owner to take.
    """

    complete = hopeless = False
    problem = ""

    def __init__(
        self,
        scheme: Scheme,
        receiver: Receiver,
        settings: LinkSettings,
        window_bytes: int = DEFAULT_WINDOW_BYTES,
    ) -> None:
        CodedScheme(scheme, settings.code)  # refuses a code that does not fit the scheme
        self.name, self._receiver = receiver.name, receiver
        self._scheme, self._settings = scheme, settings
        window_bytes = check_integer("window_bytes", window_bytes, 1, 1 << 32)
        size = segments.segment_bytes(scheme)
        self._windows = {message: Window(window_bytes, size) for message in receiver.knows}
        self._wanted = {message: Reassembly() for message in receiver.wants}
        self._counts = {"known": 0, "oversized": 0, "malformed": 0}
        self._waiting: deque[_Arrival] = deque()
        # The first guards the windows, and the second lets one thread decode at a time.
        self._lock, self._reading = threading.Lock(), threading.Lock()
        self.packets: deque[Packet] = deque()

    def warm_up(self) -> None:
        for coded in possible_codes(self._scheme, self._settings):
            Payload(coded).to_bits(1, b"", 0, 1)
            _tools(coded, self._receiver)[1].warm_up()

    def know(self, message: int, packet: bytes | None) -> None:
        """Add a packet to the window of a known message. None stands for a malformed one."""
        with self._lock:
            if packet is None or len(packet) > segments.MAX_PACKET_BYTES:
                self._counts["malformed" if packet is None else "oversized"] += 1
            else:
                self._counts["known"] += 1
                self._windows[message].add(packet)
        self.read_waiting()

    def _open(self, frame: Frame[Any]) -> _Arrival:
        if frame.signal is None:
            raise Mismatch("the link for files, not live packets; set both ends to the same")
        header = frame.header
        check_content(header, "packets")
        coded = announced(self._scheme, header, self._settings)
        payload, entries = _tools(coded, self._receiver)[0], segments.read_note(header.note)
        blocks, spare = divmod(len(frame.symbols), coded.block_symbols)

        def fits(message: int, run: list[Entry]) -> bool:
            exists = 1 <= message <= self._scheme.problem.messages
            return exists and sum(e.length for e in run) <= payload.capacity(message, blocks)

        is_plain = blocks and not spare and header.rotation is None
        if not is_plain or entries is None or not all(fits(*run) for run in entries.items()):
            raise Mismatch("packets in a form that this release does not know; upgrade gr-icpm")
        return _Arrival(frame, coded, entries, time.monotonic() + _PATIENCE_S)

    def mismatch(self, frame: Frame[Any]) -> str:
        try:
            self._open(frame)
        except Mismatch as mismatch:
            return str(mismatch)
        return ""

    def margin(self, frame: Frame[Any]) -> float:
        return _tools(self._open(frame).coded, self._receiver)[1].margin(frame.snrs)

    def decode(self, frames: Sequence[Frame[Any]]) -> list[_Arrival]:
        return [self._open(frame) for frame in frames]

    def deliver(self, frames: Sequence[Frame[Any]], decoded: Sequence[_Arrival]) -> None:
        for arrival in decoded:
            with self._reading:
                if arrival.entries.keys() & self._wanted.keys():
                    self._waiting.append(arrival)
                self._read_ready(patiently=True)

    def read_waiting(self) -> None:
        """Decode the frames that can be by now, unless another thread is at it."""
        if self._reading.acquire(blocking=False):
            try:
                self._read_ready(patiently=True)
            finally:
                self._reading.release()

    def _read_ready(self, patiently: bool) -> None:
        """Decode the frames whose side information is here, or is no longer waited for."""
        while self._waiting:
            arrival = self._waiting[0]
            with self._lock:
                known, is_whole = self._side_information(arrival)
            has_room = len(self._waiting) <= _MOST_WAITING_FRAMES
            if not is_whole and patiently and has_room and time.monotonic() < arrival.due:
                return
            self._waiting.popleft()
            self._read(arrival, known, "damaged" if is_whole else "lacked_side_information")

    def _side_information(self, arrival: _Arrival) -> tuple[dict[int, bytes], bool]:
        """Each known message's bytes, with zeros for what is lacking; and whether nothing is."""
        known, is_whole = {}, True
        for message, window in self._windows.items():
            run = [(entry, window.find(entry)) for entry in arrival.entries.get(message, [])]
            known[message] = b"".join(content or bytes(entry.length) for entry, content in run)
            is_whole &= all(content is not None for _, content in run)
        return known, is_whole

    def _read(self, arrival: _Arrival, known: dict[int, bytes], fate_if_wrong: str) -> None:
        frame, (payload, decoder) = arrival.frame, _tools(arrival.coded, self._receiver)
        place = frame.header.position, len(frame.symbols) // arrival.coded.block_symbols
        side = [payload.to_bits(message, content, *place) for message, content in known.items()]
        decided = decoder.decide(frame.symbols, frame.snrs, side)
        for (message, reassembly), bits in zip(self._wanted.items(), decided, strict=True):
            rest = payload.to_bytes(message, bits, *place)
            for entry in arrival.entries.get(message, []):
                content, rest = rest[: entry.length], rest[entry.length :]
                if (packet := reassembly.add(entry, content, fate_if_wrong)) is not None:
                    self.packets.append(Packet(message, entry.number, packet))

    def finish(self) -> None:
        with self._reading:
            self._read_ready(patiently=False)

    def status(self) -> dict[str, Any]:
        rows = [{"message": message, **each.counts} for message, each in self._wanted.items()]
        totals = {fate: sum(row[fate] for row in rows) for fate in FATES}
        held = sum(window.held_bytes for window in self._windows.values())
        return {**totals, **self._counts, "window_bytes": held, "messages": rows}

    def progress(self) -> tuple[float, str]:
        status = self.status()
        words = f"{status['delivered']} packets delivered"
        for key in (*FATES[1:], "oversized", "malformed"):
            words += f", {status[key]} {key.replace('_', ' ')}" if status[key] else ""
        return 0.0, words

    def likely_cause(self, reception: Reception) -> str:
        return ""

    def shortfall(self) -> str:
        return ""


@lru_cache(maxsize=16)
def _tools(coded: CodedScheme, receiver: Receiver) -> tuple[Payload, Decoder]:
    return Payload(coded), coded.decoder(receiver, give_up=True)
