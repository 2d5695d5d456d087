"""Queueing packets, and filling each frame with whatever is waiting."""

from __future__ import annotations

import threading
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from icpm.errors import InputError, check_integer
from icpm.phy.chain import CodedScheme
from icpm.transport.base import Batch
from icpm.transport.packets import segments
from icpm.transport.packets.segments import Segment
from icpm.transport.pattern.messages import (
    DEFAULT_FRAME_SYMBOLS,
    MAX_FRAME_SYMBOLS,
    next_position,
    whole_blocks,
)
from icpm.transport.signalling import header_for

DEFAULT_QUEUE_BYTES = 1 << 18
#: Short enough for little delay, and long enough that a receiver keeps up with idle frames.
DEFAULT_IDLE_SYMBOLS = 4096
_MAX_HEADER_BYTES = 255
# Frames come in a few lengths only, whose layouts both ends can keep.
_LENGTH_STEP = 1024
_COUNTS = ("accepted", "sent", "dropped", "oversized", "malformed")


class PacketSource:
    """Sends the packets given to `put`, and idle frames while there are none.

    Args:
        coded: The scheme and its channel code.
        queue_bytes: A message's queue takes no further packet while it holds this much.
        idle_symbols: The payload of the shortest frame.
    """

    total_frames = 0

    def __init__(
        self,
        coded: CodedScheme,
        queue_bytes: int = DEFAULT_QUEUE_BYTES,
        idle_symbols: int = DEFAULT_IDLE_SYMBOLS,
    ) -> None:
        self._coded, self._payload = coded, segments.Payload(coded)
        self._queue_bytes = check_integer("queue_bytes", queue_bytes, 1, 1 << 30)
        self._idle_symbols = check_integer("idle_symbols", idle_symbols, 1, MAX_FRAME_SYMBOLS)
        self._segment_bytes = segments.segment_bytes(coded.scheme)
        self._messages = range(1, coded.scheme.problem.messages + 1)
        self._header = header_for(coded, "packets")
        self._note_bytes = _MAX_HEADER_BYTES - len(self._header.to_bytes())
        needed = max(self._payload.blocks_for(m, self._segment_bytes) for m in self._messages)
        if needed * coded.block_symbols > MAX_FRAME_SYMBOLS:
            raise InputError(
                f"{self._segment_bytes} bytes would take {needed * coded.block_symbols} symbols, "
                f"past a frame's limit of {MAX_FRAME_SYMBOLS}; use a higher `code_rate`"
            )
        longest = max(DEFAULT_FRAME_SYMBOLS, self._idle_symbols)
        self._most_blocks = max(needed, whole_blocks(coded, longest))
        self._lock = threading.Lock()
        self._queues: dict[int, deque[Segment]] = {m: deque() for m in self._messages}
        self._queued_bytes = Counter[int]()
        self._counts = {message: dict.fromkeys(_COUNTS, 0) for message in self._messages}
        self._turns = deque(self._messages)
        coded.warm_up()

    def put(self, message: int, packet: bytes | None) -> bool:
        """Queue a packet, or count why not. None stands for a malformed one."""
        with self._lock:
            counts = self._counts[message]
            if packet is None or len(packet) > segments.MAX_PACKET_BYTES:
                counts["malformed" if packet is None else "oversized"] += 1
                return False
            if self._queued_bytes[message] >= self._queue_bytes:
                counts["dropped"] += 1
                return False
            number = counts["accepted"] % segments.NUMBERS
            self._queues[message].extend(segments.cut(packet, self._segment_bytes, number))
            self._queued_bytes[message] += len(packet) + segments.HOLDING_BYTES
            counts["accepted"] += 1
            return True

    def batches(self) -> Iterator[Batch]:
        position = 0
        while True:
            with self._lock:
                taken = self._take()
            contents = {m: b"".join(each.content for each in run) for m, run in taken.items()}
            blocks = self._blocks_for(contents)
            bits = [
                self._payload.to_bits(message, contents.get(message, b""), position, blocks)
                for message in self._messages
            ]
            symbols = self._coded.modulate(bits)
            note = segments.write_note({m: [s.entry for s in run] for m, run in taken.items()})
            yield [replace(self._header, position=position, note=note)], symbols[None]
            position = next_position(position, len(symbols))

    def _take(self) -> dict[int, list[Segment]]:
        """The next frame's segments. Messages take turns, until the frame or its note is full."""
        taken: dict[int, list[Segment]] = {}
        note_room, used = self._note_bytes, Counter[int]()
        waiting = deque(message for message in self._turns if self._queues[message])
        self._turns.rotate(-1)
        while waiting:
            message = waiting.popleft()
            queue = self._queues[message]
            entry = queue[0].entry
            cost = segments.ENTRY.size + (0 if message in taken else segments.RUN.size)
            room = self._payload.capacity(message, self._most_blocks) - used[message]
            if cost > note_room or entry.length > room:
                continue
            taken.setdefault(message, []).append(queue.popleft())
            note_room -= cost
            used[message] += entry.length
            self._queued_bytes[message] -= entry.length
            if entry.is_last:
                self._queued_bytes[message] -= segments.HOLDING_BYTES
                self._counts[message]["sent"] += 1
            if queue:
                waiting.append(message)
        return taken

    def _blocks_for(self, contents: dict[int, bytes]) -> int:
        size = self._coded.block_symbols
        needed = max((self._payload.blocks_for(m, len(c)) for m, c in contents.items()), default=0)
        rounded = -(-needed * size // _LENGTH_STEP) * _LENGTH_STEP
        return max(needed, rounded // size, whole_blocks(self._coded, self._idle_symbols))

    def status(self) -> dict[str, Any]:
        with self._lock:
            rows = [
                {"message": message, **counts, "queued": counts["accepted"] - counts["sent"]}
                for message, counts in self._counts.items()
            ]
        totals = {key: sum(row[key] for row in rows) for key in (*_COUNTS, "queued")}
        return {"format": 2, **totals, "messages": rows}
