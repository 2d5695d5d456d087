"""A whole curve from one capture: further receivers, each with calibrated noise added."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from scipy import fft

from icpm.coding.streams import Streams
from icpm.errors import InputError
from icpm.phy.random import fill_gaussian, stream_key
from icpm.transport.receiver import Receiver
from icpm.waveform.base import Frame
from icpm.waveform.sample_buffer import SampleBuffer

MAX_POINTS = 64
#: Both waveforms lie within this many symbol rates.
_BANDWIDTH = 1.35
_CALIBRATION_FRAMES = 8
# Enough for those frames, and for a frame to be still at hand when it is reported.
_KEPT_SYMBOLS = 1 << 20
# The noisy receivers hear this much before the first frame, in which to find it by themselves.
_LEAD_SYMBOLS = 4096
_FFT_SIZE = 1024
_PIECE = 1 << 16

ReceiverT = TypeVar("ReceiverT", bound=Receiver)


def band_power(samples: np.ndarray, sps: int, frequency: float) -> float:
    """The mean power of [antenna, sample], but for DC, within the signal's band.

    `frequency` is the band's centre over the symbol rate.
    """
    size = min(_FFT_SIZE, samples.shape[1])
    whole = samples[:, : samples.shape[1] // size * size]
    spectra = fft.fft((whole - whole.mean(axis=1, keepdims=True)).reshape(-1, size))
    distance = (fft.fftfreq(size, 1 / sps) - frequency + sps / 2) % sps - sps / 2
    power = np.mean(spectra.real**2 + spectra.imag**2, axis=0) / size**2
    return float(power[np.abs(distance) <= _BANDWIDTH / 2].sum())


@dataclass(frozen=True)
class NoisyPoint(Generic[ReceiverT]):
    """A receiver that is meant to hear `snr_db`, for which `noise` is added to N0·Rs."""

    snr_db: float
    noise: float
    receiver: ReceiverT


class AddedNoise(Generic[ReceiverT]):
    """Runs a whole receiver, synchroniser included, for each SNR in `snrs_db`.

    The signal's power and the noise that it already has are measured on the frames that the
    receiver without added noise finds, so silence between them does not count. The first frames
    set how much noise is added. All frames together tell which Es/N0 that really gave.

    Attributes:
        points: One for each SNR below the capture's own; empty until the first frames have come.
    """

    def __init__(
        self, snrs_db: Sequence[float], sps: int, antennas: int, make: Callable[[], ReceiverT]
    ) -> None:
        self.snrs_db = tuple(dict.fromkeys(snrs_db))
        if len(self.snrs_db) > MAX_POINTS:
            raise InputError(
                f"`snr_db` has {len(self.snrs_db)} points, and each takes a whole receiver; "
                f"give {MAX_POINTS} or fewer"
            )
        self.points: list[NoisyPoint[ReceiverT]] = []
        self._sps, self._make, self._history = sps, make, SampleBuffer(antennas)
        self._frames, self._signal_sum, self._noise_sum = 0, 0.0, 0.0
        # The next sample for the noisy receivers; None before the first frame.
        self._next: int | None = None
        self._is_calibrated = False

    def warm_up(self) -> None:
        fill_gaussian(stream_key(0), 0, np.empty(1, np.complex64), 1.0)

    def take_samples(self, samples: Streams) -> None:
        """Call this before the samples' frames are reported."""
        oldest = self._history.end - _KEPT_SYMBOLS * self._sps
        if self._next is not None and self._next < oldest:  # frames are few and far between
            self._calibrate()
        self._feed()
        self._history.append(samples, oldest)

    def take_frame(self, frame: Frame[Any]) -> None:
        """Measure a frame of the pattern, as the receiver without added noise found it."""
        history, first = self._history, max(round(frame.start), 0)
        if first < history.origin or first >= history.end:
            return
        samples = history.between(first, min(round(frame.start + frame.length), history.end))
        # The receiver reports the offset of a mirrored signal as it is on one side or the other.
        centres = {frame.frequency, -frame.frequency if frame.mirrored else frame.frequency}
        with np.errstate(over="ignore", invalid="ignore"):  # a broken frame is left out below
            power = max(band_power(samples, self._sps, centre) for centre in centres)
        if not (math.isfinite(power) and frame.snr > 0):
            return
        noise = power / (frame.snr + _BANDWIDTH)
        self._frames += 1
        self._signal_sum += noise * frame.snr
        self._noise_sum += noise
        if self._next is None:
            self._next = max(first - _LEAD_SYMBOLS * self._sps, history.origin)
        if self._frames == _CALIBRATION_FRAMES:
            self._calibrate()

    def finish(self) -> None:
        if self._frames:
            self._calibrate()
        self._feed()
        for point in self.points:
            point.receiver.finish()

    def es_n0_db(self, noise: float = 0.0) -> float | None:
        """The mean Es/N0 of the capture so far, with `noise` added."""
        if not self._frames:
            return None
        return 10 * math.log10(self._signal_sum / (self._noise_sum + self._frames * noise))

    def _calibrate(self) -> None:
        if self._is_calibrated:
            return
        self._is_calibrated = True
        signal, own_noise = self._signal_sum / self._frames, self._noise_sum / self._frames
        needed = {snr_db: signal / 10 ** (snr_db / 10) - own_noise for snr_db in self.snrs_db}
        self.points = [
            NoisyPoint(snr_db, noise, self._make()) for snr_db, noise in needed.items() if noise > 0
        ]

    def _feed(self) -> None:
        history = self._history
        while self._is_calibrated and self._next is not None and self._next < history.end:
            first, self._next = self._next, min(self._next + _PIECE, history.end)
            clean = history.between(first, self._next)
            for point in self.points:
                point.receiver.push(self._noise(point, first, clean.shape) + clean)

    def _noise(self, point: NoisyPoint[Any], first: int, shape: tuple[int, ...]) -> np.ndarray:
        """It depends only on the SNR and the place in the stream, so a replay meets the same."""
        noise = np.empty(shape, np.complex64)
        for antenna, row in enumerate(noise):
            key = stream_key(0, "added noise", repr(point.snr_db), antenna)
            fill_gaussian(key, first, row, math.sqrt(point.noise * self._sps))
        return noise
