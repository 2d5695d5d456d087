"""Learning a receiver's DC offset.

With a carrier offset, DC falls on a carrier that holds data. The mean of one segment would then
hold a part of that data too, so it is averaged over many, and is only used if it is significant.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from icpm.compiled import subroutine
from icpm.waveform.statistics import power_of

# The estimate stops getting surer after about so many segments, so that it can follow a change.
_MEMORY = 64


class DcOffset(NamedTuple):
    """The DC offset of each antenna.

    Attributes:
        means: The estimate so far.
        variances: How unsure that is.
        values: What to subtract from the samples.
        errors: The power of what that leaves, or adds.
    """

    means: np.ndarray
    variances: np.ndarray
    values: np.ndarray
    errors: np.ndarray


def unknown_dc_offset(antennas: int) -> DcOffset:
    means, values = np.zeros((2, antennas), complex)
    return DcOffset(means, np.full(antennas, np.inf), values, np.zeros(antennas))


@subroutine
def learn_dc_offset(dc_offset: DcOffset, windows: np.ndarray) -> None:
    """Take in the mean of each window [antenna, window] of a segment."""
    means, variances, values, errors = dc_offset
    count = windows.shape[1]
    for antenna in range(len(windows)):
        mean, variance = 0j, 1e-60
        for value in windows[antenna]:
            mean += value / count
        for value in windows[antenna]:
            variance += power_of(value - mean) / (count * (count - 1))
        before = max(variances[antenna], variance / _MEMORY)
        if before < 1e3 * variance and abs(mean - means[antenna]) ** 2 < 10 * (variance + before):
            weight = before / (before + variance)
            mean, variance = means[antenna] + weight * (mean - means[antenna]), weight * variance
        means[antenna], variances[antenna] = mean, variance
        significant = abs(mean) ** 2 > 7 * variance
        values[antenna], errors[antenna] = (mean, variance) if significant else (0j, 0.0)
