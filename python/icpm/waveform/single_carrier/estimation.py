"""Frequency, channel and noise from a frame's known slots.

Nothing here looks at the data, so it works alike for every constellation and at every receiver.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from icpm.waveform.single_carrier import fitting
from icpm.waveform.single_carrier.detection import periodogram_peak, power
from icpm.waveform.single_carrier.layout import OPENING_SEGMENTS, SEGMENT_SLOTS, FrameLayout

_MAX_TERMS = 96
# A longer frame is fitted piece by piece, so that its length does not limit the Doppler shift.
_MAX_PILOTS_IN_A_FIT = 512


@dataclass(frozen=True)
class Estimate:
    """The channel of one frame.

    Attributes:
        frequency: What is left of the carrier offset, in cycles a symbol. The gains turn with it.
        gains: [receive antenna, transmit antenna, pilot group].
        noise: The noise power at each receive antenna.
    """

    frequency: float
    gains: np.ndarray
    noise: np.ndarray

    def quality(self, symbol_energy: float) -> tuple[float, float]:
        """(mean linear Es/N0 at a receive antenna, EVM after combining with such symbols)."""
        snrs = (power(self.gains) / self.noise[:, None, None]).sum(axis=(0, 1))
        # A symbol in a null fade is decided as 0, so its error is no more than itself.
        errors = 1 / np.maximum(snrs * symbol_energy, 0.1)
        return float(snrs.sum()) / self.gains.size, math.sqrt(errors.sum() / len(errors))


class ChannelEstimator:
    """Fits each path with a polynomial in time, of the degree that the frame itself supports.

    A still channel is so averaged over all pilots, and a moving one is followed. The fit takes
    in the frame's preamble and signal field, and with `closed` also the next preamble.
    """

    def __init__(self, layout: FrameLayout, closed: bool) -> None:
        self._group = size = layout.group
        shape = (layout.ostbc.antennas, -1, size)
        preamble = np.arange(0, layout.preamble_slots, size)
        opening = layout.segment_starts[:OPENING_SEGMENTS, None] + np.arange(0, SEGMENT_SLOTS, size)
        field = opening.reshape(-1)[: layout.known_opening.shape[1] // size]
        starts = [preamble, field, layout.pilot_starts]
        sent = [layout.preamble.reshape(shape), layout.known_opening.reshape(shape), layout.pilots]
        if closed:
            starts.append(preamble + layout.slots)
            sent.append(sent[0])
        self._starts = np.concatenate(starts)
        self._sent = np.ascontiguousarray(np.concatenate(sent, axis=1))
        first_pilot = len(preamble) + len(field)
        self._pilots = slice(first_pilot, first_pilot + layout.segments + 1)
        self._times = self._starts + (size - 1) / 2
        #: Where each slot of the residuals lies in the frame.
        self.known_slots = (self._starts[:, None] + np.arange(size)).reshape(-1)
        self._bases = self._polynomial_bases(first_pilot, layout.segments + 1)

        # The periodogram takes one value for each usual pilot spacing. Preambles count for less
        # than their length there, or the two of them would beat and hide the pilots' peak.
        self._bin_slots = size + SEGMENT_SLOTS
        bins = np.rint((self._starts - layout.preamble_slots) / self._bin_slots).astype(np.int64)
        self._bins = bins - bins[0]
        self._weights = np.bincount(self._bins)[self._bins] ** -0.5

    def _polynomial_bases(self, first_pilot: int, pilots: int) -> list[tuple[int, np.ndarray]]:
        """(first group, basis [group, term]) for each piece of the frame."""
        pieces = -(-pilots // _MAX_PILOTS_IN_A_FIT)
        # Past 4√n terms, polynomials on n evenly spaced points cease to be well behaved.
        each = pilots // pieces
        terms = min(max(each // 3, 4), int(4 * math.sqrt(each)), _MAX_TERMS)
        firsts = [0] + [first_pilot + piece * pilots // pieces for piece in range(1, pieces)]
        bases = []
        for first, end in zip(firsts, [*firsts[1:], len(self._times)], strict=True):
            basis = np.empty((end - first, terms))
            fitting.orthonormal_polynomials(self._times[first:end], basis)
            bases.append((first, basis))
        return bases

    def estimate(self, slots: np.ndarray) -> tuple[Estimate, np.ndarray]:
        """The channel, and its residuals [receive antenna, known slot].

        `slots` is the matched filter's output [receive antenna, slot].
        """
        gains, energies = fitting.despread(slots, self._starts, self._sent)
        binned = fitting.bin_gains(gains, energies, self._bins, self._weights)
        frequency = periodogram_peak(binned) / self._bin_slots
        fitting.turn_gains(gains, self._times, -frequency)
        terms = sum(
            fitting.smooth_gains(gains, energies, first, basis, self._group)
            for first, basis in self._bases
        )
        fitting.turn_gains(gains, self._times, frequency)
        errors, left = fitting.residuals(slots, self._starts, self._sent, gains)
        left = np.maximum(left, fitting.LEAST_NOISE * energies.sum(axis=1))
        noise = left / (len(self.known_slots) - terms * len(self._sent))
        return Estimate(frequency, gains[..., self._pilots], noise), errors


@lru_cache(maxsize=8)
def estimator_for(layout: FrameLayout, closed: bool) -> ChannelEstimator:
    return ChannelEstimator(layout, closed)
