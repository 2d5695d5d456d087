"""Taking away a radio's DC offset, which a frequency shift would turn into a tone in the signal."""

from __future__ import annotations

import numpy as np

from icpm.coding.streams import Streams

_BLOCK = 1 << 14
# The estimate's own noise is a tone as well, and the longer it averages, the weaker.
_MEMORY_SYMBOLS = 1 << 20
# In standard deviations: of the estimate before it is used, and of a block that overturns it.
_SIGNIFICANT, _JUMP = 3.0, 6.0


class DcRemover:
    """Subtracts the mean of earlier samples, so the result does not depend on how they are cut.

    A block's mean is weighted by the inverse of its variance, so the pauses in a signal count most.

    Args:
        antennas: How many streams there are.
        samples_per_symbol: By so much, at most, the signal raises the variance of a mean.
    """

    def __init__(self, antennas: int, samples_per_symbol: float) -> None:
        self._symbols_per_block = _BLOCK / samples_per_symbol
        self._block, self._filled = np.empty((antennas, _BLOCK), np.complex64), 0
        self._estimate, self._weight = np.zeros(antennas, complex), np.zeros(antennas)
        self._offset = np.zeros((antennas, 1), np.complex64)

    def remove(self, samples: Streams) -> np.ndarray:
        """Further [antenna, sample], less the offset."""
        cleaned, start = np.empty((len(samples), len(samples[0])), np.complex64), 0
        while start < cleaned.shape[1]:
            end = min(cleaned.shape[1], start + _BLOCK - self._filled)
            part = self._block[:, self._filled : self._filled + end - start]
            for target, row in zip(part, samples, strict=True):
                target[:] = row[start:end]
            with np.errstate(all="ignore"):
                np.subtract(part, self._offset, out=cleaned[:, start:end])
                self._filled, start = (self._filled + end - start) % _BLOCK, end
                if not self._filled:
                    self._learn()
        return cleaned

    def _learn(self) -> None:
        for antenna, row in enumerate(self._block):
            mean = complex(row.mean())
            glimpses = row[::16] - np.complex64(mean)
            variance = np.vdot(glimpses, glimpses).real / len(glimpses) / self._symbols_per_block
            if not 0 < variance < np.inf:  # silence and NaNs say nothing of the radio
                continue
            weight = self._weight[antenna] * np.exp(-self._symbols_per_block / _MEMORY_SYMBOLS)
            change = mean - self._estimate[antenna]
            if weight and abs(change) ** 2 > _JUMP**2 * (variance + 1 / weight):
                weight = 0.0  # as when the gain is changed
            self._weight[antenna] = weight = weight + 1 / variance
            self._estimate[antenna] += change / variance / weight
            is_significant = abs(self._estimate[antenna]) ** 2 * weight > _SIGNIFICANT**2
            self._offset[antenna] = self._estimate[antenna] if is_significant else 0
