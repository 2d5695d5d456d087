"""Root-raised-cosine pulses, and the filter that shapes them.

It is split into one branch for each sample of a symbol, so that every inner loop runs over
consecutive memory with the same sixteen taps.
"""

from __future__ import annotations

import numpy as np

from icpm.compiled import inline, kernel

ROLL_OFF = 0.35
#: The length of a pulse, in symbols.
SPAN = 16

_TILE = 256


def root_raised_cosine(time: np.ndarray) -> np.ndarray:
    """The unit-energy pulse at `time`, in symbols from its peak; zero from SPAN / 2 on."""
    # The closed form is 0/0 at three instants, and smooth through them.
    t = np.asarray(time, float) + 1e-7
    edge = 4 * ROLL_OFF * t
    wave = np.sin(np.pi * t * (1 - ROLL_OFF)) + edge * np.cos(np.pi * t * (1 + ROLL_OFF))
    return np.where(np.abs(time) < SPAN / 2, wave / (np.pi * t * (1 - edge**2)), 0.0)


@inline
def _add_filtered(source: np.ndarray, taps: np.ndarray, target: np.ndarray, count: int) -> None:
    """One branch of a filter, on `count` complex samples stored as I, Q pairs."""
    for index in range(2 * count):
        total = target[index]
        for lag in range(SPAN):
            total += taps[lag] * source[index + 2 * lag]
        target[index] = total


class PulseShaper:
    """Turns slots into samples, whose mean power is that of the slots times `amplitude`²."""

    def __init__(self, antennas: int, sps: int, amplitude: float) -> None:
        times = np.arange(sps)[:, None] / sps + (SPAN // 2 - 1 - np.arange(SPAN))
        self._taps = (amplitude * root_raised_cosine(times)).astype(np.float32)
        self._history = np.zeros((antennas, SPAN - 1), np.complex64)

    @property
    def peak_gain(self) -> float:
        """No sample exceeds the largest slot by more than this factor."""
        return float(np.abs(self._taps).sum(axis=1).max())

    def shape(self, slots: np.ndarray) -> np.ndarray:
        """complex64 [antenna, sample]. A slot's pulse peaks SPAN / 2 symbols after it goes in."""
        stream = np.concatenate([self._history, slots], axis=1, dtype=np.complex64)
        self._history = stream[:, 1 - SPAN :].copy()
        samples = np.empty((len(slots), slots.shape[1] * len(self._taps)), np.complex64)
        _shape(stream.view(np.float32), self._taps, samples.view(np.uint64))
        return samples


@kernel
def _shape(slots: np.ndarray, taps: np.ndarray, samples: np.ndarray) -> None:
    # A complex64 moves as one 64-bit word.
    sps, words = len(taps), np.empty((len(taps), _TILE), np.uint64)
    branches, total = words.view(np.float32), samples.shape[1] // len(taps)
    for antenna in range(len(slots)):
        for start in range(0, total, _TILE):
            count = min(_TILE, total - start)
            branches[:] = 0
            for branch in range(sps):
                _add_filtered(slots[antenna, 2 * start :], taps[branch], branches[branch], count)
            target = samples[antenna, start * sps :]
            if sps == 2:  # spelled out because a constant stride is what lets the loop vectorise
                for slot in range(count):
                    target[2 * slot], target[2 * slot + 1] = words[0, slot], words[1, slot]
            else:
                for slot in range(count):
                    for branch in range(sps):
                        target[np.uint64(slot * sps + branch)] = words[branch, slot]
