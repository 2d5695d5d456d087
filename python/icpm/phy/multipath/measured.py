"""A measured response as paths that can be replayed at any sample rate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from icpm.errors import InputError
from icpm.phy.multipath.delay_line import PASSBAND

#: The share of the energy that may be dropped from each end of an impulse response.
_NEGLIGIBLE = 1e-6
_MAX_GRID = 1 << 16


@dataclass(frozen=True, eq=False)
class MeasuredResponse:
    """Complex `gains` [point, receive antenna, transmit antenna] at ascending `points`.

    `axis` says what the points are: "delay" in seconds or "tap" in samples for an impulse
    response, and "frequency" in Hz from the centre or "tone" in subcarriers for a frequency
    response. Tones with no stated spacing fill the sampled band.
    """

    name: str
    axis: str
    points: np.ndarray
    gains: np.ndarray

    def paths(self, sample_rate: float, rx: int, tx: int) -> tuple[np.ndarray, np.ndarray]:
        """Delays in samples from 0, and gains [path, rx, tx], of the first antennas."""
        has_rx, has_tx = self.gains.shape[1:]
        if rx > has_rx or tx > has_tx:
            raise InputError(
                f"{self.name} has {has_tx} transmit and {has_rx} receive antennas, but `stbc` "
                f"and `rx_antennas` ask for {tx} and {rx}; use no more than were measured"
            )
        gains = self.gains[:, :rx, :tx]
        if not gains.any():
            raise InputError(f"{self.name} is zero throughout for these antennas; check the file")
        gains = gains / np.abs(gains).max()
        if self.axis in ("delay", "tap"):
            delays = self.points * (sample_rate if self.axis == "delay" else 1)
        else:
            gains = _impulse_response(self._frequencies(sample_rate), gains)
            delays = np.arange(float(len(gains)))
        energy = np.cumsum(np.sum(np.abs(gains) ** 2, axis=(1, 2)))
        first, last = np.searchsorted(energy / energy[-1], [_NEGLIGIBLE, 1 - _NEGLIGIBLE])
        return delays[first : last + 1] - delays[first], gains[first : last + 1]

    def _frequencies(self, sample_rate: float) -> np.ndarray:
        """The points in cycles a sample."""
        if self.axis == "frequency":
            return self.points / sample_rate
        fft_size = 2 ** np.ceil(np.log2(self.points[-1] - self.points[0] + 1))
        return np.asarray(self.points / fft_size)


def _impulse_response(frequencies: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Taps [lag, rx, tx] whose spectrum passes through the measured points, but for a delay.

    A cubic spline joins the points, and so bridges a missing centre tone. Past the outermost,
    the response is held, and it is tapered to nothing at the edges of the sampled band.
    """
    from scipy.interpolate import CubicSpline  # SciPy is slow to import

    # An instrument's own delay winds the phase up, which no spline could follow. One delay is
    # taken out for all antennas, so that their differences stay.
    steps = np.diff(frequencies)
    step = np.sort(steps)[(len(steps) - 1) // 2]
    neighbours = (gains[1:] * gains[:-1].conj())[np.abs(steps - step) < 0.01 * step]
    winding = np.exp(1j * np.angle(neighbours.sum()) * frequencies / step)
    spline = CubicSpline(frequencies, gains / winding[:, None, None])
    size = int(np.clip(2 ** np.ceil(np.log2(2 / step)), 256, _MAX_GRID))
    grid = np.fft.fftfreq(size, 1.0)
    spectrum = spline(np.clip(grid, frequencies[0], frequencies[-1]))
    taper = np.cos(np.pi / 2 * np.clip((np.abs(grid) - PASSBAND) / (0.5 - PASSBAND), 0, 1)) ** 2
    return np.fft.fftshift(np.fft.ifft(spectrum * taper[:, None, None], axis=0), axes=0)
