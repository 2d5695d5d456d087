"""Finding preambles: an autocorrelation detector, cross-correlation, and exact timing.

Every measure here is a fraction of each antenna's own energy, so no gain control is needed.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from icpm.compiled import summing_kernel
from icpm.phy.ostbc import Ostbc, ostbc
from icpm.vector_math import phasor
from icpm.waveform.complex_vectors import LANES, load, splat, store
from icpm.waveform.fft import fft, fft_plan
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
from icpm.waveform.statistics import energy_of, power_of, scaled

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


def autocorrelation_peaks(slots: np.ndarray, period: int) -> list[tuple[int, float]]:
    """The slots of [antenna, slot] near which a preamble with this period may start.

    Each comes with its score, as a multiple of the least that passes.

    Schmidl and Cox's detector, with a sign for each repeat, picks places cheaply and is blind to
    tones. A sum over all repeats then tests them. Neither depends on the channel or the carrier.
    """
    margins = _AUTOCORRELATION_MARGINS[period], _PERIODICITY_MARGIN
    places, scores = repeating_places(slots, period, _SIGNS, *margins)
    return list(zip(places.tolist(), scores.tolist(), strict=True))


def identify(band: Baseband, position: float, period: int) -> tuple[float, float, Ostbc] | None:
    """(position, frequency, code) of a preamble within half a period of `position`, if any.

    The turn from one repeat to the next gives the carrier offset but for a multiple of
    1 / `period`. The repeats are added up with it, and one FFT then tries every multiple.
    """
    sps, length = band.sps, period * len(REPEAT_SIGNS)
    positions = position + sps / 2 * np.arange(-period, period + 1)
    halves = np.array([band.read(first, sps, length + period) for first in positions[:2]])
    summed, turn = _sum_repeats(halves, period, _SIGNS)
    found, best_excess = None, 0.0
    for code in map(ostbc, PREAMBLE_CODES[period]):
        noise = threshold(halves.shape[1] * code.antennas, _SEARCH_MARGIN)
        # A mirrored preamble repeats as well, and a clean one would pass for a poor true one.
        for mirrored in (False, True):
            row, multiple, energy = _best_match(summed, _reference(code, period, mirrored))
            if (excess := energy * code.antennas / length - noise) > best_excess:
                place = float(positions[row]), (multiple + turn) / period, code
                found, best_excess = None if mirrored else place, excess
    return found


@cache
def _reference(code: Ostbc, period: int, mirrored: bool) -> np.ndarray:
    """What turns a repeat [antenna, slot] of the preamble into a tone."""
    repeat = preamble_of(code)[:, :period]
    return np.ascontiguousarray(repeat if mirrored else repeat.conj(), np.complex64)


@summing_kernel
def _sum_repeats(halves: np.ndarray, period: int, signs: np.ndarray) -> tuple[np.ndarray, float]:
    """The repeats' sum [position, antenna, slot], and the turns from one repeat to the next.

    `halves` is [half, antenna, slot], with the second half read half a slot after the first. It is
    scaled to a power of 1. Positions are half a slot apart.
    """
    _, antennas, count = halves.shape
    middle = np.empty((antennas * period, len(signs)), np.complex64)
    for antenna in range(antennas):
        for half in range(2):
            row = halves[half, antenna]
            scale = 1 / np.sqrt(energy_of(row) / count + TINY)
            for slot in range(count):
                row[slot] = scaled(row[slot], scale)
        for slot in range(period):
            for repeat in range(len(signs)):
                value = halves[0, antenna, period // 2 + repeat * period + slot]
                middle[antenna * period + slot, repeat] = scaled(value, signs[repeat])
    turn, weights = periodogram_peak(middle), np.empty(period * len(signs), np.complex64)
    for slot in range(len(weights)):
        weights[slot] = scaled(phasor(-turn * slot / period), signs[slot // period])
    summed = np.empty((2 * period + 1, antennas, period), np.complex64)
    for position in range(len(summed)):
        for antenna in range(antennas):
            source, target = (
                halves[position % 2, antenna, position // 2 :],
                summed[position, antenna],
            )
            for slot in range(0, period, LANES):
                total = splat(0.0)
                for index in range(slot, len(weights), period):
                    total = total + load(source, index) * load(weights, index)
                store(target, slot, total)
    return summed, turn


@summing_kernel
def _best_match(summed: np.ndarray, reference: np.ndarray) -> tuple[int, int, float]:
    """(position, whole turns a period, energy) of the strongest tone in `summed` · `reference`."""
    period = reference.shape[1]
    plan, values = fft_plan(period, False), np.empty(period, np.complex64)
    best, energies = (0, 0, 0.0), np.empty(period)
    for position in range(len(summed)):
        energies.fill(0)
        for antenna in range(summed.shape[1]):
            for sender in range(len(reference)):
                for slot in range(period):
                    values[slot] = summed[position, antenna, slot] * reference[sender, slot]
                fft(values, plan)
                for index in range(period):
                    energies[index] += power_of(values[index])
        for turns in range(-period // 2, period // 2):
            if energies[turns] > best[2]:
                best = position, turns, energies[turns]
    return best


def match_near(band: Baseband, position: float, preamble: np.ndarray) -> float:
    """How well a preamble within a symbol of `position` matches, in a band with no carrier left."""
    sps, length = band.sps, preamble.shape[1]
    firsts = position - sps, position - sps / 2
    return max(cross_correlation(band.read(at, sps, length + 2), preamble).max() for at in firsts)


def locate(band: Baseband, position: float, reach: int, preamble: np.ndarray) -> float | None:
    """The exact position of a preamble within `reach` symbols, in a band with no carrier left."""
    found = best_timing(band, position, reach, preamble, TRACKING_MARGIN)
    return None if math.isnan(found) else found
