"""Reading what a frame says of itself, with only its preamble to go by.

The space-time code is not known yet, nor the format, and the preamble gives the carrier only
roughly. So each likely case is tried until a CRC holds.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from icpm.phy.ostbc import STBC_NAMES, Ostbc, ostbc
from icpm.waveform.format1_header import Format1Header, decode_header
from icpm.waveform.header import FORMAT_VERSION, SignalField
from icpm.waveform.sample_buffer import SampleBuffer
from icpm.waveform.single_carrier import fitting
from icpm.waveform.single_carrier.detection import locate, periodogram_peak, power
from icpm.waveform.single_carrier.equaliser import equalise
from icpm.waveform.single_carrier.estimation import Estimate
from icpm.waveform.single_carrier.format2_layout import layout_for
from icpm.waveform.single_carrier.layout import REPEAT_SIGNS, FrameLayout, Layout
from icpm.waveform.single_carrier.search import MARGIN, Sync, baseband_at

# What the carrier may be off by, in cycles a symbol. At 0 dB a preamble gives it within 2.3e-4.
_FREQUENCY_ERRORS = (0.0, 3.5e-4, -3.5e-4, 7e-4, -7e-4)
# A signal field must be heard with this share of the preamble's amplitude. The codeword nearest
# to some other strong signal has less than half, and may pass the CRC by chance.
_LEAST_AMPLITUDE = 0.65
# An antenna is heard if its preamble has this many times the energy that noise would give it.
_HEARD_ANTENNA = 64.0


def opening_reach(code: Ostbc) -> int:
    """How many slots from a frame's start `Opening` needs."""
    return _layouts(code)[1].slots + MARGIN


def same_preamble(one: Ostbc, other: Ostbc) -> bool:
    """Whether one code's preamble is the other's with some antennas silent."""
    return max(2, one.slots) == max(2, other.slots)


@cache
def _layouts(code: Ostbc) -> tuple[FrameLayout, FrameLayout]:
    """A frame of format 1 and one of format 2 that end with their openings."""
    return Layout(code, 0), layout_for(code)


class Opening:
    """The opening of the frame at `sync`.

    Attributes:
        sync: As given, but exact in time and frequency if it came from a search.
        slots: The matched filter's output [receive antenna, slot].
    """

    def __init__(self, buffer: SampleBuffer, sps: int, sync: Sync) -> None:
        self._layout = layout = _layouts(sync.ostbc)[1]
        first = int(sync.position)
        origin = first - MARGIN * sps
        band = baseband_at(buffer, first, layout.slots, sps, sync.frequency, sync.dc_offset)
        start = sync.position - origin
        if not sync.tracked:
            start = locate(band, start, 1, layout.preamble) or start
        self.slots = band.read(np.array([start]), sps, layout.slots)[0]
        gains, energies = self._repeats()
        if not sync.tracked:
            scales = energies.sum(axis=1)[:, None, None] ** -0.5
            period = layout.preamble_slots // len(REPEAT_SIGNS)
            error = periodogram_peak(gains * scales) / period
            self.slots *= np.exp(-2j * np.pi * error * np.arange(layout.slots))
            sync = replace(sync, position=origin + start, frequency=sync.frequency + error)
            gains, energies = self._repeats()
        self.sync = sync
        self._gains = gains.sum(axis=2) / len(REPEAT_SIGNS)
        self._power = energies.sum(axis=1) / layout.preamble_slots
        signal_power = power(self._gains).sum(axis=1) / sync.ostbc.antennas
        self._noise = np.maximum(self._power - signal_power, fitting.LEAST_NOISE * self._power)

    def _repeats(self) -> tuple[np.ndarray, np.ndarray]:
        """The gains and the energy in each repeat of the preamble."""
        preamble = self._layout.preamble
        sent = preamble.reshape(len(preamble), len(REPEAT_SIGNS), -1)
        return fitting.despread(self.slots, np.arange(0, preamble.shape[1], sent.shape[2]), sent)

    @property
    def snr(self) -> float:
        """Linear Es/N0, from the preamble."""
        return max(float(np.mean(self._power / self._noise)) - 1, 1e-3)

    @property
    def signal_goes_on(self) -> bool:
        """Whether more than noise follows the preamble, as it does not after a transmission."""
        after = power(self.slots[:, self._layout.preamble_slots :].astype(complex)).mean(axis=1)
        return bool(np.mean(after / self._power) > np.mean(1 + self._noise / self._power) / 2)

    def signal_field(self) -> SignalField | None:
        """The signal field, if this is a frame of format 2 or later and that can be read."""
        for code in self._codes():
            layout = _layouts(code)[1]
            for estimate in self._estimates(layout):
                symbols, snrs = equalise(self.slots, estimate, layout)
                signal = SignalField.decode(symbols, snrs)
                if signal is None or _amplitude(signal, symbols, snrs) < _LEAST_AMPLITUDE:
                    continue
                later = signal.version > FORMAT_VERSION
                if later or same_preamble(code, ostbc(STBC_NAMES[signal.antennas - 1])):
                    return signal
        return None

    def resembles(self, signal: SignalField) -> bool:
        """Whether a signal field too weak to decode is likely to be this one, of the same code."""
        layout = _layouts(self.sync.ostbc)[1]
        symbols, snrs = equalise(self.slots, self._from_preamble(layout, 0.0), layout)
        return _amplitude(signal, symbols, snrs) >= _LEAST_AMPLITUDE

    def format1_header(self) -> Format1Header | None:
        """The header, if this is a frame of format 1, whatever its length."""
        for code in self._codes():
            layout = _layouts(code)[0]
            header = decode_header(*equalise(self.slots, self._from_preamble(layout, 0.0), layout))
            if header is not None:
                return header
        return None

    def _codes(self) -> list[Ostbc]:
        """The space-time codes to try. One antenna looks like Alamouti with the second dead."""
        code = self.sync.ostbc
        if self.sync.tracked or code.antennas != 2:
            return [code]
        second = power(self._gains[:, 1]) / self._noise * self._layout.preamble_slots / 2
        return [code] if second.mean() > _HEARD_ANTENNA else [ostbc("none"), code]

    def _estimates(self, layout: FrameLayout) -> Iterator[Estimate]:
        """The channels to try, likeliest first. The last follows the pilots, for fast fading."""
        for frequency in _FREQUENCY_ERRORS:
            yield self._from_preamble(layout, frequency)
        pilots = np.ascontiguousarray(layout.pilots)
        yield Estimate(
            0.0, fitting.despread(self.slots, layout.pilot_starts, pilots)[0], self._noise
        )

    def _from_preamble(self, layout: FrameLayout, frequency: float) -> Estimate:
        antennas = layout.ostbc.antennas
        gains = self._gains[:, :antennas, None] * (antennas / self.sync.ostbc.antennas) ** 0.5
        times = layout.pilot_starts - (layout.preamble_slots - layout.group) / 2
        return Estimate(frequency, gains * np.exp(2j * np.pi * frequency * times), self._noise)


def _amplitude(signal: SignalField, symbols: np.ndarray, snrs: np.ndarray) -> float:
    """The least-squares amplitude of this signal field in equalised symbols."""
    correlation = np.vdot(signal.encode(len(symbols)), symbols * snrs).real
    return float(correlation) / (float(snrs.sum()) + fitting.TINY)
