"""Removing strong interference in the frequency domain, before it can leak into the carriers.

An OFDM symbol's own FFT has a rectangular window, so one strong tone would spill over them all.
Here a whole stretch of samples is transformed at once, where a tone is far narrower than a carrier.
Frequencies are in cycles a sample, at two samples a period.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import scipy.fft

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
    """Zero-padded to a size with only small factors, which the groups of bins also divide."""
    count, taper = samples.shape[1], _taper()
    size = _GROUP * scipy.fft.next_fast_len(-(-count // _GROUP), real=True)
    padded = np.zeros((len(samples), size), np.complex64)
    padded[:, :count] = samples
    padded[:, : len(taper)] *= taper
    padded[:, count - len(taper) : count] *= taper[::-1]
    return scipy.fft.fft(padded, norm="forward", overwrite_x=True)


@lru_cache(maxsize=8)
def _frequencies(size: int) -> np.ndarray:
    return scipy.fft.fftfreq(size).astype(np.float32)


def _interfered_groups(powers: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Which groups of bins to empty: the very strong, their skirts, and one more on each side."""
    wanted = powers[inside]
    usual = np.partition(wanted, 3 * len(wanted) // 4)[3 * len(wanted) // 4]
    core = powers > _CORE_RATIO * usual
    if not core.any():
        return core
    skirt = powers > _SKIRT_RATIO * usual
    runs = np.cumsum(~skirt)
    hit = skirt & np.isin(runs, runs[core])
    return hit | np.roll(hit, 1) | np.roll(hit, -1)


def excise(samples: np.ndarray, centre: float, half_width: float) -> Excised:
    """Keep the band of `half_width` about `centre`, less any tones or narrow signals within it."""
    spectra = _spectra(samples)
    size = spectra.shape[1]
    frequencies = _frequencies(size)
    offsets = frequencies - np.float32(centre)
    distance = np.abs(offsets - np.rint(offsets))
    passband = half_width + (_STOPBAND - half_width) / 4
    slope = np.clip((_STOPBAND - distance) / np.float32(_STOPBAND - passband), 0, 1)
    mask, inside = slope * slope * (3 - 2 * slope), distance[_GROUP // 2 :: _GROUP] < half_width
    notches, interfered = [], False
    for spectrum in spectra:
        pairs = spectrum.view(np.float32).reshape(-1, 2 * _GROUP)
        powers = np.einsum("gi,gi->g", pairs, pairs)
        hit = _interfered_groups(powers, inside)
        spectrum *= mask
        spectrum.reshape(-1, _GROUP)[hit] = 0
        notches.append(frequencies.reshape(-1, _GROUP)[hit & inside].reshape(-1))
        interfered |= bool(hit.any() or powers.sum() > 2 * powers[inside].sum())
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
