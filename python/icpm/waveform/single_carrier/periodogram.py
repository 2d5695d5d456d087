"""The frequency of a tone, as the interpolated peak of a periodogram (Rife and Boorstyn)."""

from __future__ import annotations

import numpy as np

from icpm.compiled import kernel
from icpm.waveform.fft import LEAST_SIZE, fft, fft_plan


@kernel
def peak_offset(before: float, at: float, after: float) -> float:
    """Where the parabola through three evenly spaced values peaks, in spacings, within ±1."""
    curvature = 2 * at - before - after
    return min(1.0, max(-1.0, (after - before) / (2 * curvature))) if curvature > 0 else 0.0


@kernel
def periodogram_peak(rows: np.ndarray) -> float:
    """The frequency, in cycles a step within ±0.5, that is strongest in complex64 [row, step]."""
    size = LEAST_SIZE
    while size < 4 * rows.shape[1]:
        size *= 2
    plan, values, spectrum = fft_plan(size, False), np.empty(size, np.complex64), np.zeros(size)
    for row in range(len(rows)):
        for index in range(size):
            values[index] = rows[row, index] if index < rows.shape[1] else 0
        fft(values, plan)
        for index in range(size):
            spectrum[index] += values[index].real ** 2 + values[index].imag ** 2
    best = int(spectrum.argmax())
    peak = best + peak_offset(spectrum[best - 1], spectrum[best], spectrum[(best + 1) % size])
    return (peak / size + 0.5) % 1 - 0.5
