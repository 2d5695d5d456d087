"""From headers and payloads to the samples of frame format 1, which is frozen."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from icpm.errors import check_number
from icpm.waveform.base import check_sps
from icpm.waveform.format1_header import Format1Header, encode_headers
from icpm.waveform.single_carrier.layout import Layout
from icpm.waveform.single_carrier.waveform import SingleCarrierModulator


class Format1Framer:
    """The counterpart of Framer for frames of `layout`, with the same other arguments."""

    def __init__(self, layout: Layout, sps: int, level_db: float, peak: float) -> None:
        self._layout, self.sps = layout, check_sps(sps)
        self.antennas = layout.ostbc.antennas
        self._level_db, self._peak = check_number("level_db", level_db, -100, 0), peak
        self.restart()

    def restart(self) -> None:
        ostbc = self._layout.ostbc
        self._modulator = SingleCarrierModulator(ostbc, self.sps, self._level_db, self._peak)

    def frames(self, headers: Sequence[Format1Header], payloads: np.ndarray) -> list[np.ndarray]:
        slots = self._layout.assemble(
            encode_headers(headers, self._layout.header_symbols), payloads
        )
        samples, length = self._modulator.shape(self._layout, slots), self._layout.slots * self.sps
        return [samples[:, first : first + length] for first in range(0, samples.shape[1], length)]

    def finish(self) -> np.ndarray:
        return self._modulator.finish()
