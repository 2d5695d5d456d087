"""Keeping every sample within full scale, by peak cancellation.

A pulse that lies within the signal's band is subtracted at each peak. That leaves the spectrum
alone, as clipping would not, and adds a little noise to the carriers.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from icpm.compiled import kernel
from icpm.vector_math import f32
from icpm.waveform.statistics import power_of

#: The highest mean power of one antenna, in dB below full scale.
MAX_ANTENNA_LEVEL_DB = -8.0

_CEILING = 0.999
# Aiming lower than the ceiling leaves room for the pulses of the peaks nearby.
_AIM = 0.98
_PASSES = 6
_PULSE_PERIODS = 12


@cache
def _pulse(sps: int) -> np.ndarray:
    times = np.arange(-_PULSE_PERIODS * sps, _PULSE_PERIODS * sps + 1) / sps
    return (np.sinc(1.1 * times) * np.hanning(len(times))).astype(np.float32)


def cancel_peaks(samples: np.ndarray, sps: int) -> None:
    """Bring the magnitude of all `samples`, complex64 [antenna, sample], below 1 in place."""
    for row in samples:
        _cancel(row, _pulse(sps))


@kernel
def _cancel(samples: np.ndarray, pulse: np.ndarray) -> None:
    reach, limit = len(pulse) // 2, f32(_CEILING**2)
    for attempt in range(_PASSES + 1):
        peaks = np.int32(0)
        for index in range(len(samples)):
            peaks = np.int32(peaks + (power_of(samples[index]) > limit))
        if peaks == 0:
            return
        for index in range(len(samples)):
            value = samples[index]
            if power_of(value) <= limit:
                continue
            size = abs(value)
            if attempt == _PASSES:  # the last resort
                samples[index] *= _AIM / size
            elif index + 1 == len(samples) or abs(samples[index + 1]) <= size:
                excess = value * (1 - _AIM / size)
                for near in range(max(0, index - reach), min(len(samples), index + reach + 1)):
                    samples[near] -= excess * pulse[near - index + reach]
