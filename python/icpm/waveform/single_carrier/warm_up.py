"""Frames to practise on, so that the receiver's kernels are loaded before a real one needs them."""

from __future__ import annotations

import numpy as np

from icpm.phy.ostbc import ostbc
from icpm.waveform.header import SignalField
from icpm.waveform.single_carrier.format2_layout import WAVEFORM_NUMBER, layout_of
from icpm.waveform.single_carrier.pulse import PulseShaper

_HEADER_BYTES, _BODY_SYMBOLS, _SILENT_SLOTS = 13, 500, 1024


def practice_frames(sps: int, antennas: int) -> np.ndarray:
    """Samples [antenna, sample] that take a receiver through every kernel.

    They are two frames from one antenna, one from two, and one whose signal field is noise.
    """
    rows = []
    for code in map(ostbc, ("none", "none", "alamouti")):
        signal = SignalField(WAVEFORM_NUMBER, code.antennas, 0, _HEADER_BYTES, _BODY_SYMBOLS)
        layout = layout_of(signal)
        rows.append(layout.frame_slots(np.ones(_BODY_SYMBOLS, np.complex64)).sum(axis=0))
    rows += [layout.preamble[0], layout.scrambler, np.zeros(_SILENT_SLOTS)]
    samples = PulseShaper(1, sps, 1.0).shape(np.concatenate(rows, dtype=np.complex64)[None])
    return np.repeat(samples, antennas, axis=0)
