"""Reading what a frame says of itself, with only its preamble to go by.

The space-time code is not known yet, nor the format, and the preamble gives the carrier only
roughly. So each likely case is tried until a CRC holds.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from icpm.compiled import brief_kernel
from icpm.phy.ostbc import STBC_NAMES, Ostbc, ostbc
from icpm.waveform.convolutional import decodes_to
from icpm.waveform.format1_header import Format1Header, decode_header, encode_headers
from icpm.waveform.header import FORMAT_VERSION, SignalField
from icpm.waveform.sample_buffer import SampleBuffer
from icpm.waveform.single_carrier import fitting
from icpm.waveform.single_carrier.detection import locate, power
from icpm.waveform.single_carrier.equaliser import equalise, equalise_one_path
from icpm.waveform.single_carrier.estimation import Estimate
from icpm.waveform.single_carrier.format2_layout import layout_for
from icpm.waveform.single_carrier.layout import REPEAT_SIGNS, FrameLayout, Layout
from icpm.waveform.single_carrier.matched_filter import Baseband, matched_filter
from icpm.waveform.single_carrier.periodogram import periodogram_peak
from icpm.waveform.single_carrier.search import MARGIN, Sync, baseband_at

# What the carrier may be off by, in cycles a symbol. At 0 dB a preamble gives it within 2.3e-4.
_FREQUENCY_ERRORS = (0.0, 3.5e-4, -3.5e-4, 7e-4, -7e-4)
# A signal field must be heard with this share of the preamble's amplitude. The codeword nearest
# to some other strong signal has less than half, and may pass the CRC by chance.
_LEAST_AMPLITUDE = 0.65
# A later version's fields cannot be checked, so it is not believed of a weaker signal.
_LEAST_SNR_TO_NAME = 0.7
# Now and then, noise looks like a preamble weaker than this. Narrowband noise, whose neighbouring
# slots are more alike than that, may look like a stronger one.
_LEAST_SURE_SNR, _WHITE_LIKENESS = 0.27, 0.25
# An antenna is heard if its preamble has this many times the energy that noise would give it.
_HEARD_ANTENNA = 64.0


def opening_reach(code: Ostbc) -> int:
    """How many slots from a frame's start `Opening` needs."""
    return _layouts(code)[1].slots + MARGIN


def same_preamble(one: Ostbc, other: Ostbc) -> bool:
    """Whether one code's preamble is the other's with some antennas silent."""
    return max(2, one.slots) == max(2, other.slots)


