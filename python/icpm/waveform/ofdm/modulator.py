"""From a frame's body to OFDM samples."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft

from icpm.compiled import brief_kernel, inline_uncounted, kernel
from icpm.errors import InputError
from icpm.vector_math import Scalar, f32
from icpm.waveform.complex_vectors import LANES, load_every, splat, store, times
from icpm.waveform.fft import fft, fft_plan
from icpm.waveform.header import SignalField
from icpm.waveform.ofdm import layout as air
from icpm.waveform.ofdm.interleaver import interleave
from icpm.waveform.ofdm.layout import TAPER, Layout
from icpm.waveform.ofdm.peaks import MAX_ANTENNA_LEVEL_DB, cancel_peaks

#: The silence after a transmission, which pushes its last frame through a receiver's filters.
TAIL_PERIODS = 4096
# SciPy transforms symbols in batches of about this many samples, which stay in the cache.
_BATCH_SAMPLES = 3 << 14


class _Carriers(NamedTuple):
    """One antenna's part of a `Layout`. Cells are multiplied by `scale`, and `walsh` has been."""

    edge: int
    scale: Scalar
    pilot_columns: np.ndarray
    pilot_signs: np.ndarray
    walsh: np.ndarray


class OfdmModulator:
    """Turns one frame after another into an unbroken stream of samples.

    Args:
        layout: The body's grid.
        sps: Samples in a period of 1/Rs.
        level_db: The mean power summed over the antennas, in dB below full scale.
    """

    def __init__(self, layout: Layout, sps: int, level_db: float) -> None:
        antennas = layout.ostbc.antennas
        highest = math.floor(10 * (MAX_ANTENNA_LEVEL_DB + 10 * math.log10(antennas))) / 10
        if level_db > highest:
            raise InputError(
                f"`level_db` is {level_db:g} dB, which leaves OFDM no room for its peaks; "
                f"give {highest:g} or less",
                ("level_db",),
            )
        self._layout, self._sps, self._amplitude = layout, sps, 10 ** (level_db / 20)
        instants = np.arange(TAPER * sps) / sps
        self._rise = (np.sin(np.pi / 2 * instants / TAPER) ** 2).astype(np.float32)
        scale = self._amplitude / math.sqrt(layout.columns - 1)
        places = layout.edge, f32(scale), layout.pilot_columns, layout.pilot_signs
        self._carriers = [
            _Carriers(*places, walsh * f32(scale / math.sqrt(antennas))) for walsh in layout.walsh
        ]
        # The last symbol fades out during the next frame.
        self._fading = np.zeros((antennas, TAPER * sps), np.complex64)

    def modulate(self, signal: SignalField, body: np.ndarray) -> np.ndarray:
        """complex64 [antenna, sample] for one frame, whose `body` is complex64 symbols."""
        layout, sps = self._layout, self._sps
        length = layout.periods(len(body)) * sps
        samples = np.empty((layout.ostbc.antennas, length), np.complex64)
        words = layout.ostbc.encode(interleave(layout, body))
        opening = _opening(signal, sps, self._amplitude)
        for antenna, row in enumerate(samples):
            fading, guard = self._fading[antenna], air.OPENING_GUARD * sps
            preamble = row[: air.PREAMBLE_PERIODS * sps]
            field = row[len(preamble) : air.OPENING_PERIODS * sps]
            _join(opening[antenna, :1], guard, self._rise, fading, preamble)
            _join(opening[antenna, 1:], guard, self._rise, fading, field)
            self._write_body(words[antenna], antenna, row[air.OPENING_PERIODS * sps :])
        cancel_peaks(samples, sps)
        return samples

    def finish(self) -> np.ndarray:
        """The last symbol's fading edge, and then silence."""
        samples = np.zeros((len(self._fading), TAIL_PERIODS * self._sps), np.complex64)
        samples[:, : len(self._rise)] = self._fading
        self._fading[:] = 0
        cancel_peaks(samples, self._sps)
        return samples

    def _write_body(self, words: np.ndarray, antenna: int, samples: np.ndarray) -> None:
        layout, sps = self._layout, self._sps
        size, pitch = layout.fft_size * sps, layout.pitch * sps
        carriers = self._carriers[antenna]
        edges = layout.guard * sps, self._rise, self._fading[antenna]
        if size & (size - 1) == 0:
            _write_symbols(words, carriers, size, *edges, samples)
            return
        symbols, batch = len(samples) // pitch, max(4, _BATCH_SAMPLES // size)
        for first in range(0, symbols, batch):
            spectra = np.empty((min(batch, symbols - first), size), np.complex64)
            _fill_carriers(words, first, carriers, spectra)
            periods = scipy.fft.ifft(spectra, norm="forward", overwrite_x=True)
            _join(periods, *edges, samples[first * pitch : (first + len(periods)) * pitch])


