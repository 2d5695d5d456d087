"""Root-raised-cosine pulses: shaping at the transmitter and matched filtering at a receiver.

Both filters are split into one branch for each sample of a symbol, so that every inner loop runs
over consecutive memory with the same sixteen taps.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from icpm.compiled import inline, inline_uncounted, kernel
from icpm.vector_math import Scalar, f32, sincos_turns

ROLL_OFF = 0.35
#: The length of a pulse, in symbols.
SPAN = 16

# The matched filter keeps one timing for a tile. At 100 ppm that is off by at most 0.003 symbols.
_TILE = 64
_LONG_TILE = 256
_TIMINGS_PER_SYMBOL = 1024
# What the matched filter's design pays for, against noise.
_STOPBAND_WEIGHT, _INTERFERENCE_WEIGHT = 3e3, 2e4
# Anything larger is no signal, and its square would overflow.
_MAX_SAMPLE = 1e15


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
    sps, words = len(taps), np.empty((len(taps), _LONG_TILE), np.uint64)
    branches, total = words.view(np.float32), samples.shape[1] // len(taps)
    for antenna in range(len(slots)):
        for start in range(0, total, _LONG_TILE):
            count = min(_LONG_TILE, total - start)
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


@cache
def _matched_taps(sps: int) -> np.ndarray:
    """[fraction of a sample, branch, lag], with unit gain for a pulse.

    The pulse itself, cut off as it is, would leave interference between symbols at −46 dB, and
    pass a neighbour at −31 dB. These are the nearest taps by weighted least squares that keep
    the first under −63 dB and the second under −50 dB, for 0.02 dB more noise.
    """
    fractions = np.linspace(0, 1, _TIMINGS_PER_SYMBOL // sps + 1)[:, None, None]
    offsets = (np.arange(sps)[:, None] + sps * np.arange(SPAN)).reshape(-1) - (SPAN // 2 * sps - 1)
    neighbours = np.arange(-SPAN, SPAN + 1)[:, None]
    pulses = root_raised_cosine((offsets - fractions) / sps - neighbours) / np.sqrt(sps)
    # As a quadratic form in the taps: all their energy, and that outside the band weighted.
    width, identity = (1 + ROLL_OFF) / sps, np.eye(len(offsets))
    stopband = identity - width * np.sinc(width * (offsets[:, None] - offsets))
    cost = identity + _STOPBAND_WEIGHT * stopband
    smoothed = np.linalg.solve(cost, pulses.reshape(-1, len(offsets)).T).T.reshape(pulses.shape)
    overlaps = smoothed @ pulses.transpose(0, 2, 1)
    errors = (neighbours == 0) - overlaps[:, :, SPAN, None]
    mix = np.linalg.solve(overlaps + np.eye(len(neighbours)) / _INTERFERENCE_WEIGHT, errors)
    taps = (smoothed[:, SPAN] + (mix * smoothed).sum(axis=1)) / np.sqrt(sps)
    return taps.reshape(-1, sps, SPAN).astype(np.float32)


class Baseband:
    """A stretch of received samples, less its DC offset and carrier, ready to be read anywhere.

    `samples` is contiguous complex64 [antenna, sample]. The stretch holds `symbols` symbols from
    sample `first` on, where the phase of the carrier counts as zero. `frequency` is in cycles a
    symbol. Samples that are not finite count as silence.
    """

    def __init__(
        self,
        samples: np.ndarray,
        first: int,
        symbols: int,
        sps: int,
        frequency: float,
        dc_offset: np.ndarray,
    ) -> None:
        if first < 0 or first + symbols * sps > samples.shape[1]:
            raise ValueError("the stretch lies outside the samples")
        self.sps, self.taps = sps, _matched_taps(sps)
        #: The samples [antenna, sample within its symbol, symbol], as I, Q pairs.
        self.branches = np.empty((len(samples), sps, 2 * symbols), np.float32)
        _mix(samples.view(np.uint64), first, frequency, dc_offset, self.branches)

    def read(self, position: float, step: float, count: int) -> np.ndarray:
        """The matched filter's output [antenna, slot], for slots that lie `step` samples apart.

        `position` is the first one's, in samples from the start of the stretch. There must be room
        for the pulse.
        """
        return matched_filter(self.branches, self.taps, float(position), float(step), count)


@inline
def _is_signal(real: Scalar, imaginary: Scalar) -> Scalar:
    return abs(real) + abs(imaginary) < f32(_MAX_SAMPLE)


@inline
def phasor(turns: Scalar) -> tuple[Scalar, Scalar]:
    """(cos, sin) of any number of turns."""
    sine, cosine = sincos_turns(f32(turns - np.floor(turns + 0.5)))
    return cosine, sine


@kernel
def _mix(
    samples: np.ndarray, first: int, frequency: float, dc_offset: np.ndarray, branches: np.ndarray
) -> None:
    sps, total = branches.shape[1], branches.shape[2] // 2
    words, turn = np.empty(_LONG_TILE, np.uint64), np.empty((2, _LONG_TILE), np.float32)
    pairs = words.view(np.float32)
    for slot in range(_LONG_TILE):
        turn[0, slot], turn[1, slot] = phasor(-frequency * slot)
    for antenna in range(len(samples)):
        dc_real, dc_imaginary = f32(dc_offset[antenna].real), f32(dc_offset[antenna].imag)
        for start in range(0, total, _LONG_TILE):
            count = min(_LONG_TILE, total - start)
            for branch in range(sps):
                source = samples[antenna, first + start * sps + branch :]
                for slot in range(count):
                    words[slot] = source[np.uint64(slot * sps)]
                tile_cosine, tile_sine = phasor(-frequency * (start + branch / sps))
                target = branches[antenna, branch, 2 * start :]
                for slot in range(count):
                    real, imaginary = pairs[2 * slot], pairs[2 * slot + 1]
                    valid = _is_signal(real, imaginary)
                    real = real - dc_real if valid else f32(0)
                    imaginary = imaginary - dc_imaginary if valid else f32(0)
                    cosine = tile_cosine * turn[0, slot] - tile_sine * turn[1, slot]
                    sine = tile_cosine * turn[1, slot] + tile_sine * turn[0, slot]
                    target[2 * slot] = real * cosine - imaginary * sine
                    target[2 * slot + 1] = real * sine + imaginary * cosine


@kernel
def matched_filter(
    branches: np.ndarray, taps: np.ndarray, position: float, step: float, total: int
) -> np.ndarray:
    """`Baseband.read`, for other kernels."""
    slots = np.empty((len(branches), 2 * total), np.float32)
    sps = branches.shape[1]
    for start in range(0, total, _TILE):
        count = min(_TILE, total - start)
        middle = position + start * step + (step - sps) * (count - 1) / 2
        whole = int(middle)
        timing = int((middle - whole) * (len(taps) - 1) + 0.5)
        first = whole - (SPAN // 2 * sps - 1)
        if first < 0 or first // sps + count + SPAN > branches.shape[2] // 2:
            raise ValueError("a pulse lies outside the stretch")
        _filter_tile(branches, first, taps, timing, slots, start, count)
    return slots.view(np.complex64)


@inline_uncounted
def _filter_tile(
    branches: np.ndarray,
    first: int,
    taps: np.ndarray,
    timing: int,
    slots: np.ndarray,
    start: int,
    count: int,
) -> None:
    sps = branches.shape[1]
    for antenna in range(len(branches)):
        target = slots[antenna, 2 * start :]
        for index in range(2 * count):
            target[index] = 0
        slot, phase = divmod(first, sps)
        for branch in range(sps):
            _add_filtered(branches[antenna, phase, 2 * slot :], taps[timing, branch], target, count)
            slot, phase = (slot, phase + 1) if phase + 1 < sps else (slot + 1, 0)


@kernel
def mean_of_signal(samples: np.ndarray, first: int, count: int) -> np.ndarray:
    """Each antenna's mean over the finite ones of `count` samples from `first` on."""
    means = np.zeros(len(samples), np.complex128)
    for antenna in range(len(samples)):
        total, valid = 0j, 0
        for sample in samples[antenna, first : first + count]:
            if _is_signal(sample.real, sample.imag):
                total, valid = total + sample, valid + 1
        means[antenna] = total / max(valid, 1)
    return means
