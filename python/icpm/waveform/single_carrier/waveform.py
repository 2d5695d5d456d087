"""The single-carrier waveform of format 2, and the modulator that both formats use."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from icpm.errors import InputError, check_choice
from icpm.phy.ostbc import Ostbc
from icpm.waveform.base import Demodulator
from icpm.waveform.header import SignalField
from icpm.waveform.single_carrier.format2_layout import (
    PILOT_PATTERNS,
    WAVEFORM_NUMBER,
    layout_for,
    layout_of,
)
from icpm.waveform.single_carrier.layout import FrameLayout
from icpm.waveform.single_carrier.pulse import PulseShaper
from icpm.waveform.single_carrier.synchroniser import Synchroniser

PILOT_CHOICES = tuple(pattern.name for pattern in PILOT_PATTERNS)
# After the closing preamble: the pulse's tail, and what a live receiver needs to see beyond it.
_TAIL_SLOTS = 64


@dataclass(frozen=True)
class SingleCarrier:
    """Root-raised-cosine pulses with groups of pilots: low peaks, for cables and line of sight.

    Args:
        pilots: "normal" (the default) puts a group of pilots after every 80 slots. "sparse" puts
            one after 640, for a steady channel. "dense" puts one after 24 and sends the header
            twice, for fast fading or an Es/N0 below −2 dB.

    Example:
        >>> from icpm.phy.ostbc import ostbc
        >>> [SingleCarrier(p).periods(ostbc("none"), 19_000) for p in ("normal", "sparse")]
        [19868, 19452]
    """

    pilots: str = "normal"

    name: ClassVar[str] = "single-carrier"
    number: ClassVar[int] = WAVEFORM_NUMBER

    def __post_init__(self) -> None:
        check_choice("pilots", self.pilots, PILOT_CHOICES)

    @property
    def settings(self) -> int:
        return PILOT_CHOICES.index(self.pilots)

    @classmethod
    def from_settings(cls, settings: int) -> SingleCarrier | None:
        return cls(PILOT_CHOICES[settings]) if 0 <= settings < len(PILOT_CHOICES) else None

    def periods(self, ostbc: Ostbc, body_symbols: int) -> float:
        return layout_for(ostbc, self.settings, body_symbols).slots

    def modulator(
        self, ostbc: Ostbc, sps: int, level_db: float, peak: float
    ) -> SingleCarrierModulator:
        return SingleCarrierModulator(ostbc, sps, level_db, peak)

    @classmethod
    def demodulator(cls, sps: int, antennas: int) -> Demodulator[Any]:
        return Synchroniser(None, sps, antennas)


class SingleCarrierModulator:
    """Shapes frames of either format, at a mean power of `level_db`, for symbols up to `peak`."""

    def __init__(self, ostbc: Ostbc, sps: int, level_db: float, peak: float) -> None:
        self._shaper = PulseShaper(ostbc.antennas, sps, 10 ** (level_db / 20))
        self._antennas = ostbc.antennas
        self._last_layout: FrameLayout | None = None
        largest_slot = peak * math.sqrt(ostbc.symbol_energy)
        highest_db = -20 * math.log10(largest_slot * PulseShaper(1, sps, 1.0).peak_gain)
        if level_db > highest_db:
            raise InputError(
                f"at a level of {level_db:g} dB the peaks could clip; "
                f"use {math.floor(10 * highest_db) / 10:g} or less"
            )

    def modulate(self, signal: SignalField, body: np.ndarray) -> np.ndarray:
        """complex64 [antenna, sample] for one frame of format 2."""
        layout = layout_of(signal)
        return self.shape(layout, layout.frame_slots(body))

    def shape(self, layout: FrameLayout, slots: np.ndarray) -> np.ndarray:
        """complex64 [antenna, sample] for frames of either format that `layout` has assembled."""
        self._last_layout = layout
        return self._shaper.shape(slots)

    def finish(self) -> np.ndarray:
        """One more preamble, which gives the last frame its clock error, and a short silence."""
        layout, self._last_layout = self._last_layout, None
        if layout is None:
            return np.empty((self._antennas, 0), np.complex64)
        tail = _TAIL_SLOTS + layout.drift_slots
        return self._shaper.shape(np.pad(layout.preamble, ((0, 0), (0, tail))))
