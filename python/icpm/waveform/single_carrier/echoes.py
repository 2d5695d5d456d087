"""Measuring the echoes that a single carrier cannot undo, so that the user can be told of them."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.fft

from icpm.phy.ostbc import Ostbc
from icpm.waveform.single_carrier.detection import power
from icpm.waveform.single_carrier.layout import preamble_of

#: The delays that are tried, in symbols after the strongest path.
_DELAYS = np.arange(-12, 25)
_MAX_ECHOES = 10
# An echo is believed if it has this many times the energy that noise would give it.
_SIGNIFICANCE = 12.0
# Weaker echoes than this share of the signal are not looked for; the filters of radios leave them.
_LEAST_ECHO = 1e-3
# Echoes are the fault if they have this share of the signal, and this share of all that spoils it.
_HARMFUL_POWER, _HARMFUL_SHARE = 5e-3, 0.25
_RESPONSE_POINTS = 64
# Once three frames have been measured, one is in so many slots.
_MEASURING_INTERVAL = 1 << 16


@dataclass(frozen=True)
class Echoes:
    """What one preamble shows of the channel's impulse response.

    Attributes:
        delay_spread: Root mean square, in symbols.
        response_db: The power gain from −Rs/2 to Rs/2, relative to its mean.
        power: That of the echoes over that of the strongest path.
        share: The part that they have in all noise and interference.
    """

    delay_spread: float
    response_db: np.ndarray
    power: float
    share: float

    @property
    def harmful(self) -> bool:
        return self.power > _HARMFUL_POWER and self.share > _HARMFUL_SHARE


@cache
def _delayed_preambles(code: Ostbc) -> np.ndarray:
    """[slot, delay, transmit antenna]."""
    preamble, reach = preamble_of(code), int(np.abs(_DELAYS).max())
    padded = np.pad(preamble.T, ((reach, reach), (0, 0)))
    return padded[reach + np.arange(preamble.shape[1])[:, None] - _DELAYS]


def measure_echoes(slots: np.ndarray, code: Ostbc) -> Echoes:
    """Fit taps a symbol apart to the preamble that opens `slots`, by orthogonal matching pursuit.

    Tones compete with the taps, so that a spur or a DC offset is not taken for echoes.
    """
    delayed = _delayed_preambles(code)
    length, _, antennas = delayed.shape
    heard = slots[:, :length].T.astype(complex)
    heard = (heard / np.sqrt(power(heard).mean(axis=0) + 1e-60)).astype(np.complex64)
    taps = [(-int(_DELAYS[0]), antenna) for antenna in range(antennas)]
    tones: list[np.ndarray] = []
    errors: list[float] = []
    echo_energy, took_tap = 0.0, False
    while True:
        columns = np.column_stack([delayed[:, delay, antenna] for delay, antenna in taps] + tones)
        weights = np.linalg.lstsq(columns, heard, rcond=1e-4)[0]
        residual = heard - columns @ weights
        errors.append(float(power(residual).sum()))
        if took_tap:
            echo_energy += errors[-2] - errors[-1]
        matches = power(np.einsum("sda,sr->dar", delayed, residual.conj())).sum(axis=2) * antennas
        lines = power(scipy.fft.fft(residual, 8 * length, axis=0)).sum(axis=1)
        least = max(_SIGNIFICANCE * errors[-1], _LEAST_ECHO * heard.size * length)
        if max(matches.max(), lines.max()) < least or len(errors) > _MAX_ECHOES:
            break
        took_tap = bool(matches.max() > lines.max())
        if took_tap:
            taps.append(divmod(int(matches.argmax()), antennas))
        else:
            tone = np.exp(2j * np.pi * lines.argmax() / len(lines) * np.arange(length))
            tones.append(tone.astype(np.complex64))

    response = np.zeros((len(_DELAYS), antennas, heard.shape[1]), complex)
    response[tuple(np.transpose(taps))] = weights[: len(taps)]
    direct_energy = max(heard.size - errors[0], 1.0)
    share = echo_energy / max(errors[0], 1e-30)
    return Echoes(*_describe(response), echo_energy / direct_energy, share)


def _describe(response: np.ndarray) -> tuple[float, np.ndarray]:
    """The delay spread and the gains in dB of an impulse response [delay, antenna, antenna]."""
    profile = power(response).sum(axis=(1, 2)) + 1e-30
    profile /= profile.sum()
    spread = np.sqrt(profile @ (_DELAYS - profile @ _DELAYS) ** 2)
    gains = power(scipy.fft.fft(response, _RESPONSE_POINTS, axis=0)).sum(axis=(1, 2)) + 1e-30
    return float(spread), 10 * np.log10(np.fft.fftshift(gains / gains.mean()))


class EchoMonitor:
    """Measures a preamble now and then, and gives advice if two of the last three had echoes."""

    def __init__(self, sps: int) -> None:
        self._recent: deque[Echoes] = deque(maxlen=3)
        self._interval, self._last_position = _MEASURING_INTERVAL * sps, -np.inf
        self._least_distance = len(_DELAYS) * sps

    def observe(self, slots: np.ndarray, code: Ostbc, position: float) -> Echoes:
        """The latest measurement, after the preamble at sample `position` that opens `slots`."""
        verdicts = [each.harmful for each in self._recent]
        settled = len(verdicts) == self._recent.maxlen and len(set(verdicts)) == 1
        if position - self._last_position > (self._interval if settled else self._least_distance):
            self._recent.append(measure_echoes(slots, code))
            self._last_position = position
        return self._recent[-1]

    @property
    def advice(self) -> str:
        harmful = [each for each in self._recent if each.harmful]
        if len(harmful) < 2:
            return ""
        return (
            f"the channel has echoes, at {10 * np.log10(harmful[-1].power):.0f} dB against the "
            "strongest path, which a single carrier cannot undo; use --waveform ofdm"
        )
