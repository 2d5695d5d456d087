"""Removing strong interference in the frequency domain, before it can leak into the carriers.

An OFDM symbol's own FFT has a rectangular window, so one strong tone would spill over them all.
Here a whole stretch of samples is transformed at once, where a tone is far narrower than a carrier.
Frequencies are in cycles a sample, at two samples a period.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from icpm.compiled import brief_kernel, subroutine, summing_kernel
from icpm.vector_math import f32, i32
from icpm.waveform.fft import fft_rows, quick_size
from icpm.waveform.statistics import energy_of, median, power_of, ranked, scaled

#: The samples at each end of a stretch that are tapered, and so are of no use afterwards.
MARGIN = 512

# The mask falls to nothing here, which is where a neighbour may begin.
_STOPBAND = 0.675 / 2
# Bins are judged in groups, against the upper quartile of those in the band. The peaks of a channel
# with echoes stay well under the first ratio. A notch grows while groups are above the second.
_GROUP = 16
_CORE_RATIO = 12.0
_SKIRT_RATIO = 2.5


@dataclass(frozen=True)
class Excised:
    """Samples without their interference.

    Attributes:
        samples: complex64 [antenna, sample].
        notches: For each antenna, the frequencies of the bins that were emptied within the band.
        bins: How many bins there were in all.
        interfered: Whether there was anything to remove.
    """

    samples: np.ndarray
    notches: list[np.ndarray]
    bins: int
    interfered: bool


@cache
def _taper() -> np.ndarray:
    return (np.sin(np.pi / 2 * (np.arange(MARGIN // 2) + 0.5) / (MARGIN // 2)) ** 2).astype("f4")


def _spectra(samples: np.ndarray) -> np.ndarray:
    """Tapered, zero-padded and unscaled. The groups of bins divide their size."""
    count, taper = samples.shape[1], _taper()
    padded = np.empty((len(samples), quick_size(count)), np.complex64)
    padded[:, :count], padded[:, count:] = samples, 0
    padded[:, : len(taper)] *= taper
    padded[:, count - len(taper) : count] *= taper[::-1]
    return fft_rows(padded)


def excise(samples: np.ndarray, centre: float, half_width: float) -> Excised:
    """Keep the band of `half_width` about `centre`, less any tones or narrow signals within it."""
    spectra = _spectra(samples)
    size, notches, interfered = spectra.shape[1], [], False
    for spectrum in spectra:
        groups, was_interfered = _excise(spectrum, centre, half_width)
        bins = _GROUP * np.flatnonzero(groups)[:, None] + np.arange(_GROUP)
        notches.append(bins.reshape(-1) / size)
        interfered |= was_interfered
    return Excised(fft_rows(spectra, inverse=True), notches, size, interfered)


@summing_kernel
def _excise(spectrum: np.ndarray, centre: float, half_width: float) -> tuple[np.ndarray, bool]:
    """Filter one spectrum, and scale it for the inverse transform.

    Returns which groups within the band were emptied, and whether there was interference.
    """
    size, step = len(spectrum), f32(1 / len(spectrum))
    distances = np.empty(size, np.float32)
    for index in range(size):
        offset = f32(i32(index)) * step - f32(centre)
        distances[index] = abs(offset - np.rint(offset))
        spectrum[index] = scaled(spectrum[index], step)
    powers, inside = np.empty(size // _GROUP), np.empty(size // _GROUP, np.bool_)
    wanted, count = np.empty(len(powers)), 0
    for group in range(len(powers)):
        powers[group] = energy_of(spectrum[group * _GROUP : (group + 1) * _GROUP])
        inside[group] = distances[group * _GROUP + _GROUP // 2] < half_width
        wanted[count], count = powers[group], count + inside[group]
    hit = _interfered_groups(powers, ranked(wanted[:count], 3 * count // 4))
    interfered = powers.sum() > 2 * wanted[:count].sum()
    passband = half_width + (_STOPBAND - half_width) / 4
    steepness = f32(1 / (_STOPBAND - passband))
    for index in range(size):
        slope = min(max((f32(_STOPBAND) - distances[index]) * steepness, f32(0)), f32(1))
        spectrum[index] = scaled(spectrum[index], slope * slope * (f32(3) - f32(2) * slope))
    for group in range(len(powers)):
        if hit[group]:
            spectrum[group * _GROUP : (group + 1) * _GROUP].fill(0)
            interfered = True
        hit[group] &= inside[group]
    return hit, interfered


@subroutine
def _interfered_groups(powers: np.ndarray, usual: float) -> np.ndarray:
    """Which groups of bins to empty: the very strong, their skirts, and one more on each side."""
    hit, count = np.zeros(len(powers), np.bool_), len(powers)
    for upward in (True, False):
        in_notch = False
        for place in range(count):
            group = place if upward else count - 1 - place
            in_notch = powers[group] > (_SKIRT_RATIO if in_notch else _CORE_RATIO) * usual
            if in_notch:
                hit[group - 1] = hit[group] = hit[(group + 1) % count] = True
    return hit


def suppress_strong_bands(samples: np.ndarray) -> np.ndarray:
    """For when the carrier is not yet known: turn down whatever towers over the spectrum.

    The result has another scale.
    """
    spectra = _spectra(samples)
    for spectrum in spectra:
        _turn_down(spectrum)
    return fft_rows(spectra, inverse=True)[:, : samples.shape[1]]


@brief_kernel
def _turn_down(spectrum: np.ndarray) -> None:
    group = _GROUP // 2
    powers = np.zeros(len(spectrum) // group)
    for index in range(len(spectrum)):
        powers[index // group] += power_of(np.complex128(spectrum[index])) / group
    # At any carrier offset, the signal covers the middle quarter of the spectrum.
    middle = np.empty(len(powers) // 4)
    for index in range(len(middle)):
        middle[index] = powers[index - len(powers) // 8]
    ceiling = 8 * max(median(powers), median(middle)) + 1e-60
    for index in range(len(spectrum)):
        if powers[index // group] > ceiling:
            spectrum[index] = scaled(spectrum[index], ceiling / powers[index // group])
