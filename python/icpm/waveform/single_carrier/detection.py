"""Finding preambles: an autocorrelation detector, cross-correlation, and exact timing.

Every measure here is a fraction of each antenna's own energy, so no gain control is needed.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.fft

from icpm.phy.ostbc import Ostbc, ostbc
from icpm.waveform.single_carrier.correlators import TINY, repeating_places, threshold
from icpm.waveform.single_carrier.layout import (
    LONG_PERIOD,
    REPEAT_SIGNS,
    SHORT_PERIOD,
    preamble_of,
)
from icpm.waveform.single_carrier.matched_filter import Baseband
from icpm.waveform.single_carrier.periodogram import periodogram_peak
from icpm.waveform.single_carrier.timing import best_timing, cross_correlation

#: The codes whose preambles are looked for, by period. Any other code's preamble is one of these
#: with some antennas silent.
PREAMBLE_CODES = {SHORT_PERIOD: ("alamouti",), LONG_PERIOD: ("ostbc4", "ostbc8")}

# Noise passes a test at one place with a probability of about exp(−margin). Each test may be lax,
# because a costlier one follows it, and the last a CRC.
_AUTOCORRELATION_MARGINS = {SHORT_PERIOD: 4.0, LONG_PERIOD: 6.0}
_PERIODICITY_MARGIN = 10.5
_SEARCH_MARGIN = 18.0
TRACKING_MARGIN = 10.0
_SIGNS = REPEAT_SIGNS.astype(np.float32)


def power(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


def autocorrelation_peaks(slots: np.ndarray, period: int) -> list[int]:
    """The slots of [antenna, slot] near which a preamble with this period may start.

    Schmidl and Cox's detector, with a sign for each repeat, picks places cheaply and is blind to
    tones. A sum over all repeats then tests them. Neither depends on the channel or the carrier.
    """
    margins = _AUTOCORRELATION_MARGINS[period], _PERIODICITY_MARGIN
    return repeating_places(slots, period, _SIGNS, *margins).tolist()


def identify(band: Baseband, position: float, period: int) -> tuple[float, float, Ostbc] | None:
    """(position, frequency, code) of a preamble within half a period of `position`, if any.

    The turn from one repeat to the next gives the carrier offset but for a multiple of
    1 / `period`. The repeats are added up with it, and one FFT then tries every multiple.
    """
    sps, length = band.sps, period * len(REPEAT_SIGNS)
    positions = position + sps / 2 * np.arange(-period, period + 1)
    halves = np.array([band.read(first, sps, length + period) for first in positions[:2]])
    halves /= np.sqrt(power(halves).mean(axis=2, keepdims=True) + TINY)
    windows = np.lib.stride_tricks.sliding_window_view(halves, length, axis=2)
    repeats = windows.reshape(*windows.shape[:3], -1, period)  # [half, antenna, lag, repeat, slot]
    middle = repeats[0, :, period // 2].transpose(0, 2, 1).reshape(-1, len(REPEAT_SIGNS))
    turn = periodogram_peak(np.ascontiguousarray(middle * _SIGNS))
    unturn = np.exp(-2j * np.pi * turn * np.arange(length) / period).reshape(-1, period)
    summed = np.einsum("halrs,rs->lhas", repeats, (unturn * _SIGNS[:, None]).astype(np.complex64))
    summed = summed.reshape(-1, *summed.shape[2:])[: len(positions), :, None]
    frequencies = np.fft.fftfreq(period, 1.0) + turn / period
    found, best_excess = None, 0.0
    for code in map(ostbc, PREAMBLE_CODES[period]):
        repeat = preamble_of(code)[:, :period]
        noise = threshold(halves.shape[1] * code.antennas, _SEARCH_MARGIN)
        # A mirrored preamble repeats as well, and a clean one would pass for a poor true one.
        for mirrored, reference in enumerate([repeat.conj(), repeat]):
            spectra = scipy.fft.fft(summed * reference)
            match = power(spectra).sum(axis=(1, 2)) * code.antennas / length
            row, column = divmod(int(match.argmax()), period)
            if (excess := match[row, column] - noise) > best_excess:
                place = float(positions[row]), float(frequencies[column]), code
                found, best_excess = None if mirrored else place, excess
    return found


def match_near(band: Baseband, position: float, preamble: np.ndarray) -> float:
    """How well a preamble within a symbol of `position` matches, in a band with no carrier left."""
    sps, length = band.sps, preamble.shape[1]
    firsts = position - sps, position - sps / 2
    return max(cross_correlation(band.read(at, sps, length + 2), preamble).max() for at in firsts)


def locate(band: Baseband, position: float, reach: int, preamble: np.ndarray) -> float | None:
    """The exact position of a preamble within `reach` symbols, in a band with no carrier left."""
    found = best_timing(band, position, reach, preamble, TRACKING_MARGIN)
    return None if math.isnan(found) else found
