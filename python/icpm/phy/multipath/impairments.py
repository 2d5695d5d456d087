"""What is added to a signal at the receiver's antennas, and what its front end does to it."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

import numpy as np

from icpm.errors import InputError, check_number
from icpm.phy.channel_model import linear_snr
from icpm.phy.multipath.kernels import add_rotating, rotate
from icpm.phy.multipath.phase_noise import WienerPhase
from icpm.phy.random import fill_gaussian, stream_key

_RANGES = {
    "phase_noise": (0, 0.1),
    "iq_gain_db": (-10, 10),
    "iq_phase_deg": (-45, 45),
    "tone_db": (-100, 100),
    "tone_frequency": (-64, 64),
    "burst_db": (-100, 100),
    "burst_share": (1e-6, 1),
    "burst_length": (1, 1e7),
}


@dataclass(frozen=True)
class Impairments:
    """The settings of `icpm.multipath_channel` that have these names. Rates are over Rs."""

    phase_noise: float = 0.0
    iq_gain_db: float = 0.0
    iq_phase_deg: float = 0.0
    tone_db: float | None = None
    tone_frequency: float = 0.2
    burst_db: float | None = None
    burst_share: float = 0.03
    burst_length: float = 100.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                checked = check_number(field.name, value, *_RANGES[field.name])
                object.__setattr__(self, field.name, checked)

    def __str__(self) -> str:
        parts = []
        if self.phase_noise:
            parts.append(f"phase noise of linewidth {self.phase_noise:g} Rs")
        if self.iq_gain_db or self.iq_phase_deg:
            parts.append(f"an image {self.image_rejection_db:.1f} dB down")
        if self.tone_db is not None:
            parts.append(f"a tone of {self.tone_db:+g} dB at {self.tone_frequency:g} Rs")
        if self.burst_db is not None:
            parts.append(
                f"bursts of {self.burst_db:+g} dB for {100 * self.burst_share:g}% of the time"
            )
        return ", ".join(parts)

    @property
    def image_rejection_db(self) -> float:
        """How far the mirror image that the I/Q imbalance makes lies below the signal."""
        mixer = 10 ** (self.iq_gain_db / 20) * np.exp(1j * math.radians(self.iq_phase_deg))
        return math.inf if mixer == 1 else 20 * math.log10(abs((1 + mixer) / (1 - mixer)))


class FrontEnd:
    """Noise, a tone and bursts, then phase noise and I/Q imbalance, by seed and position alone.

    The signal has mean power `level_db` and `sps` samples a symbol period. All antennas share
    the oscillator, the imbalance and the times of the bursts.
    """

    def __init__(
        self, impairments: Impairments, sps: int, level_db: float, seed: int = 0, name: str = ""
    ) -> None:
        if impairments.tone_db is not None and abs(impairments.tone_frequency) > sps / 2:
            raise InputError(
                f"`tone_frequency` {impairments.tone_frequency:g} is outside the sampled band; "
                f"give a multiple of the symbol rate from {-sps / 2:g} to {sps / 2:g}"
            )
        self.impairments, self._sps, self._seed, self._name = impairments, sps, seed, name
        self._amplitude = 10 ** (check_number("level_db", level_db, -100, 0) / 20)
        self._oscillator = WienerPhase(impairments.phase_noise / sps, seed, name)

    def apply(self, received: np.ndarray, snr_db: float, start: int) -> np.ndarray:
        """Impair complex64 `received` [antenna, sample] in place. It begins at sample `start`."""
        settings, count = self.impairments, received.shape[1]
        noise = np.empty(count, np.complex64)
        noise_amplitude = self._amplitude * math.sqrt(self._sps / linear_snr(snr_db))
        hit = None if settings.burst_db is None else self._in_bursts(start, count)
        turns = self._oscillator.turns(start, count) if settings.phase_noise else None
        for antenna, samples in enumerate(received):
            samples += fill_gaussian(self._key("noise", antenna), start, noise, noise_amplitude)
            if settings.tone_db is not None:
                self._add_tone(samples, antenna, start, self._above_signal(settings.tone_db))
            if settings.burst_db is not None:
                amplitude = self._above_signal(settings.burst_db)
                fill_gaussian(self._key("burst", antenna), start, noise, amplitude)
                samples[hit] += noise[hit]
            if turns is not None:
                rotate(turns, samples.view(np.float32))
            if settings.iq_gain_db or settings.iq_phase_deg:
                self._unbalance(samples)
        return received

    def _key(self, purpose: str, antenna: int = 0) -> np.uint64:
        return stream_key(self._seed, purpose, self._name, antenna)

    def _above_signal(self, level_db: float) -> float:
        return float(self._amplitude * 10 ** (level_db / 20))

    def _add_tone(self, samples: np.ndarray, antenna: int, start: int, amplitude: float) -> None:
        step = round(self.impairments.tone_frequency / self._sps * 2**64) % 2**64
        first = (int(self._key("tone", antenna)) + step * start) % 2**64  # a key is a random phase
        add_rotating(np.uint64(first), np.uint64(step), amplitude, samples.view(np.float32))

    def _in_bursts(self, start: int, count: int) -> np.ndarray:
        """Indices of the samples hit. Each period holds one burst, at a random place."""
        length = round(self.impairments.burst_length * self._sps)
        period = round(length / self.impairments.burst_share)
        periods = np.arange(start // period, (start + count) // period + 1)
        draws = np.empty(len(periods), np.complex64)
        fill_gaussian(self._key("burst time"), int(periods[0]), draws)
        uniform = np.angle(draws.astype(complex)) / (2 * np.pi) + 0.5
        begins = periods * period + np.rint(uniform * (period - length)).astype(np.int64) - start
        begins, ends = np.clip([begins, begins + length], 0, count)
        lengths = ends - begins
        return np.repeat(ends - np.cumsum(lengths), lengths) + np.arange(lengths.sum())

    def _unbalance(self, samples: np.ndarray) -> None:
        """Q becomes g·(Q cos φ − I sin φ), and both are scaled to keep the power."""
        gain = 10 ** (self.impairments.iq_gain_db / 20)
        skew, scale = math.radians(self.impairments.iq_phase_deg), math.sqrt(2 / (1 + gain**2))
        in_phase, quadrature = samples.real, samples.imag
        quadrature *= np.float32(scale * gain * math.cos(skew))
        quadrature -= np.float32(scale * gain * math.sin(skew)) * in_phase
        in_phase *= np.float32(scale)
