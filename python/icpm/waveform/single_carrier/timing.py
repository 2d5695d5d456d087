"""Cross-correlation with the known preamble, which gives its exact timing."""

from __future__ import annotations

import numpy as np

from icpm.compiled import brief_kernel, summing_kernel
from icpm.vector_math import f32
from icpm.waveform.single_carrier.correlators import TINY, threshold
from icpm.waveform.single_carrier.matched_filter import Baseband, matched_filter
from icpm.waveform.single_carrier.periodogram import peak_offset


@summing_kernel
def cross_correlation(slots: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """How well `slots` [receive antenna, slot] match the preamble `sent`, at each lag.

    It is the correlation's power over that of noise with the same energy, summed over all paths.
    """
    length = sent.shape[1]
    match = np.zeros(slots.shape[1] - length + 1)
    for lag in range(len(match)):
        for receive in range(len(slots)):
            for transmit in range(len(sent)):
                real = imaginary = energy = f32(0)
                for slot in range(length):
                    heard, known = slots[receive, np.uint64(lag + slot)], sent[transmit, slot]
                    real += heard.real * known.real + heard.imag * known.imag
                    imaginary += heard.imag * known.real - heard.real * known.imag
                    energy += heard.real * heard.real + heard.imag * heard.imag
                power = np.float64(real) ** 2 + np.float64(imaginary) ** 2
                match[lag] += power * len(sent) / (energy + TINY)
    return match


@brief_kernel
def best_timing(
    band: Baseband, position: float, reach: int, sent: np.ndarray, margin: float
) -> float:
    """Where within `reach` symbols `band` matches `sent` best; NaN if no better than noise."""
    sps, length = float(band.taps.shape[1]), sent.shape[1]
    best, best_match = np.nan, threshold(len(band.samples) * len(sent), margin)
    for first in (position - reach * sps, position - reach * sps + sps / 2):
        slots = matched_filter(band, first, sps, length + 2 * reach)
        match = cross_correlation(slots, sent)
        if match.max() > best_match:
            best, best_match = first + int(match.argmax()) * sps, match.max()
    if np.isnan(best):
        return best
    # Whatever the channel and the slots next door, a clean preamble matches best at its true place.
    near = np.empty(3)
    for spacing in (sps / 4, sps / 32):
        for side in range(3):
            slots = matched_filter(band, best + (side - 1) * spacing, sps, length)
            near[side] = cross_correlation(slots, sent)[0]
        best += spacing * peak_offset(near[0], near[1], near[2])
    return best
