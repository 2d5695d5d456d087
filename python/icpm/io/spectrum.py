"""Measuring a capture: its power spectrum, the signals in it, and their symbol rates.

Frequencies here are in cycles a sample, so that nothing rests on the rate that was assumed.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

_FEWEST_BINS, _MOST_BINS = 128, 4096
#: Anything shorter has no spectrum worth the name.
FEWEST_SAMPLES = 8 * _FEWEST_BINS
_MAX_BANDS = 3
_TONE_BINS = 9
_TINY = 1e-30
# Larger values are no signal, and their squares would overflow.
_MAX_SAMPLE = 1e15
# Over the median of its neighbours. Noise gets there with a probability of 2^-40 a bin.
_LINE_HEIGHT = 40.0
_LINE_SYMBOLS = 1 << 17


@dataclass(frozen=True)
class Band:
    """A signal in a spectrum.

    Attributes:
        centre: Its middle.
        width: Between its half-power points. For root-raised-cosine pulses that is the symbol rate.
        level_db: How far it stands above the floor.
    """

    centre: float
    width: float
    level_db: float

    def holds(self, frequency: float | np.ndarray, widths: float = 0.5) -> np.ndarray:
        """Whether `frequency` is within so many widths of the centre."""
        return np.abs(_wrapped(frequency - self.centre)) <= widths * self.width


def _wrapped(frequency: float | np.ndarray) -> np.ndarray:
    return (np.asarray(frequency) + 0.5) % 1 - 0.5


def usable(samples: np.ndarray) -> np.ndarray:
    """`samples` with zeros in place of NaNs, infinities and absurd values."""
    with np.errstate(all="ignore"):
        return np.where(np.abs(samples) < _MAX_SAMPLE, samples, np.complex64(0))


def power_spectrum(samples: np.ndarray, bins: int | None = None) -> np.ndarray:
    """Welch's estimate for [antenna, sample], lowest frequency first. Its mean is the power."""
    from scipy import fft

    length = samples.shape[1]
    bins = bins or min(_MOST_BINS, max(_FEWEST_BINS, 1 << (length // 128).bit_length()))
    window = np.hanning(bins + 1)[:-1].astype(np.float32)
    segments = usable(samples[:, : length // bins * bins]).reshape(-1, bins)
    magnitudes = np.abs(fft.fft(segments * window, overwrite_x=True)).astype(float)
    return np.fft.fftshift(np.mean(magnitudes**2, axis=0)) / np.sum(window**2)


def _without_tones(spectrum: np.ndarray) -> np.ndarray:
    from scipy import ndimage

    smooth: np.ndarray = ndimage.median_filter(spectrum, _TONE_BINS, mode="wrap")
    return smooth + _TINY


def find_bands(spectrum: np.ndarray) -> list[Band]:
    """The strongest few signals that stand clearly above the floor, strongest first."""
    from scipy import ndimage, signal

    bins, plain = len(spectrum), _without_tones(spectrum)
    smooth = ndimage.convolve1d(plain, np.ones(_TONE_BINS) / _TONE_BINS, mode="wrap")
    ripple = np.median(np.abs(np.log((spectrum + _TINY) / plain)))
    lowest = int(smooth.argmin())  # the spectrum is a circle, which is cut open here
    opened = np.append(np.roll(smooth, -lowest), smooth[lowest])
    peaks, found = signal.find_peaks(opened, prominence=0, width=_TONE_BINS + 1, rel_height=0.5)
    frequencies = np.arange(bins) / bins - 0.5
    bands: list[Band] = []
    for index in np.argsort(-found["prominences"] * found["widths"]):
        top = opened[peaks[index]]
        if top < (top - found["prominences"][index]) * np.exp(0.15 + 5 * ripple):
            continue
        middle = (found["left_ips"][index] + found["right_ips"][index]) / 2 + lowest
        band = Band(float(_wrapped(middle / bins - 0.5)), float(found["widths"][index] / bins), 0)
        if len(bands) < _MAX_BANDS and not any(each.holds(band.centre, 0.7) for each in bands):
            outside = plain[~band.holds(frequencies, 0.7)]
            floor = np.median(outside) if len(outside) else plain.min()
            level = np.median(plain[band.holds(frequencies, 0.35)])
            # The peak is a ripple above the signal's true level, so it made the width too small.
            width = np.mean(band.holds(frequencies, 0.7) & (smooth > (level + floor) / 2))
            if level > 1.1 * floor and width:
                bands.append(Band(band.centre, float(width), float(10 * np.log10(level / floor))))
    return _with_halves_joined(bands)


def _with_halves_joined(bands: list[Band]) -> list[Band]:
    """OFDM's empty centre carrier can cut it in two. Its halves are alike, and they touch."""
    for one, other in combinations(bands, 2):
        apart = float(_wrapped(other.centre - one.centre))
        are_alike = abs(one.level_db - other.level_db) < 3 and 0.8 < one.width / other.width < 1.25
        if are_alike and abs(apart) < 1.05 * min(one.width, other.width):
            whole = Band(float(_wrapped(one.centre + apart / 2)), 2 * abs(apart), one.level_db)
            return [whole if each is one else each for each in bands if each is not other]
    return bands


def find_tone(spectrum: np.ndarray) -> tuple[float, float] | None:
    """The frequency of the strongest tone and its share of the power, if one stands out."""
    plain = _without_tones(spectrum)
    peak = int(np.argmax(spectrum - plain))
    if spectrum[peak] < 30 * plain[peak]:
        return None
    lobe = np.take(spectrum - plain, np.arange(peak - 2, peak + 3), mode="wrap")
    return peak / len(spectrum) - 0.5, float(lobe.sum() / spectrum.sum())


def find_symbol_rate(samples: np.ndarray, band: Band) -> float | None:
    """The symbol rate of a single carrier in `band`, to some tens of ppm; None if it shows none.

    The squared envelope of such a signal has a spectral line at its symbol rate.
    """
    from scipy import fft

    streams = usable(loudest(samples, int(_LINE_SYMBOLS / band.width)))
    stream = streams[np.abs(streams).sum(axis=1).argmax()]
    size = fft.next_fast_len(len(stream))
    reach = min(size // 2 - 1, int(0.75 * band.width * size))
    around = round(band.centre * size) + np.arange(-reach, reach + 1)
    selected = np.take(fft.fft(stream / (np.abs(stream).max() + _TINY), size), around, mode="wrap")
    envelope = np.abs(fft.ifft(selected, fft.next_fast_len(4 * reach + 2))) ** 2
    # Twice the length halves the bins, each of which is 1 / size cycles a sample wide.
    lines = np.abs(fft.rfft(envelope - envelope.mean(), 2 * len(envelope))) ** 2
    first, last = (int(2 * size * band.width * factor) for factor in (0.75, 1.35))
    if len(lines[first:last]) < 16:
        return None
    peak = first + int(lines[first:last].argmax())
    is_line = lines[peak] > _LINE_HEIGHT * np.median(lines[max(0, peak - 500) : peak + 500])
    return peak / (2 * size) if is_line else None


def loudest(samples: np.ndarray, length: int) -> np.ndarray:
    """The stretch of [antenna, sample] of this length that is likeliest to hold a signal."""
    total = samples.shape[1]
    if length >= total:
        return samples
    starts = np.linspace(0, total - length, 4 * total // length).astype(int)
    stretches = (samples[:, at : at + length] for at in starts)
    return max(stretches, key=lambda part: np.abs(usable(part[:, ::17])).sum(dtype=float))
