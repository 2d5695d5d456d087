"""Reading a frame's opening: the channel's paths from the preamble, and then the signal field."""

from __future__ import annotations

import cmath
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.fft

from icpm.compiled import brief_kernel, subroutine
from icpm.vector_math import f32, phasor
from icpm.waveform.fft import fft, fft_plan
from icpm.waveform.header import SignalField
from icpm.waveform.ofdm import layout as air
from icpm.waveform.ofdm import windows
from icpm.waveform.ofdm.detection import MATCH_THRESHOLD, REPEAT, match_strength
from icpm.waveform.ofdm.paths import Paths, place_window, significant_taps
from icpm.waveform.statistics import power_of, scaled

_EDGE = air.OPENING_EDGE
_COLUMNS = 2 * _EDGE + 1
# The windows start in the middle of the guard, so that paths on either side are caught whole.
_EARLY = air.OPENING_GUARD
_STARTS = 2 * air.TAPER + _EARLY + np.array([0, REPEAT, 2 * air.PREAMBLE_PERIODS])
_NOISE_REACH = 12
_UNIT_WEIGHTS = np.ones(len(air.OPENING_CARRIERS), np.float32)
# Paths that span more samples than this may have been unwrapped at the wrong gap.
_AMBIGUOUS_SPAN = 80


class Opening(NamedTuple):
    """What the preamble and the signal symbol tell.

    Attributes:
        signal: The signal field; None if it could not be read.
        paths: The channel, with delays from the sample at which the frame was expected.
        frequency: The carrier offset in cycles a sample.
        noise_ratios: For each antenna, a carrier's noise over its whole power.
        strength: How surely there is a preamble, as `match_strength` has it.
        centre: The delay that the opening's own windows should have been cut at.
    """

    signal: SignalField | None
    paths: Paths
    frequency: float
    noise_ratios: np.ndarray
    strength: float
    centre: float


@cache
def _references() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What turns each column into the channel; a Hann window; the signal field's columns."""
    carriers = np.arange(-_EDGE, _EDGE + 1)
    known = np.insert(air.preamble_cells(), _EDGE, 0).conj()
    known = known * np.exp(2j * np.pi * carriers * _EARLY / REPEAT)
    hann = np.cos(np.pi * carriers / _COLUMNS) ** 2
    columns = air.OPENING_CARRIERS[air.SIGNAL_PLACES] + _EDGE
    return known.astype(np.complex64), hann.astype(np.float32), columns


def read_opening(samples: np.ndarray, start: int, frequency: float) -> Opening | None:
    """The opening of a frame that starts near sample `start`; None if there is no preamble."""
    strength, turn, ratios, delays, powers, span, centre, cells = _analyse(
        samples, start, frequency, *_references()
    )
    if not strength >= MATCH_THRESHOLD:
        return None
    # The matched filter's outputs are already weighted by their SNRs.
    signal = SignalField.decode(cells, _UNIT_WEIGHTS)
    paths, frequency = Paths(delays, powers), frequency + turn / REPEAT
    if span > _AMBIGUOUS_SPAN:
        paths = _unwrap(paths, samples[:, start - REPEAT : start + 4 * REPEAT], frequency)
        centre = paths.place_window(air.OPENING_GUARD, air.OPENING_FFT, 0.0).centre
    return Opening(signal, paths, frequency, ratios, strength, centre)


@cache
def _matched_filter() -> np.ndarray:
    """The spectrum of the whole preamble, conjugated, over five repeats' time."""
    cells = np.zeros(REPEAT, complex)
    cells[air.OPENING_CARRIERS] = air.preamble_cells()
    times = np.arange(2 * air.PREAMBLE_PERIODS) - 2 * (air.TAPER + air.OPENING_GUARD)
    return scipy.fft.fft(scipy.fft.ifft(cells)[times % REPEAT], 5 * REPEAT).conj()


def _unwrap(paths: Paths, stretch: np.ndarray, frequency: float) -> Paths:
    """Tell a late echo from an early one by the preamble's ends; `stretch` is a repeat early."""
    turned = (stretch - stretch.mean(axis=1, keepdims=True)) * np.exp(
        -2j * np.pi * frequency * np.arange(stretch.shape[1])
    )
    match = (np.abs(scipy.fft.ifft(scipy.fft.fft(turned) * _matched_filter())) ** 2).sum(axis=0)
    choices = [paths, *paths.other_unwrappings(REPEAT)]
    choices = [each for each in choices if np.abs(each.delays).max() <= REPEAT]
    return max(choices, key=lambda each: each.powers @ match[each.delays.astype(int) + REPEAT])


