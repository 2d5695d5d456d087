"""Where everything lies in a frame. docs/frame-format.md is the specification.

    preamble | pilots, 80 slots | pilots, 80 slots | ... | pilots | the next preamble

The first three segments hold the header and the others the payload. What is defined here is on
the air and in users' recordings, so a change needs a new format version.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from icpm.compiled import kernel
from icpm.phy.constellations import bpsk_symbols, qpsk_symbols
from icpm.phy.ostbc import Ostbc
from icpm.waveform.fields import pseudo_random_bits

SEGMENT_SLOTS = 80
HEADER_SEGMENTS = 3
#: The sign of each repeat in the preamble. As many neighbours differ as agree, so that a tone or
#: a DC offset, which also repeats, does not look like a preamble.
REPEAT_SIGNS = np.array([1, 1, 1, -1, -1, -1, 1, -1, 1])
#: The largest clock error that a receiver looks for.
MAX_CLOCK_ERROR = 400e-6


@dataclass(frozen=True)
class Layout:
    """The frame that carries `payload_symbols` symbols with the space-time code `ostbc`."""

    ostbc: Ostbc
    payload_symbols: int

    @cached_property
    def group(self) -> int:
        """Known slots come in groups of this many, over which the antennas are orthogonal."""
        return max(2, self.ostbc.slots)

    @cached_property
    def period(self) -> int:
        """The length of one repeat in the preamble; more antennas need more room to differ."""
        return 16 if self.ostbc.antennas <= 2 else 32

    @cached_property
    def preamble_slots(self) -> int:
        return self.period * len(REPEAT_SIGNS)

    @cached_property
    def segment_symbols(self) -> int:
        return SEGMENT_SLOTS // self.ostbc.slots * self.ostbc.symbols

    @cached_property
    def header_symbols(self) -> int:
        return HEADER_SEGMENTS * self.segment_symbols

    @cached_property
    def segments(self) -> int:
        return HEADER_SEGMENTS + -(-self.payload_symbols // self.segment_symbols)

    @cached_property
    def pilot_spacing(self) -> int:
        return self.group + SEGMENT_SLOTS

    @cached_property
    def slots(self) -> int:
        """From one preamble to the next."""
        return self.preamble_slots + self.segments * self.pilot_spacing + self.group

    @cached_property
    def drift_slots(self) -> int:
        """How far from its nominal place the next preamble may lie."""
        return 1 + int(self.slots * MAX_CLOCK_ERROR)

    def _known_groups(self, label: str, groups: int) -> np.ndarray:
        """[antenna, group, slot]: Walsh rows, times a chip a slot and a sign for each group."""
        antennas, doublings = self.ostbc.antennas, self.group.bit_length() - 1
        walsh = reduce(np.kron, [np.array([[1, 1], [1, -1]])] * doublings)[:antennas, None]
        chips = qpsk_symbols(pseudo_random_bits(f"{label} chips", 2 * groups * self.group))
        signs = bpsk_symbols(pseudo_random_bits(f"{label} signs", antennas * groups))
        known = walsh * chips.reshape(groups, -1) * signs.reshape(antennas, groups, 1)
        return (known / np.sqrt(antennas)).astype(np.complex64)

    @cached_property
    def preamble(self) -> np.ndarray:
        """complex64 [antenna, slot]."""
        repeat = self._known_groups("preamble", self.period // self.group)
        return np.kron(REPEAT_SIGNS, repeat.reshape(-1, self.period)).astype(np.complex64)

    @cached_property
    def pilots(self) -> np.ndarray:
        """complex64 [antenna, group, slot]: a group before each segment and one after the last."""
        return self._known_groups("pilot", self.segments + 1)

    @cached_property
    def pilot_slots(self) -> np.ndarray:
        """Where the pilots lie in the frame, as [group, slot]."""
        firsts = self.preamble_slots + self.pilot_spacing * np.arange(self.segments + 1)
        return firsts[:, None] + np.arange(self.group)

    @cached_property
    def scrambler(self) -> np.ndarray:
        """float32 signs [segment, slot], which leave any constellation white with no mean."""
        bits = pseudo_random_bits("scrambler", self.segments * SEGMENT_SLOTS)
        return (1 - 2 * bits.astype(np.float32)).reshape(self.segments, -1)

    @cached_property
    def _blank_frame(self) -> np.ndarray:
        frame = np.zeros((self.ostbc.antennas, self.slots), np.complex64)
        frame[:, : self.preamble_slots] = self.preamble
        frame[:, self.pilot_slots] = self.pilots
        return frame

    def assemble(self, headers: np.ndarray, payloads: np.ndarray) -> np.ndarray:
        """The slots [antenna, slot] of frames whose symbols are given as [frame, symbol]."""
        frames, used = len(headers), self.header_symbols + self.payload_symbols
        symbols = np.empty((frames, self.segments * self.segment_symbols), np.complex64)
        symbols[:, : self.header_symbols] = headers
        symbols[:, self.header_symbols : used] = payloads
        symbols[:, used:] = 1
        data = self.ostbc.encode(symbols.reshape(-1)).view(np.float32)
        slots = np.tile(self._blank_frame, frames)
        firsts = self.pilot_slots[:, -1] + 1
        _fill_segments(data, self.scrambler, firsts, self.slots, slots.view(np.float32))
        return slots


@kernel
def _fill_segments(
    data: np.ndarray, scrambler: np.ndarray, firsts: np.ndarray, frame_slots: int, slots: np.ndarray
) -> None:
    """Scramble `data` into its places in `slots`; both hold I, Q pairs."""
    segments, length = scrambler.shape
    for antenna in range(len(data)):
        for number in range(data.shape[1] // (2 * length)):
            frame, segment = divmod(number, segments)
            source, signs = data[antenna, 2 * length * number :], scrambler[segment]
            target = slots[antenna, 2 * (frame * frame_slots + firsts[segment]) :]
            for slot in range(length):
                target[2 * slot] = signs[slot] * source[2 * slot]
                target[2 * slot + 1] = signs[slot] * source[2 * slot + 1]
