"""Coarse carrier search: where in the sampled band lie signals about one symbol rate wide?

Frequencies are over the symbol rate Rs. The spectrum of sampled data is periodic, so every filter
here wraps around.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy import ndimage

from icpm.compiled import kernel
from icpm.vector_math import f32

#: The spectrum's resolution.
BINS_PER_RS = 64
#: The periods of 1/Rs that one spectrum is averaged over.
BLOCK_PERIODS = 64 * BINS_PER_RS

_MAX_SIGNALS = 3
# Anything narrower is a tone. Hann's window spreads a strong one so far.
_TONE_BINS = 15
# A signal is flat over its middle, and falls to a valley between 0.5 and 0.8 Rs on either side.
_MIDDLE_BINS, _VALLEY_BINS, _VALLEY_DISTANCE = 51, 19, 42
# By how much the middle must stand over both valleys. A signal at −5 dB stands 1.2 dB over noise.
_LEAST_CONTRAST_DB = 1.2
# White noise shows no more than this between the highest and lowest quarter of Rs.
_FLAT_RATIO = 1.3
# A signal is crowded if the power within so many bins is so many times its own.
_NEAR_BINS, _CROWDED_RATIO = 72, 4.0
# Anything larger is no signal, and its square would overflow.
_MAX_SAMPLE = 1e12


class Signal(NamedTuple):
    """Its centre, and whether something strong lies close to it, or in it."""

    centre: float
    crowded: bool


def find_signals(samples: np.ndarray, sps: int) -> list[Signal]:
    """Up to three signals in `samples` [antenna, sample], nearest to 0 first."""
    measured = welch_spectrum(samples, sps)
    quarters = measured.reshape(-1, BINS_PER_RS // 4).sum(axis=1)
    if quarters.max() <= _FLAT_RATIO * quarters.min():
        return []
    # A morphological opening takes the tones out, and keeps edges and valleys where they are.
    spectrum = ndimage.uniform_filter1d(measured, 3, mode="wrap")
    spectrum = ndimage.minimum_filter1d(spectrum, _TONE_BINS, mode="wrap")
    spectrum = ndimage.maximum_filter1d(spectrum, _TONE_BINS, mode="wrap")
    level_db = 10 * np.log10(np.maximum(spectrum, 1e-9 * spectrum.max()) + 1e-30)
    valleys = ndimage.minimum_filter1d(level_db, _VALLEY_BINS, mode="wrap")
    higher_valley = np.maximum(*(np.roll(valleys, side * _VALLEY_DISTANCE) for side in (-1, 1)))
    contrast_db = ndimage.uniform_filter1d(level_db, _MIDDLE_BINS, mode="wrap") - higher_valley
    signals: list[Signal] = []
    while len(signals) < _MAX_SIGNALS and contrast_db.max() > _LEAST_CONTRAST_DB:
        peak = int(contrast_db.argmax())
        centre = (_centroid(spectrum, peak) / BINS_PER_RS + sps / 2) % sps - sps / 2
        own = peak + np.arange(-BINS_PER_RS // 2, BINS_PER_RS // 2)
        near = measured.take(peak + np.arange(-_NEAR_BINS, _NEAR_BINS), mode="wrap").sum()
        crowded = near > _CROWDED_RATIO * spectrum.take(own, mode="wrap").sum()
        signals.append(Signal(centre, bool(crowded)))
        contrast_db.put(peak + np.arange(-_MIDDLE_BINS, _MIDDLE_BINS), 0, mode="wrap")
    return sorted(signals, key=lambda signal: abs(signal.centre))


def _centroid(spectrum: np.ndarray, peak: int) -> float:
    """The bin at the middle of the signal near bin `peak`, from valley to valley.

    Its top is cut off, so that a channel that favours one side does not pull the result there.
    """
    reach = _VALLEY_DISTANCE + _VALLEY_BINS // 2
    bins = peak + np.arange(-reach, reach + 1)
    levels = spectrum.take(bins, mode="wrap")
    low = int(levels[:_VALLEY_BINS].argmin())
    high = len(levels) - int(levels[: -_VALLEY_BINS - 1 : -1].argmin())
    bins, levels = bins[low:high], levels[low:high]
    floor = max(levels[0], levels[-1])
    top = floor + (np.sort(levels)[len(levels) // 2] - floor) / 2
    weights = np.maximum(np.minimum(levels, top) - floor, 0)
    return float(weights @ bins / weights.sum()) if weights.any() else float(peak)


def welch_spectrum(samples: np.ndarray, sps: int) -> np.ndarray:
    """Power in BINS_PER_RS · `sps` bins from 0 Hz up, with every antenna at the same weight."""
    window = _hann(BINS_PER_RS * sps)
    total = np.zeros(len(window) // 2)
    for row in samples:
        segments = _windowed(row.view(np.float32), window).view(np.complex64)
        if len(segments):
            _add_power(scipy.fft.fft(segments, overwrite_x=True).view(np.float32), total)
    return total


@cache
def _hann(size: int) -> np.ndarray:
    """With each weight twice, for I and Q."""
    return np.repeat(np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2, 2).astype(np.float32)


@kernel
def _windowed(pairs: np.ndarray, window: np.ndarray) -> np.ndarray:
    segments = np.empty((len(pairs) // len(window), len(window)), np.float32)
    for segment in range(len(segments)):
        source = pairs[segment * len(window) :]
        for index in range(len(window)):
            value = source[index]
            segments[segment, index] = value * window[index] if abs(value) < _MAX_SAMPLE else f32(0)
    return segments


@kernel
def _add_power(spectra: np.ndarray, total: np.ndarray) -> None:
    """Add the power of `spectra` [segment, bin] as I, Q pairs, over its geometric mean."""
    squares = np.zeros(spectra.shape[1], np.float32)
    for segment in range(len(spectra)):
        for index in range(len(squares)):
            squares[index] += spectra[segment, index] * spectra[segment, index]
    powers, logarithm = np.empty(len(total)), 0.0
    for index in range(len(total)):
        powers[index] = squares[2 * index] + squares[2 * index + 1] + 1e-40
        logarithm += np.log(powers[index]) / len(total)
    for index in range(len(total)):
        total[index] += powers[index] * np.exp(-logarithm)
