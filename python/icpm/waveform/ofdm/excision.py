"""Removing strong interference in the frequency domain, before it can leak into the carriers.

An OFDM symbol's own FFT has a rectangular window, so one strong tone would spill over them all.
Here a whole stretch of samples is transformed at once, where a tone is far narrower than a carrier.
Frequencies are in cycles a sample, at two samples a period.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.fft

#: The samples at each end of a stretch that are tapered, and so are of no use afterwards.
MARGIN = 512

# The mask falls to nothing here, which is where a neighbour may begin.
_STOPBAND = 0.675 / 2
# A bin this far above the median around it holds a tone: noise gets there once in 10^7 bins.
_TONE_RATIO = 24.0
_TONE_SKIRT = 3
_MEDIAN_BINS = 128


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
    """Zero-padded to a size with only small factors, which the median's groups also divide."""
    count, taper = samples.shape[1], _taper()
    size = _MEDIAN_BINS * scipy.fft.next_fast_len(-(-count // _MEDIAN_BINS), real=True)
    padded = np.zeros((len(samples), size), np.complex64)
    padded[:, :count] = samples
    padded[:, : len(taper)] *= taper
    padded[:, count - len(taper) : count] *= taper[::-1]
    return scipy.fft.fft(padded, norm="forward", overwrite_x=True)


def excise(samples: np.ndarray, centre: float, half_width: float) -> Excised:
    """Keep the band of `half_width` about `centre`, less any tones within it."""
    spectra = _spectra(samples)
    size = spectra.shape[1]
    frequencies = scipy.fft.fftfreq(size).astype(np.float32)
    offsets = frequencies - np.float32(centre)
    distance = np.abs(offsets - np.rint(offsets))
    passband = half_width + (_STOPBAND - half_width) / 4
    slope = np.clip((_STOPBAND - distance) / np.float32(_STOPBAND - passband), 0, 1)
    mask, inside = slope * slope * (3 - 2 * slope), distance < half_width
    notches, interfered = [], False
    for spectrum in spectra:
        power = spectrum.real**2 + spectrum.imag**2
        medians = np.sort(power.reshape(-1, _MEDIAN_BINS)[:, ::4], axis=1)[:, _MEDIAN_BINS // 8]
        # The highest of three groups, lest a slope or the band's edge pass for a tone.
        medians = np.maximum(medians, np.maximum(np.roll(medians, 1), np.roll(medians, -1)))
        tones = np.flatnonzero(power.reshape(-1, _MEDIAN_BINS) > _TONE_RATIO * medians[:, None])
        tones = np.unique((tones[:, None] + np.arange(-_TONE_SKIRT, _TONE_SKIRT + 1)) % size)
        spectrum *= mask
        spectrum[tones] = 0
        notches.append(frequencies[tones[inside[tones]]])
        wanted = float(power[inside].sum())
        interfered |= len(notches[-1]) > 0 or float(power.sum()) > 2 * wanted
    cleaned = scipy.fft.ifft(spectra, norm="forward", overwrite_x=True)
    return Excised(cleaned, notches, size, interfered)


def suppress_strong_bands(samples: np.ndarray) -> np.ndarray:
    """For when the carrier is not yet known: turn down whatever towers over the spectrum."""
    spectra, group = _spectra(samples), 8
    for spectrum in spectra:
        power = (np.abs(spectrum).astype(float) ** 2).reshape(-1, group).mean(axis=1)
        # At any carrier offset, the signal covers the middle quarter of the spectrum.
        middle = np.roll(power, len(power) // 8)[: len(power) // 4]
        ceiling = 8 * max(np.median(power), np.median(middle)) + 1e-60
        spectrum *= np.repeat(ceiling / np.maximum(power, ceiling), group).astype(np.float32)
    return scipy.fft.ifft(spectra, norm="forward", overwrite_x=True)[:, : samples.shape[1]]
