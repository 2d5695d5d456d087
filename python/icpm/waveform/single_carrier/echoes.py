"""Measuring the echoes that a single carrier cannot undo, so that the user can be told of them."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np
import scipy.fft

from icpm.waveform.single_carrier.detection import power

#: The delays that are tried, in symbols after the strongest path.
_DELAYS = np.arange(-12, 25)
_MAX_ECHOES = 10
# An echo is believed if it has this many times the energy that noise would give it.
_SIGNIFICANCE = 12.0
# Weaker echoes than this share of the signal are not looked for; the filters of radios leave them.
_LEAST_ECHO = 1e-3
# Echoes are the fault if they have this share of the signal, and this share of all that spoils it.
# A preamble alone must show far more: any distortion repeats with it, and so looks like echoes.
_HARMFUL, _HARMFUL_IN_A_PREAMBLE = (5e-3, 0.25), (0.25, 0.3)
_RESPONSE_POINTS = 64
# Once three measurements agree, the next waits so many slots if the SNR has changed by that
# factor, as it does when echoes come or go, and else longer.
_SHORT_WAIT, _LONG_WAIT, _SNR_CHANGE = 1 << 16, 1 << 20, 1.4


@dataclass(frozen=True)
class Echoes:
    """What the start of one frame shows of the channel's impulse response.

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


def measure_echoes(slots: np.ndarray, sent: np.ndarray, first: int) -> Echoes:
    """Fit taps a symbol apart by orthogonal matching pursuit. `slots` begins with `sent`.

    The fit starts at slot `first`. Tones compete with the taps, so that a spur or a DC offset
    is not taken for echoes.
    """
    reach = int(np.abs(_DELAYS).max())
    padded = np.pad(sent.T, ((reach, reach), (0, 0)))
    delayed = padded[reach + np.arange(first, sent.shape[1])[:, None] - _DELAYS]
    length, _, antennas = delayed.shape
    heard = slots[:, first : first + length].T.astype(complex)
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
    """Measures a frame now and then, and gives advice if two of the last three had echoes.

    Attributes:
        latest: The last measurement of a frame that was read.
    """

    def __init__(self, sps: int) -> None:
        self._sps, self._last_position, self._last_snr = sps, -np.inf, 0.0
        # The power of the echoes in each measurement, or 0 where they did no harm.
        self._harm: deque[float] = deque(maxlen=3)
        self._count = 0
        self.latest: Echoes | None = None

    def is_due(self, position: float, snr: float) -> bool:
        """Whether a frame at this sample, with this linear SNR, should be measured."""
        waited = (position - self._last_position) / self._sps
        steady = self._last_snr / _SNR_CHANGE <= snr <= self._last_snr * _SNR_CHANGE
        settled = self._count >= 3 and (all(self._harm) or not any(self._harm))
        wait = (_LONG_WAIT if steady else _SHORT_WAIT) if settled else len(_DELAYS)
        return bool(waited > wait)

    def measure(
        self, slots: np.ndarray, sent: np.ndarray, position: float, snr: float, first: int
    ) -> None:
        """`sent` is a whole opening whose preamble ends at slot `first`, or else a preamble."""
        was_read = first > 0
        echoes = measure_echoes(slots, sent, first)
        self.latest = echoes if was_read else self.latest
        least_power, least_share = _HARMFUL if was_read else _HARMFUL_IN_A_PREAMBLE
        harmful = echoes.power > least_power and echoes.share > least_share
        if was_read or harmful:  # a preamble that led to nothing may have been a false one
            # The first frame that is read counts twice, for it may be the only one.
            votes = 2 if was_read and not self._harm else 1
            self._harm.extend([echoes.power if harmful else 0.0] * votes)
        self._last_position, self._last_snr, self._count = position, snr, self._count + 1

    @property
    def advice(self) -> str:
        powers = [each for each in self._harm if each]
        if len(powers) < 2:
            return ""
        return (
            f"the channel has echoes, at {10 * np.log10(powers[-1]):.0f} dB against the "
            "strongest path, which a single carrier cannot undo; use `waveform=ofdm`"
        )
