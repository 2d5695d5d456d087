"""What a receiver keeps of one message: the packets that it knows, or the one that is arriving."""

from __future__ import annotations

from collections import OrderedDict

from icpm.transport.packets import segments
from icpm.transport.packets.segments import Entry

#: What may become of a wanted packet.
FATES = ("delivered", "lost", "damaged", "lacked_side_information")
# A longer jump in the numbers is another transmitter, or the same one started again.
_LONGEST_GAP = 1 << 24


class Window:
    """The segments of the newest known packets, within about `most_bytes`."""

    def __init__(self, most_bytes: int, segment_bytes: int) -> None:
        self._most_bytes, self._segment_bytes = most_bytes, segment_bytes
        self._contents: OrderedDict[tuple[int, bytes], bytes] = OrderedDict()
        self.held_bytes = 0

    def add(self, packet: bytes) -> None:
        new = segments.cut(packet, self._segment_bytes)
        for entry, content in new:
            key = entry.length, entry.digest
            if self._contents.pop(key, None) is None:
                self.held_bytes += entry.length + segments.HOLDING_BYTES
            self._contents[key] = content
        while self.held_bytes > self._most_bytes and len(self._contents) > len(new):
            _, oldest = self._contents.popitem(last=False)
            self.held_bytes -= len(oldest) + segments.HOLDING_BYTES

    def find(self, entry: Entry) -> bytes | None:
        return self._contents.get((entry.length, entry.digest))


class Reassembly:
    """Joins the checked segments of one message, and counts each packet once, by its fate."""

    def __init__(self) -> None:
        self.counts = dict.fromkeys(FATES, 0)
        self._previous: Entry | None = None
        # The arriving packet so far; None once it is delivered or counted as failed.
        self._packet: bytes | None = None

    def add(self, entry: Entry, content: bytes, fate_if_wrong: str) -> bytes | None:
        """Take a segment as it was decoded, and return the packet that it completes."""
        previous, self._previous = self._previous, entry
        before = b""
        if previous is None or entry.number != previous.number or entry.place <= previous.place:
            self._begin(entry, previous)
        elif entry.place == previous.place + 1:
            before = previous.digest
        else:
            self._settle("lost")
        if self._packet is None:
            return None
        packet = self._packet = self._packet + content
        is_right = segments.digest_of(before, entry.is_last, content) == entry.digest
        if not is_right or len(packet) > segments.MAX_PACKET_BYTES:
            self._settle(fate_if_wrong)
        elif entry.is_last:
            self._settle("delivered")
            return packet
        return None

    def _begin(self, entry: Entry, previous: Entry | None) -> None:
        self._settle("lost")
        if previous is not None:
            gap = (entry.number - previous.number - 1) % segments.NUMBERS
            self.counts["lost"] += gap if gap < _LONGEST_GAP else 0
        self._packet = b""
        if entry.place:
            self._settle("lost")

    def _settle(self, fate: str) -> None:
        if self._packet is not None:
            self.counts[fate] += 1
            self._packet = None
