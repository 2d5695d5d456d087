"""The single-carrier frame of format 2, whose opening is the signal field that describes it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from icpm.phy.ostbc import STBC_NAMES, Ostbc, ostbc
from icpm.waveform.fields import pseudo_random_bits
from icpm.waveform.header import SignalField
from icpm.waveform.single_carrier.layout import (
    OPENING_SEGMENTS,
    SEGMENT_SLOTS,
    FrameLayout,
    group_slots,
    walsh_groups,
)

WAVEFORM_NUMBER = 0


@dataclass(frozen=True)
class PilotPattern:
    """The slots between groups of pilots, and how many symbols that open the body go twice."""

    name: str
    segment_slots: int
    repeated_symbols: int = 0


#: By the signal field's `settings`. Repeating lets a header through 3 dB lower.
PILOT_PATTERNS = (
    PilotPattern("normal", SEGMENT_SLOTS),
    PilotPattern("sparse", 640),
    PilotPattern("dense", 24, repeated_symbols=1024),
)


class Format2Layout(FrameLayout):
    """The frame that `signal` describes. `layout_of` makes them."""

    def __init__(self, signal: SignalField) -> None:
        self.signal, self.ostbc = signal, ostbc(STBC_NAMES[signal.antennas - 1])
        self._pattern = PILOT_PATTERNS[signal.settings]
        self._repeated = min(self._pattern.repeated_symbols, signal.body_symbols)

    @cached_property
    def segment_lengths(self) -> np.ndarray:
        length = self._pattern.segment_slots
        body_slots = self.ostbc.slots_for(self._repeated + self.signal.body_symbols)
        whole, rest = divmod(body_slots, length)
        return np.repeat([SEGMENT_SLOTS, length, rest], [OPENING_SEGMENTS, whole, int(rest > 0)])

    @cached_property
    def pilots(self) -> np.ndarray:
        groups = self.segments + 1
        return _pilots(self.ostbc, 1 << groups.bit_length())[:, :groups]

    @cached_property
    def scrambler(self) -> np.ndarray:
        slots = int(self.segment_bounds[-1])
        return _scrambler(1 << slots.bit_length())[:slots]

    @cached_property
    def known_opening(self) -> np.ndarray:
        field = self.ostbc.encode(self.signal.encode(self.opening_symbols))
        return field * self.scrambler[: field.shape[1]]

    def frame_slots(self, body: np.ndarray) -> np.ndarray:
        """complex64 [antenna, slot] of the frame with this body."""
        if self._repeated:
            body = np.concatenate([body[: self._repeated], body])
        return self.assemble(self.signal.encode(self.opening_symbols)[None], body[None])

    def payload(self, symbols: np.ndarray, snrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        start = self.opening_symbols + self._repeated
        if self._repeated:  # maximal-ratio combining of the two copies
            first, second = slice(self.opening_symbols, start), slice(start, start + self._repeated)
            weighted = symbols[first] * snrs[first] + symbols[second] * snrs[second]
            snrs[second] += snrs[first]
            symbols[second] = weighted / np.maximum(snrs[second], np.float32(1e-30))
        body = slice(start, start + self.signal.body_symbols)
        return symbols[body], snrs[body]


@lru_cache(maxsize=16)
def layout_of(signal: SignalField) -> Format2Layout:
    return Format2Layout(signal)


def layout_for(code: Ostbc, settings: int = 0, body_symbols: int = 0) -> Format2Layout:
    """The layout that all frames of this size have, but for the symbols of their signal field."""
    return layout_of(SignalField(WAVEFORM_NUMBER, code.antennas, settings, 0, body_symbols))


# Frames of all lengths use the start of the same two sequences, so a few sizes serve them all.
@lru_cache(maxsize=16)
def _pilots(code: Ostbc, groups: int) -> np.ndarray:
    chips = pseudo_random_bits("pilot chips", 2 * groups * group_slots(code), version=2)
    signs = pseudo_random_bits("pilot signs", groups * code.antennas, version=2)
    return walsh_groups(code, chips, signs.reshape(groups, code.antennas).T)


@lru_cache(maxsize=16)
def _scrambler(slots: int) -> np.ndarray:
    return 1 - 2 * pseudo_random_bits("scrambler", slots, version=2).astype(np.float32)