def encode_opening(header: SignalField | Format1Header, symbols: int) -> np.ndarray:
    """The symbols of an opening, complex64 and read-only."""
    if isinstance(header, SignalField):
        return header.encode(symbols)
    encoded = encode_headers([header], symbols)[0]
    encoded.flags.writeable = False
    return encoded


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
        self.slots = band.read(start, sps, layout.slots)
        if not sync.tracked:
            error = self._frequency_error()
            self.slots *= np.exp(-2j * np.pi * error * np.arange(layout.slots))
            sync = sync._replace(position=origin + start, frequency=sync.frequency + error)
        self.sync = sync
        self._gains, self._power, self._noise = fitting.fit_preamble(self.slots, layout.preamble)

    def _frequency_error(self) -> float:
        """From how the channel turns between the repeats of the preamble."""
        preamble, repeats = self._layout.preamble, len(REPEAT_SIGNS)
        sent = preamble.reshape(len(preamble), repeats, -1)
        gains, energies = fitting.despread(self.slots, np.arange(repeats) * sent.shape[2], sent)
        gains /= np.sqrt(energies.sum(axis=1))[:, None, None]
        return periodogram_peak(gains.reshape(-1, repeats).astype(np.complex64)) / sent.shape[2]

    @property
    def snr(self) -> float:
        """Linear Es/N0, from the preamble."""
        return max(float(np.mean(self._power / self._noise)) - 1, 1e-3)

    @cached_property
    def _after_preamble(self) -> np.ndarray:
        """The slots that follow the preamble, scaled so that it has unit power."""
        return self.slots[:, self._layout.preamble_slots :] / np.sqrt(self._power)[:, None]

    @property
    def signal_goes_on(self) -> bool:
        """Whether more than noise follows the preamble, as it does not after a transmission."""
        return bool(power(self._after_preamble).mean() > np.mean(1 + self._noise / self._power) / 2)

    @property
    def is_surely_a_frame(self) -> bool:
        """Whether the preamble is stronger than noise makes one, and white symbols follow it."""
        after = self._after_preamble
        likeness = abs(np.vdot(after[:, :-1], after[:, 1:])) / np.vdot(after, after).real
        return bool(self.snr > _LEAST_SURE_SNR and likeness < _WHITE_LIKENESS)

    @property
    def may_show_echoes(self) -> bool:
        """Whether the preamble alone can tell echoes from two faults that imitate them.

        A short preamble at half the expected symbol rate passes for a long one. And a signal that
        has lost its Q lies along one axis, which no echo makes QPSK do.
        """
        after = self._after_preamble
        along_one_axis = np.abs((after**2).sum(axis=1)).sum() > np.vdot(after, after).real / 2
        return self.sync.ostbc.antennas <= 2 and not along_one_axis

    def signal_field(self) -> SignalField | None:
        """The signal field, if this is a frame of format 2 or later and that can be read."""
        for code in self._codes():
            layout = _layouts(code)[1]
            for estimate in self._estimates(layout):
                symbols, snrs = equalise(self.slots, estimate, layout)
                signal = SignalField.decode(symbols, snrs)
                if signal is None or not _is_heard(signal.encode(len(symbols)), symbols, snrs):
                    continue
                if signal.version > FORMAT_VERSION:
                    return signal if self.snr >= _LEAST_SNR_TO_NAME else None
                if same_preamble(code, ostbc(STBC_NAMES[signal.antennas - 1])):
                    return signal
        return None

    def resembles(self, signal: SignalField) -> bool:
        """Whether a signal field too weak to decode is likely to be this one, of the same code."""
        layout = _layouts(self.sync.ostbc)[1]
        symbols, snrs = equalise(self.slots, self._from_preamble(layout, 0.0), layout)
        return _is_heard(signal.encode(len(symbols)), symbols, snrs)

    def format1_header(self) -> Format1Header | None:
        """The header, if this is a frame of format 1, whatever its length."""
        for code in self._codes():
            layout = _layouts(code)[0]
            symbols, snrs = equalise(self.slots, self._from_preamble(layout, 0.0), layout)
            header = decode_header(symbols, snrs)
            if header and _is_heard(encode_opening(header, len(symbols)), symbols, snrs):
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
        middle, antennas = (layout.preamble_slots - layout.group) / 2, layout.ostbc.antennas
        gains = fitting.extrapolate(self._gains, antennas, layout.pilot_starts, middle, frequency)
        return Estimate(frequency, gains, self._noise)


def repeats_signal(buffer: SampleBuffer, sps: int, sync: Sync, signal: SignalField) -> bool:
    """A short cut for one antenna at each end. True only if `signal_field` would find `signal`."""
    if not (sync.tracked and len(buffer.samples) == sync.ostbc.antennas == 1):
        return False
    first, (slots, *expected) = int(sync.position), _expected_opening(sync.ostbc, signal)
    band = baseband_at(buffer, first, slots, sps, sync.frequency, sync.dc_offset)
    return _has_field(band, sync.position - (first - MARGIN * sps), slots, *expected)


@lru_cache(maxsize=16)
def _expected_opening(code: Ostbc, signal: SignalField) -> tuple[Any, ...]:
    layout = _layouts(code)[1]
    places = layout.segment_bounds, layout.segment_starts, layout.scrambler, layout.group
    sent = signal.encode(layout.opening_symbols)
    return layout.slots, layout.preamble, layout.pilot_starts, *places, sent, signal.checked_bytes()


@brief_kernel
def _has_field(
    band: Baseband,
    start: float,
    count: int,
    preamble: np.ndarray,
    pilot_starts: np.ndarray,
    bounds: np.ndarray,
    starts: np.ndarray,
    scrambler: np.ndarray,
    group: int,
    sent: np.ndarray,
    field: np.ndarray,
) -> bool:
    """The first trial of `Opening.signal_field`, and whether it gives the bytes `field`."""
    slots = matched_filter(band, start, float(band.taps.shape[1]), count)
    gain, _, noise = fitting.fit_preamble(slots, preamble)
    gains = fitting.extrapolate(gain, len(preamble), pilot_starts, 0.0, 0.0)
    symbols, snrs = equalise_one_path(slots, bounds, starts, scrambler, gains, noise, group)
    return decodes_to(symbols, snrs, field) and _is_heard(sent, symbols, snrs)


@brief_kernel
def _is_heard(sent: np.ndarray, symbols: np.ndarray, snrs: np.ndarray) -> bool:
    """Whether the least-squares amplitude of `sent` in the equalised `symbols` is near enough 1."""
    total = weight = 0.0
    for index in range(len(sent)):
        total += (symbols[index] * sent[index].conjugate()).real * snrs[index]
        weight += snrs[index]
    return total > _LEAST_AMPLITUDE * weight
