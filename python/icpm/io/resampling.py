"""Changing the sample rate of a stream by any ratio, and shifting it in frequency."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from icpm.coding.streams import Streams
from icpm.errors import InputError, check_number
from icpm.io import resampling_kernels as kernels

MAX_RATIO = 4096
# A Kaiser window for 70 dB. Its transition is 4.4 / length wide, with the length counted in
# samples of the lower rate.
_KAISER_BETA, _TRANSITION = 6.8, 4.4
_SHORTEST, _LONGEST = 32, 128
#: So much of the lower rate's band passes flat, at least.
FLAT_SHARE = 1 - _TRANSITION / _SHORTEST
# Taking the nearest of so many branches a sample leaves an error 70 dB down.
_BRANCHES = 2048
_MAX_TICKS = 1 << 24
_TURN = 1 << 32


class Mixer:
    """Shifts a stream by `frequency`, in cycles a sample, which may change as it runs."""

    def __init__(self, frequency: float = 0.0) -> None:
        self.frequency, self._phase = frequency, 0

    def mix_into(self, samples: Streams, planes: np.ndarray) -> None:
        """Put the shifted [antenna, sample] into float32 [antenna, I or Q, sample]."""
        step = round(self.frequency * _TURN) % _TURN
        for row, (real, imag) in zip(samples, planes, strict=True):
            kernels.mix(_as_pairs(row), self._phase, step, real, imag)
        self._phase = (self._phase + step * planes.shape[2]) % _TURN

    def mix(self, samples: Streams) -> Streams:
        """The shifted samples."""
        if not self.frequency:
            return samples
        planes = np.empty((len(samples), 2, len(samples[0])), np.float32)
        self.mix_into(samples, planes)
        shifted = np.empty((len(samples), len(samples[0])), np.complex64)
        shifted.real, shifted.imag = planes[:, 0], planes[:, 1]
        return shifted


def _as_pairs(row: np.ndarray) -> np.ndarray:
    """A read-only view, so that the kernel is compiled once for every kind of array."""
    pairs = np.ascontiguousarray(row, np.complex64).view(np.float32)
    pairs.flags.writeable = False
    return pairs


class Resampler:
    """A polyphase resampler with a gain of 1 and no delay, between two frequency shifts.

    The middle 86% of the lower rate's band passes flat, and what would alias into it is 70 dB
    down. The result does not depend on how the stream is cut. At equal rates there is no filter.

    Args:
        rate_in: The input's sample rate, in Hz.
        rate_out: The output's.
        antennas: How many streams there are.
        offset_in: How far above the input's centre the wanted signal sits, in Hz.
        offset_out: How far above the output's centre to put it.
        bandwidth: The signal's width in Hz. If it needs more than 86%, the filter is sharper.

    >>> tone = np.exp(2j * np.pi * 300e3 / 2.048e6 * np.arange(20480))
    >>> resampler = Resampler(2.048e6, 1e6, offset_in=250e3)
    >>> out = np.hstack([resampler.process([tone]), resampler.flush()])[0]
    >>> len(out), round(float(np.angle(out[501] / out[500])) / (2 * np.pi) * 1e3)
    (10000, 50)
    """

    def __init__(
        self,
        rate_in: float,
        rate_out: float,
        antennas: int = 1,
        offset_in: float = 0.0,
        offset_out: float = 0.0,
        bandwidth: float = 0.0,
    ) -> None:
        self._rate_in = check_number("rate_in", rate_in, 1e-9, 1e15)
        ratio = self._rate_in / check_number("rate_out", rate_out, 1e-9, 1e15)
        if not 1 / MAX_RATIO <= ratio <= MAX_RATIO:
            raise InputError(
                f"cannot resample from {rate_in:g} to {rate_out:g} samples a second; give rates "
                f"within a factor of {MAX_RATIO}"
            )
        #: Input samples for each output sample.
        self.step = Fraction(ratio).limit_denominator(_MAX_TICKS)
        self._antennas = antennas
        self._before, self._after = Mixer(-offset_in / rate_in), Mixer(offset_out / rate_out)
        self._branches = _design(self.step, bandwidth / min(rate_in, rate_out))
        self._start_stream()

    def _start_stream(self) -> None:
        # The input that later outputs still need, as [antenna, I or Q, sample].
        before_centre = self._branches.shape[1] // 2 - 1
        self._held = np.zeros((self._antennas, 2, before_centre), np.float32)
        self._time = self._taken = self._made = 0

    @property
    def is_transparent(self) -> bool:
        """Whether the output is the input."""
        return self.step == 1 and not (self._before.frequency or self._after.frequency)

    def set_offset_in(self, offset: float) -> None:
        """Follow a signal that is from now on `offset` Hz above the input's centre."""
        self._before.frequency = -offset / self._rate_in

    def warm_up(self) -> None:
        """Load or compile the kernels, so that no sample has to wait for that."""
        if not self.is_transparent:
            Resampler(2, 1).process(np.zeros((1, 2 * _LONGEST), np.complex64))

    def process(self, samples: Streams) -> Streams:
        """Take further [antenna, sample], and return the complex64 output that they complete."""
        if self.step == 1:
            return self._after.mix(self._before.mix(samples))
        self._taken += len(samples[0])
        return self._after.mix(self._filter(samples))

    def flush(self) -> Streams:
        """The output that was still waiting for input past the stream's end."""
        if self.step == 1:
            return np.empty((self._antennas, 0), np.complex64)
        owed = math.ceil(self._taken / self.step) - self._made
        silence = np.zeros((self._antennas, self._branches.shape[1]), np.complex64)
        rest = self._filter(silence)[:, :owed]
        self._start_stream()
        return self._after.mix(rest)

    def _filter(self, samples: Streams) -> np.ndarray:
        held, step, ticks = self._held.shape[2], self.step.numerator, self.step.denominator
        planes = np.empty((self._antennas, 2, held + len(samples[0])), np.float32)
        planes[:, :, :held] = self._held
        self._before.mix_into(samples, planes[:, :, held:])
        starts = planes.shape[2] - self._branches.shape[1] + 1
        count = max(0, -((self._time - starts * ticks) // step))
        out = np.empty((self._antennas, count), np.complex64)
        for (real, imag), pairs in zip(planes, out.view(np.float32), strict=True):
            kernels.polyphase(real, imag, self._branches, self._time, step, ticks, pairs)
        done_with, self._time = divmod(self._time + count * step, ticks)
        self._held, self._made = planes[:, :, done_with:].copy(), self._made + count
        return out


def _design(step: Fraction, occupied: float) -> np.ndarray:
    """A windowed sinc that cuts off at half the lower rate, as float32 [branch, tap]."""
    stretch = max(1.0, float(step))
    length = min(_LONGEST, max(_SHORTEST, _TRANSITION / max(1e-3, 1 - occupied)))
    taps = 32 * math.ceil(length * stretch / 32)  # whole vectors leave the loop no slow tail
    branches = min(step.denominator, math.ceil(_BRANCHES / stretch))
    times = np.arange(taps) - (taps // 2 - 1) - np.arange(branches + 1)[:, None] / branches
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(0, 1 - (2 * times / taps) ** 2)))
    weights = np.sinc(times / stretch) * window
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
