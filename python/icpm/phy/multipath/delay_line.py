"""Fractional delays, as Kaiser-windowed sinc filters."""

from __future__ import annotations

import numpy as np

#: Samples by which every path is late if any delay is fractional: a sinc begins before its peak.
LATENCY = 16
#: Up to this share of the sample rate either side, a delay is right to −60 dB.
PASSBAND = 0.43
_KAISER_BETA = 7.0


def is_whole(delays: np.ndarray) -> bool:
    """Whether all delays are whole samples, so that they need no filter and no latency."""
    return bool(np.all(np.abs(delays - np.round(delays)) < 1e-6))


def delay_filter(delay: float) -> tuple[int, np.ndarray]:
    """The lag of the first tap, and the taps, that delay by so many samples."""
    if is_whole(np.array(delay)):
        return round(delay), np.ones(1, np.float32)
    lags = int(np.floor(delay)) + np.arange(1 - LATENCY, LATENCY + 1)
    window = np.i0(_KAISER_BETA * np.sqrt(1 - ((lags - delay) / LATENCY) ** 2))
    taps = np.sinc(lags - delay) * window / np.i0(_KAISER_BETA)
    return int(lags[0]), taps.astype(np.float32)


def sampled_response(delays: np.ndarray, gains: np.ndarray, length: int) -> np.ndarray:
    """Taps [lag, ...] of the paths with these `delays` in samples and `gains` [path, ...]."""
    response = np.zeros((length, *gains.shape[1:]), complex)
    for delay, gain in zip(delays.tolist(), gains, strict=True):
        first, taps = delay_filter(delay)
        response[first : first + len(taps)] += np.multiply.outer(taps, gain)
    return response