@lru_cache(maxsize=8)
def _opening(signal: SignalField, sps: int, amplitude: float) -> np.ndarray:
    """One period each of the preamble and the signal symbol, as [antenna, which, sample]."""
    carriers = air.OPENING_CARRIERS
    cells = np.ones((2, len(carriers)), np.complex64)
    cells[1, air.SIGNAL_PLACES] = signal.encode(len(carriers))
    cells *= air.preamble_cells() * (amplitude / math.sqrt(len(carriers)))
    spectra = np.zeros((signal.antennas, 2, air.OPENING_FFT * sps), np.complex64)
    spectra[..., carriers] = air.opening_weights(signal.antennas)[:, None] * cells
    return scipy.fft.ifft(spectra, norm="forward")


@kernel
def _write_symbols(
    words: np.ndarray,
    carriers: _Carriers,
    size: int,
    guard: int,
    rise: np.ndarray,
    fading: np.ndarray,
    samples: np.ndarray,
) -> None:
    """Fill `samples` one symbol at a time, if the FFT's `size` is a power of two."""
    spectra, plan = np.empty((1, size), np.complex64), fft_plan(size, True)
    pitch = len(rise) + guard + size
    for symbol in range(len(samples) // pitch):
        _fill_carriers(words, symbol, carriers, spectra)
        fft(spectra[0], plan)
        _join(spectra, guard, rise, fading, samples[symbol * pitch : (symbol + 1) * pitch])


@kernel
def _fill_carriers(words: np.ndarray, first: int, carriers: _Carriers, spectra: np.ndarray) -> None:
    """Put `words` [block, column, slot] and the pilots into `spectra`, from symbol `first` on."""
    edge, scale, pilot_columns, pilot_signs, walsh = carriers
    slots, size = len(walsh), spectra.shape[1]
    for row in range(len(spectra)):
        symbol, spectrum = first + row, spectra[row]
        block, slot = divmod(symbol, slots)
        cells, empty = words[block * (2 * edge + 1) * slots + slot :], spectrum[edge : size - edge]
        for index in range(len(empty)):
            empty[index] = 0
        _put_scaled(cells, slots, scale, spectrum[size - edge :])
        _put_scaled(cells[edge * slots :], slots, scale, spectrum[: edge + 1])
        columns = pilot_columns[symbol % len(pilot_columns)]
        signs = pilot_signs[symbol % len(pilot_signs)]
        for pilot in range(len(columns)):
            spectrum[columns[pilot] - edge] = signs[pilot] * walsh[slot, pilot]


@inline_uncounted
def _put_scaled(cells: np.ndarray, step: int, scale: Scalar, bins: np.ndarray) -> None:
    for index in range(0, len(bins), LANES):
        first = min(index, len(bins) - LANES)
        store(bins, first, times(load_every(cells, first * step, step), splat(scale)))


@brief_kernel
def _join(
    periods: np.ndarray, guard: int, rise: np.ndarray, fading: np.ndarray, samples: np.ndarray
) -> None:
    """Fill `samples` with each row of `periods` in turn, cyclically extended and overlapped."""
    size, pitch, prefix = periods.shape[1], len(samples) // len(periods), len(rise) + guard
    for row in range(len(periods)):
        period, target = periods[row], samples[row * pitch :]
        ending = period[size - prefix :]
        for index in range(prefix):
            target[index] = ending[index]
        for start in range(prefix, pitch, size):
            repeat = target[start:]
            for index in range(size):
                repeat[index] = period[index]
        for index in range(len(rise)):
            target[index] = target[index] * rise[index] + fading[index]
            fading[index] = period[index] * (f32(1) - rise[index])
