"""Coarse carrier search: where in the sampled band lie signals about one symbol rate wide?

Frequencies are over the symbol rate Rs. The spectrum of sampled data is periodic, so every filter
here wraps around.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from icpm.compiled import brief_kernel, kernel, subroutine
from icpm.vector_math import f32
from icpm.waveform.fft import fft_rows
from icpm.waveform.statistics import median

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
# The kinds of filter.
_MEAN, _LEAST, _GREATEST = range(3)


class Signal(NamedTuple):
    """Its centre, and whether something strong lies close to it, or in it."""

    centre: float
    crowded: bool


def find_signals(samples: np.ndarray, sps: int) -> list[Signal]:
    """Up to three signals in `samples` [antenna, sample], nearest to 0 first."""
    signals = [
        Signal((centre / BINS_PER_RS + sps / 2) % sps - sps / 2, bool(crowded))
        for centre, crowded in _signals_in(welch_spectrum(samples, sps)).tolist()
    ]
    return sorted(signals, key=lambda signal: abs(signal.centre))


@brief_kernel
def _signals_in(measured: np.ndarray) -> np.ndarray:
    """A row for each signal, clearest first: its middle bin, and 1 if it is crowded."""
    signals, count = np.empty((_MAX_SIGNALS, 2)), 0
    if _is_flat(measured):
        return signals[:0]
    # A morphological opening takes the tones out, and keeps edges and valleys where they are.
    spectrum = _filtered(measured, 3, _MEAN)
    spectrum = _filtered(_filtered(spectrum, _TONE_BINS, _LEAST), _TONE_BINS, _GREATEST)
    contrast_db = _contrast_db(spectrum)
    while count < _MAX_SIGNALS:
        peak = _place_of_least(contrast_db, -1.0)
        if not contrast_db[peak] > _LEAST_CONTRAST_DB:
            break
        near = _bins(measured, peak - _NEAR_BINS, 2 * _NEAR_BINS).sum()
        own = _bins(spectrum, peak - BINS_PER_RS // 2, BINS_PER_RS).sum()
        signals[count, 0] = _centroid(spectrum, peak)
        signals[count, 1] = near > _CROWDED_RATIO * own
        count += 1
        for index in range(peak - _MIDDLE_BINS, peak + _MIDDLE_BINS):
            contrast_db[index % len(contrast_db)] = 0
    return signals[:count]


@subroutine
def _is_flat(measured: np.ndarray) -> bool:
    lowest, highest = np.inf, 0.0
    for first in range(0, len(measured), BINS_PER_RS // 4):
        quarter = measured[first : first + BINS_PER_RS // 4].sum()
        lowest, highest = min(lowest, quarter), max(highest, quarter)
    return highest <= _FLAT_RATIO * lowest


@subroutine
def _contrast_db(spectrum: np.ndarray) -> np.ndarray:
    """By how much the middle of a signal at each bin would stand over its higher valley."""
    size, floor = len(spectrum), 1e-9 * spectrum[_place_of_least(spectrum, -1.0)]
    level_db = np.empty(size)
    for index in range(size):
        level_db[index] = 10 * np.log10(max(spectrum[index], floor) + 1e-30)
    valleys = _filtered(level_db, _VALLEY_BINS, _LEAST)
    below, above = _bins(valleys, -_VALLEY_DISTANCE, size), _bins(valleys, _VALLEY_DISTANCE, size)
    contrast_db = _filtered(level_db, _MIDDLE_BINS, _MEAN)
    for index in range(size):
        contrast_db[index] -= max(below[index], above[index])
    return contrast_db


@subroutine
def _centroid(spectrum: np.ndarray, peak: int) -> float:
    """The bin at the middle of the signal near bin `peak`, from valley to valley.

    Its top is cut off, so that a channel that favours one side does not pull the result there.
    """
    reach = _VALLEY_DISTANCE + _VALLEY_BINS // 2
    levels = _bins(spectrum, peak - reach, 2 * reach + 1)
    low = _place_of_least(levels[:_VALLEY_BINS], 1.0)
    high = len(levels) - _place_of_least(levels[: -_VALLEY_BINS - 1 : -1].copy(), 1.0)
    floor = max(levels[low], levels[high - 1])
    top = floor + (median(levels[low:high]) - floor) / 2
    moment = total = 0.0
    for index in range(low, high):
        weight = max(min(levels[index], top) - floor, 0.0)
        moment, total = moment + weight * (index - reach), total + weight
    return peak + moment / total if total else float(peak)


@subroutine
def _place_of_least(values: np.ndarray, sign: float) -> int:
    """The first place of the least of `values`; with a `sign` of −1, of the greatest."""
    place = 0
    for index in range(len(values)):
        if sign * values[index] < sign * values[place]:
            place = index
    return place


@subroutine
def _bins(spectrum: np.ndarray, first: int, count: int) -> np.ndarray:
    """So many bins from bin `first` on, wrapping around."""
    taken, source = np.empty(count), first % len(spectrum)
    for index in range(count):
        taken[index] = spectrum[source]
        source = source + 1 if source + 1 < len(spectrum) else 0
    return taken


@subroutine
def _filtered(spectrum: np.ndarray, width: int, kind: int) -> np.ndarray:
    """The _MEAN, _LEAST or _GREATEST of the `width` bins around each."""
    wrapped, result = _bins(spectrum, -(width // 2), len(spectrum) + width), spectrum.copy()
    for shift in range(width):
        others = wrapped[shift:]
        for index in range(len(result)):
            if kind == _MEAN:
                result[index] = (result[index] if shift else 0) + others[index] / width
            else:
                is_better = (others[index] < result[index]) == (kind == _LEAST)
                result[index] = others[index] if is_better else result[index]
    return result


def welch_spectrum(samples: np.ndarray, sps: int) -> np.ndarray:
    """Power in BINS_PER_RS · `sps` bins from 0 Hz up, with every antenna at the same weight."""
    window = _hann(BINS_PER_RS * sps)
    total = np.zeros(len(window) // 2)
    for row in samples:
        segments = _windowed(row.view(np.float32), window).view(np.complex64)
        if len(segments):
            _add_power(fft_rows(segments).view(np.float32), total)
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
    scale = np.exp(-logarithm)
    for index in range(len(total)):
        total[index] += powers[index] * scale
