"""Loading or compiling the single-carrier receiver's kernels before the first frame needs them."""

from __future__ import annotations

import numpy as np

from icpm.phy.ostbc import ostbc
from icpm.waveform.sample_buffer import SampleBuffer
from icpm.waveform.single_carrier.equaliser import equalise
from icpm.waveform.single_carrier.layout import Layout
from icpm.waveform.single_carrier.opening import Opening
from icpm.waveform.single_carrier.pulse import mean_of_signal
from icpm.waveform.single_carrier.reader import read_frame
from icpm.waveform.single_carrier.search import LOOK_BACK, PreambleSearch, Sync

_SLOTS = 2048


def run_kernels(sps: int) -> None:
    """Search silence and read frames from it, with one transmit antenna and with several."""
    buffer = SampleBuffer(1)
    buffer.append(np.zeros((1, _SLOTS * sps), np.complex64), 0)
    PreambleSearch(buffer, sps, LOOK_BACK * sps).next()
    for code in map(ostbc, ("none", "alamouti")):
        sync = Sync(float(LOOK_BACK * sps), 0.0, mean_of_signal(buffer.samples, 0, 1), code)
        Opening(buffer, sps, sync).signal_field()
        layout = Layout(code, 1)
        reading = read_frame(buffer, sps, layout, sync, sps)
        equalise(reading.slots, reading.estimate, layout)