@brief_kernel
def _analyse(
    samples: np.ndarray,
    start: int,
    frequency: float,
    known: np.ndarray,
    hann: np.ndarray,
    columns: np.ndarray,
) -> tuple[float, float, np.ndarray, np.ndarray, np.ndarray, float, float, np.ndarray]:
    """(strength, turns a repeat, noise ratios, delays, powers, span, centre, the field's cells)."""
    antennas, size = len(samples), REPEAT
    starts, turns, frequencies = np.empty(3, np.int64), np.empty(3), np.empty(3)
    for row in range(3):
        starts[row], turns[row], frequencies[row] = (
            start + _STARTS[row],
            frequency * _STARTS[row],
            frequency,
        )
    means, powers = windows.measure(samples, starts, size)
    dc_offsets = np.empty(antennas, np.complex128)
    for antenna in range(antennas):
        dc_offsets[antenna] = (means[antenna, 0] + means[antenna, 1] + means[antenna, 2]) / 3
    spectra, kept, _, _ = windows.transform(
        samples, starts, size, _EDGE, turns, frequencies, dc_offsets, powers
    )
    forward, inverse = fft_plan(size, False), fft_plan(size, True)
    responses, field, noise, ratios, turn = _compare_repeats(spectra, kept, known, hann)

    strength, profile, cells = 0.0, np.zeros(REPEAT), np.zeros(len(columns), np.complex64)
    for antenna in range(antennas):
        plain, windowed = responses[antenna, 0], responses[antenna, 1]
        fft(plain, inverse)
        fft(windowed, inverse)
        strength += match_strength(plain) / np.sqrt(antennas)
        for tap in range(REPEAT):
            profile[tap] += power_of(windowed[tap])
        _keep_paths(plain, noise[antenna])
        fft(plain, forward)
        for index in range(len(columns)):
            column = columns[index]
            matched = field[antenna, column] * plain[column - _EDGE].conjugate()
            cells[index] += scaled(matched, f32(1 / (REPEAT * noise[antenna, column])))
    delays, shares = significant_taps(profile)
    centre = 0.0
    if strength >= MATCH_THRESHOLD:
        centre = place_window(delays, shares, air.OPENING_GUARD, air.OPENING_FFT, 0.0)[0]
    return strength, turn, ratios, delays, shares, delays[-1] - delays[0], centre, cells


@subroutine
def _compare_repeats(
    spectra: np.ndarray, kept: np.ndarray, known: np.ndarray, hann: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]:
    """The repeats' sum is the channel, their difference the noise, and their turn the carrier.

    Returns the channel [antenna, plain or windowed, bin], the signal symbol and the noise
    [antenna, column], each antenna's noise ratio, and the turns from one repeat to the next.
    """
    antennas = len(spectra)
    cells, likeness = np.empty((antennas, 3, _COLUMNS), np.complex64), np.complex64(0)
    for antenna in range(antennas):
        for row in range(3):
            for column in range(_COLUMNS):
                cells[antenna, row, column] = spectra[antenna, row, column] * known[column]
        for column in range(_COLUMNS):
            likeness += cells[antenna, 1, column] * cells[antenna, 0, column].conjugate()
    turn = cmath.phase(likeness) / (2 * np.pi)
    back, field_back = phasor(-turn), phasor(-turn * 2 * air.PREAMBLE_PERIODS / REPEAT)

    responses = np.zeros((antennas, 2, REPEAT), np.complex64)
    field, noise = np.empty((antennas, _COLUMNS), np.complex64), np.empty((antennas, _COLUMNS))
    ratios, running = np.empty(antennas), np.zeros(_COLUMNS + 1)
    for antenna in range(antennas):
        first_kept, second_kept = f32(kept[antenna, 0]), f32(kept[antenna, 1])
        share, total = f32(1) / max(first_kept + second_kept, f32(0.1)), 1e-30
        for column in range(_COLUMNS):
            first, second = cells[antenna, 0, column], cells[antenna, 1, column] * back
            index, gain = np.uint64((column - _EDGE) & (REPEAT - 1)), scaled(first + second, share)
            responses[antenna, 0, index] = gain
            responses[antenna, 1, index] = scaled(gain, hann[column])
            field[antenna, column] = cells[antenna, 2, column] * field_back
            difference = scaled(first, second_kept) - scaled(second, first_kept)
            running[column + 1] = running[column] + power_of(difference) / 2
            total += (power_of(first) + power_of(second)) / 2
        # Left empty, the middle carrier would show as a faint path at every delay.
        responses[antenna, 1, 0] = (responses[antenna, 1, 1] + responses[antenna, 1, -1]) / 2
        ratios[antenna] = max(running[_COLUMNS] / total, 1e-7)
        floor = running[_COLUMNS] / _COLUMNS + 1e-4
        for column in range(_COLUMNS):
            low, high = max(0, column - _NOISE_REACH), min(_COLUMNS, column + _NOISE_REACH + 1)
            noise[antenna, column] = (floor + (running[high] - running[low]) / (high - low)) / 2
    return responses, field, noise, ratios, turn


@subroutine
def _keep_paths(impulse: np.ndarray, noise: np.ndarray) -> None:
    """Scale each tap by its Wiener gain, which smooths the channel over frequency."""
    tap_noise, profile = 0.0, np.empty(REPEAT + 2)
    for column in range(_COLUMNS):
        tap_noise += noise[column] / 2
    for tap in range(REPEAT):
        profile[tap + 1] = power_of(impulse[tap])
    profile[0], profile[-1] = profile[-2], profile[1]
    for tap in range(REPEAT):
        power = (profile[tap] + profile[tap + 1] + profile[tap + 2]) / 3
        impulse[tap] = scaled(impulse[tap], f32(max(0.0, 1 - 2.5 * tap_noise / (power + 1e-30))))
