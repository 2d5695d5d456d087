"""The channel's paths, as a preamble shows them: where to put the FFT window, and what is left out.

Delays are in samples, at two a period.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from icpm.compiled import brief_kernel, subroutine

# A tap counts if it is this far above the noise, and within this of the strongest.
_ABOVE_NOISE = 12.0
_BELOW_PEAK = 3e-4
# A path this far outside the guard does no harm, as it falls into the symbols' tapers.
_TOLERANCE = 3.0


class Placement(NamedTuple):
    """Of the FFT window.

    Attributes:
        centre: The delay to put in the middle of the guard.
        first: That of the first path. Paths 15 dB down do not count as first.
        beyond: The share of the power that is further from the centre than a given reach.
        spilt: About how much spills into other symbols, because the guard is too short.
    """

    centre: float
    first: float
    beyond: float
    spilt: float


class Paths(NamedTuple):
    """A power-delay profile: `delays` in rising order, and `powers` that sum to 1."""

    delays: np.ndarray
    powers: np.ndarray

    def other_unwrappings(self, period: int) -> list[Paths]:
        """The profiles that a preamble of this period would show alike, cut at the next gap."""
        cut = int(np.diff(self.delays).argmax()) + 1
        delays = np.concatenate([self.delays[cut:], self.delays[:cut] + period])
        return [Paths(delays - shift, np.roll(self.powers, -cut)) for shift in (0, period)]

    def place_window(self, guard: int, fft_size: int, reach: float) -> Placement:
        """Where the FFT window leaves the least power outside the guard."""
        return Placement(*place_window(self.delays, self.powers, guard, fft_size, reach))

    @property
    def delay_spread(self) -> float:
        """The root-mean-square spread in periods."""
        mean = self.powers @ self.delays
        return float(self.powers @ (self.delays - mean) ** 2) ** 0.5 / 2


@subroutine
def significant_taps(profile: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The delays and powers that stand out in a cyclic `profile`, unwrapped at the widest gap."""
    size, peak, noise = len(profile), 0.0, 0.0
    for power in profile:
        peak, noise = max(peak, power), noise + power / size
    for _ in range(5):  # the mean of the taps that do not stand out
        total, count = 0.0, 0
        for power in profile:
            if power <= 4 * noise:
                total, count = total + power, count + 1
        noise = 1.08 * total / count
    threshold = min(peak, max(_ABOVE_NOISE * noise, _BELOW_PEAK * peak))
    taps, count, total = np.empty(size, np.int64), 0, 1e-300
    for tap in range(size):
        if profile[tap] >= threshold:
            taps[count], count, total = tap, count + 1, total + profile[tap]
    first, widest = 0, taps[0] + size - taps[count - 1]
    for index in range(1, count):
        if taps[index] - taps[index - 1] > widest:
            first, widest = index, taps[index] - taps[index - 1]
    # Of all the places a period apart, the cluster is taken to lie at the one nearest to zero.
    middle = taps[first] + (size - widest) / 2
    start = taps[first] - size * np.rint(middle / size)
    delays, powers = np.empty(count), np.empty(count)
    for index in range(count):
        tap = taps[(first + index) % count]
        delays[index], powers[index] = start + (tap - taps[first]) % size, profile[tap] / total
    return delays, powers


@brief_kernel
def place_window(
    delays: np.ndarray, powers: np.ndarray, guard: int, fft_size: int, reach: float
) -> tuple[float, float, float, float]:
    """A `Placement`, for other kernels."""
    # Of the centres that leave the least outside the guard, the middle one is taken.
    least, low, high = np.inf, 0.0, 0.0
    for step in range(int(delays[-1] - delays[0]) + 1):
        centre, cost = delays[0] + step, 0.0
        for index in range(len(delays)):
            # Squared, to keep all paths in the pilots' range, and capped where that is hopeless.
            outside = max(abs(delays[index] - centre) - guard, 0.0)
            cost += powers[index] * min(outside, 2 * guard) ** 2
        if cost < least - 1e-12:
            least, low, high = cost, centre, centre
        elif cost <= least + 1e-12 and high == centre - 1:
            high = centre
    strongest, first = 0.0, 0
    for power in powers:
        strongest = max(strongest, power)
    while powers[first] < 0.03 * strongest or (
        first + 1 < len(powers)
        and powers[first + 1] > powers[first]
        and delays[first + 1] == delays[first] + 1
    ):
        first += 1
    centre, beyond, spilt = (low + high) / 2, 0.0, 0.0
    for path in range(len(delays)):
        distance = abs(delays[path] - centre)
        beyond += powers[path] if distance > reach else 0.0
        spilt += powers[path] * min(max((distance - guard - _TOLERANCE) / fft_size, 0.0), 1.0)
    return centre, delays[first], beyond, spilt
