"""Where everything lies in a single-carrier frame of either format.

    preamble | pilots, segment | pilots, segment | ... | pilots | the next preamble

The preamble and the first three segments, which say what the frame is, are its *opening*. What is
defined here is on the air and in users' recordings, so a change needs a new format version.
docs/frame-format.md and docs/frame-format-1.md are the specifications.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np

from icpm.compiled import kernel
from icpm.phy.constellations import bpsk_symbols, qpsk_symbols
from icpm.phy.ostbc import Ostbc
from icpm.waveform.fields import pseudo_random_bits

SEGMENT_SLOTS = 80
OPENING_SEGMENTS = 3
#: The sign of each repeat in the preamble. As many neighbours differ as agree, so that a tone or
#: a DC offset, which also repeats, does not look like a preamble.
REPEAT_SIGNS = np.array([1, 1, 1, -1, -1, -1, 1, -1, 1])
#: The length of one repeat, for up to two antennas and for more, which need more room to differ.
SHORT_PERIOD, LONG_PERIOD = 16, 32
#: The largest clock error that a receiver looks for.
MAX_CLOCK_ERROR = 400e-6


def group_slots(ostbc: Ostbc) -> int:
    """Known slots come in groups of this many, over which the antennas are orthogonal."""
    return max(2, ostbc.slots)


def walsh_groups(ostbc: Ostbc, chip_bits: np.ndarray, sign_bits: np.ndarray) -> np.ndarray:
    """complex64 [antenna, group, slot]: Walsh rows, times a chip a slot and a sign a group.

    `sign_bits` is [antenna, group], and `chip_bits` has two bits for each slot.
    """
    antennas, groups = sign_bits.shape
    doublings = group_slots(ostbc).bit_length() - 1
    walsh = reduce(np.kron, [np.array([[1, 1], [1, -1]])] * doublings)[:antennas, None]
    chips = qpsk_symbols(chip_bits).reshape(groups, -1)
    signs = bpsk_symbols(sign_bits.reshape(-1)).reshape(antennas, groups, 1)
    return (walsh * chips * signs / np.sqrt(antennas)).astype(np.complex64)


def _format1_groups(ostbc: Ostbc, label: str, groups: int) -> np.ndarray:
    chips = pseudo_random_bits(f"{label} chips", 2 * groups * group_slots(ostbc))
    signs = pseudo_random_bits(f"{label} signs", ostbc.antennas * groups)
    return walsh_groups(ostbc, chips, signs.reshape(ostbc.antennas, groups))


@cache
def preamble_of(ostbc: Ostbc) -> np.ndarray:
    """complex64 [antenna, slot], the same in both formats."""
    period = SHORT_PERIOD if ostbc.antennas <= 2 else LONG_PERIOD
    repeat = _format1_groups(ostbc, "preamble", period // group_slots(ostbc))
    return np.kron(REPEAT_SIGNS, repeat.reshape(-1, period)).astype(np.complex64)


class FrameLayout(ABC):
    """What the frames of both formats have in common. Places and lengths are in slots."""

    ostbc: Ostbc

    @property
    @abstractmethod
    def segment_lengths(self) -> np.ndarray:
        """int64 [segment]."""

    @property
    @abstractmethod
    def pilots(self) -> np.ndarray:
        """complex64 [antenna, group, slot]: a group before each segment and one after the last."""

    @property
    @abstractmethod
    def scrambler(self) -> np.ndarray:
        """A float32 sign for each slot of the segments, which leaves any constellation white."""

    @abstractmethod
    def payload(self, symbols: np.ndarray, snrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the frame carries after its opening, from the symbols and SNRs of all segments."""

    @property
    def known_opening(self) -> np.ndarray:
        """complex64 [antenna, slot]: the opening's segments as sent, if the layout implies them."""
        return np.empty((self.ostbc.antennas, 0), np.complex64)

    @cached_property
    def group(self) -> int:
        return group_slots(self.ostbc)

    @cached_property
    def preamble(self) -> np.ndarray:
        return preamble_of(self.ostbc)

    @cached_property
    def preamble_slots(self) -> int:
        return int(self.preamble.shape[1])

    @cached_property
    def opening_symbols(self) -> int:
        return OPENING_SEGMENTS * SEGMENT_SLOTS // self.ostbc.slots * self.ostbc.symbols

    @cached_property
    def segments(self) -> int:
        return len(self.segment_lengths)

    @cached_property
    def longest_segment(self) -> int:
        return int(self.segment_lengths.max())

    @cached_property
    def segment_bounds(self) -> np.ndarray:
        """Where each segment begins, and the last one ends, if the segments alone are counted."""
        return np.concatenate([[0], self.segment_lengths.cumsum()])

    @cached_property
    def pilot_starts(self) -> np.ndarray:
        """Where each group of pilots begins in the frame."""
        return self.preamble_slots + self.segment_bounds + self.group * np.arange(self.segments + 1)

    @cached_property
    def pilot_slots(self) -> np.ndarray:
        """Where the pilots lie in the frame, as [group, slot]."""
        return self.pilot_starts[:, None] + np.arange(self.group)

    @cached_property
    def segment_starts(self) -> np.ndarray:
        """Where each segment begins in the frame."""
        return self.pilot_starts[:-1] + self.group

    @cached_property
    def slots(self) -> int:
        """From one preamble to the next."""
        return int(self.pilot_starts[-1]) + self.group

    @cached_property
    def drift_slots(self) -> int:
        """How far from its nominal place the next preamble may lie."""
        return 1 + int(self.slots * MAX_CLOCK_ERROR)

    @cached_property
    def _blank_frame(self) -> np.ndarray:
        frame = np.zeros((self.ostbc.antennas, self.slots), np.complex64)
        frame[:, : self.preamble_slots] = self.preamble
        frame[:, self.pilot_slots] = self.pilots
        return frame

    def opening_slots(self, symbols: np.ndarray) -> np.ndarray:
        """The slots [antenna, slot] of the preamble and an opening of these symbols."""
        data = self.ostbc.encode(symbols)
        segments = np.split(data * self.scrambler[: data.shape[1]], OPENING_SEGMENTS, axis=1)
        parts = [self.preamble]
        for number, segment in enumerate(segments):
            parts += [self.pilots[:, number], segment]
        return np.hstack(parts)

    def assemble(self, openings: np.ndarray, payloads: np.ndarray) -> np.ndarray:
        """The slots [antenna, slot] of frames whose symbols are given as [frame, symbol]."""
        frames, used = len(openings), self.opening_symbols + payloads.shape[1]
        room = len(self.scrambler) // self.ostbc.slots * self.ostbc.symbols
        symbols = np.empty((frames, room), np.complex64)
        symbols[:, : self.opening_symbols] = openings
        symbols[:, self.opening_symbols : used] = payloads
        symbols[:, used:] = 1
        data = self.ostbc.encode(symbols.reshape(-1)).view(np.float32)
        slots = np.tile(self._blank_frame, frames)
        places = self.segment_bounds, self.segment_starts, self.slots
        _fill_segments(data, self.scrambler, *places, slots.view(np.float32))
        return slots


