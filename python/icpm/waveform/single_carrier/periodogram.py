"""The frequency of a tone, as the interpolated peak of a periodogram (Rife and Boorstyn)."""

from __future__ import annotations

import numpy as np

from icpm.compiled import kernel
from icpm.waveform.single_carrier.pulse import phasor


@kernel
def peak_offset(before: float, at: float, after: float) -> float:
    """Where the parabola through three evenly spaced values peaks, in spacings, within ±1."""
    curvature = 2 * at - before - after
    return min(1.0, max(-1.0, (after - before) / (2 * curvature))) if curvature > 0 else 0.0


@kernel
def periodogram_peak(rows: np.ndarray) -> float:
    """The frequency, in cycles a step within ±0.5, that is strongest in complex64 [row, step].

    It has its own FFT because it runs inside the kernels of every frame, where a call to SciPy's
    took a tenth of the receiver's time.
    """
    size = 8
    while size < 4 * rows.shape[1]:
        size *= 2
    twiddles, spectrum = np.empty(size // 2, np.complex64), np.zeros(size)
    for index in range(size // 2):
        cosine, sine = phasor(-index / size)
        twiddles[index] = complex(cosine, sine)
    values, spare = np.empty(size, np.complex64), np.empty(size, np.complex64)
    for row in range(len(rows)):
        for index in range(size):
            values[index] = rows[row, index] if index < rows.shape[1] else 0
        stride = 1
        while stride < size:
            _stockham_stage(values, spare, twiddles, stride)
            values, spare, stride = spare, values, 2 * stride
        for index in range(size):
            spectrum[index] += values[index].real ** 2 + values[index].imag ** 2
    best = int(spectrum.argmax())
    peak = best + peak_offset(spectrum[best - 1], spectrum[best], spectrum[(best + 1) % size])
    return (peak / size + 0.5) % 1 - 0.5


@kernel
def _stockham_stage(
    source: np.ndarray, target: np.ndarray, twiddles: np.ndarray, stride: int
) -> None:
    """One radix-2 stage of Stockham's FFT, which needs no bit reversal."""
    half = len(twiddles)
    for index in range(half):
        base = index & -stride
        low, high = source[index], source[np.uint64(index + half)]
        target[np.uint64(index + base)] = low + high
        target[np.uint64(index + base + stride)] = (low - high) * twiddles[np.uint64(base)]
