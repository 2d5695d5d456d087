"""From a header and its payload symbols to samples, on any waveform of format 2."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from icpm.errors import check_number
from icpm.phy.ostbc import Ostbc
from icpm.waveform import convolutional
from icpm.waveform.base import DEFAULT_LEVEL_DB, Waveform, check_sps
from icpm.waveform.header import Header, SignalField, header_symbols


def frame_periods(waveform: Waveform, ostbc: Ostbc, header: Header, payload_symbols: int) -> float:
    """The airtime of one frame in periods of 1/Rs, all overhead included."""
    return waveform.periods(ostbc, header_symbols(len(header.to_bytes())) + payload_symbols)


class Framer:
    """Numbers frames and modulates them, one after another.

    Args:
        waveform: How symbols are carried.
        ostbc: The space-time code.
        sps: Samples in a period of 1/Rs.
        level_db: The mean power summed over the antennas, in dB below full scale.
        peak: The largest magnitude of a payload symbol, by which the level is checked.
    """

    def __init__(
        self,
        waveform: Waveform,
        ostbc: Ostbc,
        sps: int = 2,
        level_db: float = DEFAULT_LEVEL_DB,
        peak: float = 1.0,
    ) -> None:
        self.waveform, self.ostbc, self.sps = waveform, ostbc, check_sps(sps)
        self.antennas = ostbc.antennas
        self._level_db, self._peak = check_number("level_db", level_db, -100, 0), max(peak, 1.0)
        self.restart()

    def restart(self) -> None:
        """Begin a new transmission."""
        self._modulator = self.waveform.modulator(self.ostbc, self.sps, self._level_db, self._peak)
        self.frames_sent = 0

    @property
    def sequence(self) -> int:
        """The number that the next frame gets."""
        return self.frames_sent & 0xFFFF

    def frame(self, header: Header, payload: np.ndarray) -> np.ndarray:
        """complex64 [antenna, sample] for one frame. Its `sequence` is filled in here."""
        packed = replace(header, sequence=self.sequence).to_bytes()
        opening = convolutional.encode([packed], header_symbols(len(packed)))[0]
        body = np.concatenate([opening, payload], dtype=np.complex64)
        waveform = self.waveform
        signal = SignalField(
            waveform.number, self.ostbc.antennas, waveform.settings, len(packed), len(body)
        )
        self.frames_sent += 1
        return self._modulator.modulate(signal, body)

    def frames(self, headers: Sequence[Header], payloads: np.ndarray) -> list[np.ndarray]:
        """`frame` for each header and row of `payloads`."""
        return [self.frame(*each) for each in zip(headers, payloads, strict=True)]

    def finish(self) -> np.ndarray:
        """The samples that end the transmission."""
        return self._modulator.finish()
