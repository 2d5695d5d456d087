"""Counting errors that come in bursts, and a confidence interval that allows for it.

Bits under one fade, in one codeword or in one block of a channel code fail together. They form
a group, and only the groups are independent trials.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from icpm.compiled import kernel

CONFIDENCE = 0.95
_BITS_SET = np.array([value.bit_count() for value in range(256)], np.uint8)


@dataclass(frozen=True)
class Counts:
    """One demand's totals. `squared_errors` sums the square of each group's number of errors."""

    bits: int = 0
    errors: int = 0
    groups: int = 0
    failed_groups: int = 0
    squared_errors: int = 0

    def __add__(self, other: Counts) -> Counts:
        return Counts(**{name: total + vars(other)[name] for name, total in vars(self).items()})

    @classmethod
    def of_groups(cls, errors: np.ndarray, group_bits: int) -> Counts:
        """From the number of errors in each group."""
        failed, squares = int(np.count_nonzero(errors)), int(errors @ errors)
        return cls(len(errors) * group_bits, int(errors.sum()), len(errors), failed, squares)

    def possible(self, group_bits: int) -> bool:
        """Whether groups of `group_bits` bits could have given these totals."""
        return (
            self.bits == self.groups * group_bits < 1 << 63
            and 0 <= self.failed_groups <= min(self.groups, self.errors)
            and self.errors <= self.squared_errors <= self.errors * group_bits
            and self.errors <= self.failed_groups * group_bits
            and self.errors**2 <= self.failed_groups * self.squared_errors
        )

    def rate(self) -> float:
        """The measured rate; with no errors, the bound that as many independent bits would give.

        That is never 0, and unlike the top of the interval it does not lift the end of a curve.
        """
        return self.errors / self.bits or Counts(self.bits, groups=self.bits).interval()[1]

    def interval(self) -> tuple[float, float]:
        """A two-sided 95% interval for the bit error rate.

        This is Gaffke's bound for the mean of a bounded variable, here the wrong fraction of a
        group, with its Dirichlet average replaced by the beta variable of the same two moments.
        For groups of one bit it is exactly Clopper and Pearson's interval.
        """
        tail = (1 - CONFIDENCE) / 2
        low = self._quantile(0, tail) if self.errors else 0.0
        high = self._quantile(1, 1 - tail) if self.errors < self.bits else 1.0
        return low, high

    def _quantile(self, extreme: int, level: float) -> float:
        """With one more group that is all right (0) or all wrong (1), for what was not seen."""
        size, groups = self.bits // self.groups, self.groups + 1
        total, squares = self.errors + extreme * size, self.squared_errors + extreme * size**2
        # In whole numbers, because the variance is a small difference of large sums.
        trials = total * (groups * size - total) * (groups + 1) / (squares * groups - total**2) - 1
        mean = total / (groups * size)
        return float(betaincinv(mean * trials, (1 - mean) * trials, level))


def add_group_errors(sent: np.ndarray, decoded: np.ndarray, size: int, errors: np.ndarray) -> None:
    """Add to `errors[g]` the bits in which the g-th run of `size` bytes differs."""
    _add_group_errors(sent, decoded, size, _BITS_SET, errors)


@kernel
def _add_group_errors(
    sent: np.ndarray, decoded: np.ndarray, size: int, bits_set: np.ndarray, errors: np.ndarray
) -> None:
    for group in range(len(errors)):
        total = 0
        for time in range(np.uint64(group * size), np.uint64(min((group + 1) * size, len(sent)))):
            total += bits_set[np.uint8(sent[time] ^ decoded[time])]
        errors[group] += total
