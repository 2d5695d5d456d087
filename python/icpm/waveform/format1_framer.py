"""From headers and payloads to the samples of frame format 1, which is frozen."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from icpm.errors import InputError, check_number
from icpm.waveform.base import check_sps
from icpm.waveform.format1_header import Format1Header, encode_headers
from icpm.waveform.single_carrier.layout import Layout
from icpm.waveform.single_carrier.pulse import PulseShaper

# After the closing preamble: the pulse's tail, and what a live receiver needs to see beyond it.
_TAIL_SLOTS = 64


class Format1Framer:
    """The counterpart of Framer for frames of `layout`, with the same other arguments."""

    def __init__(self, layout: Layout, sps: int, level_db: float, peak: float) -> None:
        self._layout, self.sps = layout, check_sps(sps)
        self.antennas = layout.ostbc.antennas
        level_db = check_number("level_db", level_db, -100, 0)
        largest_slot = peak * math.sqrt(layout.ostbc.symbol_energy)
        highest_db = -20 * math.log10(largest_slot * PulseShaper(1, self.sps, 1.0).peak_gain)
        if level_db > highest_db:
            raise InputError(
                f"at a level of {level_db:g} dB the peaks could clip; "
                f"use {math.floor(10 * highest_db) / 10:g} or less"
            )
        self._amplitude = 10 ** (level_db / 20)
        self.restart()

    def restart(self) -> None:
        self._shaper = PulseShaper(self.antennas, self.sps, self._amplitude)

    def frames(self, headers: Sequence[Format1Header], payloads: np.ndarray) -> list[np.ndarray]:
        slots = self._layout.assemble(
            encode_headers(headers, self._layout.header_symbols), payloads
        )
        samples, length = self._shaper.shape(slots), self._layout.slots * self.sps
        return [samples[:, first : first + length] for first in range(0, samples.shape[1], length)]

    def finish(self) -> np.ndarray:
        # A last preamble gives the last frame its clock error, as the next frame's does for others.
        tail = _TAIL_SLOTS + self._layout.drift_slots
        return self._shaper.shape(np.pad(self._layout.preamble, ((0, 0), (0, tail))))
