"""Time-correlated Rayleigh gains with Clarke's Doppler spectrum.

White Gaussian knots, sixteen to a Doppler period, pass through a shaping filter and a cubic
interpolator. The gains are so exactly Gaussian, with independent I and Q, which a sum of a few
sinusoids is not, and any stretch of them can be made without the past.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from icpm.compiled import kernel
from icpm.phy.random import fill_gaussian
from icpm.vector_math import f32

_KNOTS_PER_PERIOD = 16
_TAPS = 1025


@cache
def _shaping_filter() -> np.ndarray:
    """Unit-energy taps whose autocorrelation is J0, slowly tapered so that they can end."""
    size = 16 * _TAPS
    lags = np.fft.fftfreq(size, 1 / size)
    arrivals = np.cos(np.pi * (np.arange(256) + 0.5) / 256)
    near = np.abs(lags) < _TAPS
    correlation = np.zeros(size)
    phases = 2 * np.pi * np.outer(lags[near], arrivals) / _KNOTS_PER_PERIOD
    correlation[near] = np.cos(phases).mean(axis=1) * np.exp(-((4 * lags[near] / _TAPS) ** 2))
    taps = np.fft.ifft(np.sqrt(np.maximum(np.fft.fft(correlation).real, 0))).real
    taps = np.roll(taps, _TAPS // 2)[:_TAPS]
    return (taps / np.linalg.norm(taps)).astype(np.float32)


def doppler_gains(key: np.uint64, doppler: float, paths: int, start: int, count: int) -> np.ndarray:
    """CN(0, 1) gains [slot, path] whose correlation over τ slots is J0(2π·doppler·τ)."""
    step = doppler * _KNOTS_PER_PERIOD
    first = int(start * step)
    knots = np.zeros((int((start + count) * step) - first + 4, paths), np.complex64)
    white = np.empty((len(knots) + _TAPS - 1, paths), np.complex64)
    fill_gaussian(key, first * paths, white)
    gains = np.empty((count, paths), np.complex64)
    _shape(white.view(np.float32).reshape(-1), _shaping_filter(), knots.view(np.float32))
    _interpolate(knots.view(np.float32), first, step, start, gains.view(np.float32))
    return gains


@kernel
def _shape(white: np.ndarray, taps: np.ndarray, knots: np.ndarray) -> None:
    flat = knots.reshape(-1)
    for start in range(0, len(flat), 2048):
        target = flat[start : start + 2048]
        for lag in range(len(taps)):
            source, tap = white[start + lag * knots.shape[1] :], taps[lag]
            for index in range(len(target)):
                target[index] += tap * source[index]


@kernel
def _interpolate(knots: np.ndarray, first: int, step: float, start: int, gains: np.ndarray) -> None:
    for slot in range(len(gains)):
        position = (start + slot) * step
        knot, t = int(position) - first, f32(position - np.floor(position))
        # Lagrange's weights for the knots at −1, 0, 1 and 2.
        before, after, beyond = t + f32(1), t - f32(1), t - f32(2)
        w0, w1 = t * after * beyond * f32(-1 / 6), before * after * beyond * f32(0.5)
        w2, w3 = before * t * beyond * f32(-0.5), before * t * after * f32(1 / 6)
        for part in range(knots.shape[1]):
            gains[slot, part] = (
                w0 * knots[knot, part]
                + w1 * knots[knot + 1, part]
                + w2 * knots[knot + 2, part]
                + w3 * knots[knot + 3, part]
            )
