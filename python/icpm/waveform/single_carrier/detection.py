"""Finding preambles: an autocorrelation detector, cross-correlation, and exact timing.

Every measure here is a fraction of each antenna's own energy, so no gain control is needed.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.fft

from icpm.phy.ostbc import Ostbc, ostbc
from icpm.waveform.single_carrier.correlators import (
    HOPS_PER_PERIOD,
    TINY,
    autocorrelation,
    cross_correlation,
    periodicity,
)
from icpm.waveform.single_carrier.layout import (
    LONG_PERIOD,
    REPEAT_SIGNS,
    SHORT_PERIOD,
    preamble_of,
)
from icpm.waveform.single_carrier.pulse import Baseband

#: The largest carrier offset that is looked for, in cycles a symbol.
MAX_FREQUENCY = 0.35
#: The codes whose preambles are looked for, by period. Any other code's preamble is one of these
#: with some antennas silent.
PREAMBLE_CODES = {SHORT_PERIOD: ("alamouti",), LONG_PERIOD: ("ostbc4", "ostbc8")}

# Noise passes a test at one place with a probability of about exp(−margin). Each test may be lax,
# because a costlier one follows it, and the last a CRC.
_AUTOCORRELATION_MARGINS = {SHORT_PERIOD: 4.0, LONG_PERIOD: 6.0}
_PERIODICITY_MARGIN = 10.5
_SEARCH_MARGIN = 18.0
_TRACKING_MARGIN = 10.0
_SIGNS = REPEAT_SIGNS.astype(np.float32)
_NEIGHBOUR_SIGNS = _SIGNS[1:] * _SIGNS[:-1]


def power(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


def peak_offset(before: float, at: float, after: float) -> float:
    """Where the parabola through three evenly spaced values peaks, in spacings, within ±1."""
    curvature = 2 * at - before - after
    return min(1.0, max(-1.0, float((after - before) / (2 * curvature)))) if curvature > 0 else 0.0


def periodogram_peak(values: np.ndarray) -> float:
    """The frequency, in cycles a step within ±0.5, that is strongest in the rows of `values`."""
    size = 4 << values.shape[-1].bit_length()
    spectrum = power(scipy.fft.fft(values.reshape(-1, values.shape[-1]), size)).sum(axis=0)
    best = int(spectrum.argmax())
    peak = best + peak_offset(spectrum[best - 1], spectrum[best], spectrum[(best + 1) % size])
    return (peak / size + 0.5) % 1 - 0.5


def autocorrelation_peaks(slots: np.ndarray, period: int) -> list[int]:
    """The slots of [antenna, slot] near which a preamble with this period may start.

    Schmidl and Cox's detector, with a sign for each repeat, picks places cheaply and is blind to
    tones. A sum over all repeats then tests them. Neither depends on the channel or the carrier.
    """
    pairs, length = slots.view(np.float32), period * len(REPEAT_SIGNS)
    scores = autocorrelation(pairs, period, _NEIGHBOUR_SIGNS)
    starts = np.flatnonzero(scores > _AUTOCORRELATION_MARGINS[period]) * (period // HOPS_PER_PERIOD)
    scores = periodicity(pairs, starts, period, _SIGNS)
    paths = period * len(slots)
    passed = scores > _threshold(paths, _PERIODICITY_MARGIN) - paths
    if not passed.any():
        return []
    starts, scores = starts[passed], scores[passed]
    return [
        int(start)
        for start, score in zip(starts, scores, strict=True)
        if score >= scores[np.abs(starts - start) < length].max()
    ]


def _threshold(paths: int, margin: float) -> float:
    """What a sum of `paths` unit exponentials, as noise gives, passes about exp(−margin) times."""
    return paths + margin + math.sqrt(margin * (paths - 1))


def identify(band: Baseband, position: float, period: int) -> tuple[float, float, Ostbc] | None:
    """(position, frequency, code) of a preamble within half a period of `position`, if any.

    The turn from one repeat to the next gives the carrier offset but for a multiple of
    1 / `period`. The repeats are added up with it, and one FFT then tries every multiple.
    """
    sps, length = band.sps, period * len(REPEAT_SIGNS)
    positions = position + sps / 2 * np.arange(-period, period + 1)
    halves = band.read(positions[:2], sps, length + period)
    halves /= np.sqrt(power(halves).mean(axis=2, keepdims=True) + TINY)
    windows = np.lib.stride_tricks.sliding_window_view(halves, length, axis=2)
    repeats = windows.reshape(*windows.shape[:3], -1, period)  # [half, antenna, lag, repeat, slot]
    turn = periodogram_peak(repeats[0, :, period // 2].transpose(0, 2, 1) * _SIGNS)
    unturn = np.exp(-2j * np.pi * turn * np.arange(length) / period).reshape(-1, period)
    summed = np.einsum("halrs,rs->lhas", repeats, (unturn * _SIGNS[:, None]).astype(np.complex64))
    summed = summed.reshape(-1, *summed.shape[2:])[: len(positions), :, None]
    frequencies = np.fft.fftfreq(period) + turn / period
    found, best_excess = None, 0.0
    for code in map(ostbc, PREAMBLE_CODES[period]):
        spectra = scipy.fft.fft(summed * preamble_of(code)[:, :period].conj())
        match = power(spectra).sum(axis=(1, 2)) * code.antennas / length
        match[:, np.abs(frequencies) > MAX_FREQUENCY + 0.01] = 0
        row, column = divmod(int(match.argmax()), period)
        excess = match[row, column] - _threshold(halves.shape[1] * code.antennas, _SEARCH_MARGIN)
        if excess > best_excess:
            found, best_excess = (float(positions[row]), float(frequencies[column]), code), excess
    return found


def locate(band: Baseband, position: float, reach: int, preamble: np.ndarray) -> float | None:
    """The exact position of a preamble within `reach` symbols, in a band with no carrier left."""
    sps, length = band.sps, preamble.shape[1]
    first = position - reach * sps
    halves = band.read(np.array([first, first + sps / 2]), sps, length + 2 * reach)
    match = cross_correlation(halves, preamble).reshape(-1)
    best = int(match.argmax())
    if not match[best] > _threshold(halves.shape[1] * len(preamble), _TRACKING_MARGIN):
        return None
    # Whatever the channel and the slots next door, a clean preamble matches best at its true place.
    position = first + best * sps / 2
    for spacing in (sps / 4, sps / 32):
        near = band.read(np.array([position - spacing, position, position + spacing]), sps, length)
        position += spacing * peak_offset(*cross_correlation(near, preamble)[0].tolist())
    return position