@dataclass(frozen=True, eq=False)
class Layout(FrameLayout):
    """The frame of format 1 that carries `payload_symbols` with the space-time code `ostbc`."""

    ostbc: Ostbc
    payload_symbols: int

    @property
    def header_symbols(self) -> int:
        return self.opening_symbols

    @cached_property
    def segment_lengths(self) -> np.ndarray:
        payload_segments = -(-self.ostbc.slots_for(self.payload_symbols) // SEGMENT_SLOTS)
        return np.full(OPENING_SEGMENTS + payload_segments, SEGMENT_SLOTS)

    @cached_property
    def pilots(self) -> np.ndarray:
        return _format1_groups(self.ostbc, "pilot", self.segments + 1)

    @cached_property
    def scrambler(self) -> np.ndarray:
        bits = pseudo_random_bits("scrambler", self.segments * SEGMENT_SLOTS)
        return 1 - 2 * bits.astype(np.float32)

    def payload(self, symbols: np.ndarray, snrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        used = slice(self.opening_symbols, self.opening_symbols + self.payload_symbols)
        return symbols[used], snrs[used]


@kernel
def _fill_segments(
    data: np.ndarray,
    scrambler: np.ndarray,
    bounds: np.ndarray,
    starts: np.ndarray,
    frame_slots: int,
    slots: np.ndarray,
) -> None:
    """Scramble `data` into its places in `slots`; both hold I, Q pairs."""
    for antenna in range(len(data)):
        for frame in range(data.shape[1] // (2 * len(scrambler))):
            for segment in range(len(starts)):
                source = data[antenna, 2 * (frame * len(scrambler) + bounds[segment]) :]
                target = slots[antenna, 2 * (frame * frame_slots + starts[segment]) :]
                signs = scrambler[bounds[segment] : bounds[segment + 1]]
                for slot in range(len(signs)):
                    target[2 * slot] = signs[slot] * source[2 * slot]
                    target[2 * slot + 1] = signs[slot] * source[2 * slot + 1]
