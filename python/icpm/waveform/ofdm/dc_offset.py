"""Learning a receiver's DC offset.

With a carrier offset, DC falls on a carrier that holds data. The mean of one segment would then
hold a part of that data too, so it is averaged over many, and is only used if it is significant.
"""

from __future__ import annotations

import numpy as np

from icpm.compiled import kernel

# The estimate stops getting surer after about so many segments, so that it can follow a change.
_MEMORY = 64


class DcOffset:
    """The DC offset of each antenna.

    Attributes:
        values: What to subtract from the samples.
        errors: The power of what that leaves, or adds.
    """

    def __init__(self, antennas: int) -> None:
        self._means, self._variances = np.zeros(antennas, complex), np.full(antennas, np.inf)
        self.values, self.errors = np.zeros(antennas, complex), np.zeros(antennas)

    def update(self, means: np.ndarray) -> None:
        """Take in the mean of each window [antenna, window] of a segment."""
        _update(means, self._means, self._variances, self.values, self.errors)


@kernel
def _update(
    windows: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
) -> None:
    count = windows.shape[1]
    for antenna in range(len(windows)):
        mean, variance = 0j, 1e-60
        for value in windows[antenna]:
            mean += value / count
        for value in windows[antenna]:
            variance += abs(value - mean) ** 2 / (count * (count - 1))
        before = max(variances[antenna], variance / _MEMORY)
        if before < 1e3 * variance and abs(mean - means[antenna]) ** 2 < 10 * (variance + before):
            weight = before / (before + variance)
            mean, variance = means[antenna] + weight * (mean - means[antenna]), weight * variance
        means[antenna], variances[antenna] = mean, variance
        significant = abs(mean) ** 2 > 7 * variance
        values[antenna], errors[antenna] = (mean, variance) if significant else (0j, 0.0)
