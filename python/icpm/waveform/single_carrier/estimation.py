"""Frequency, channel and noise from a frame's known slots.

Nothing here looks at the data, so it works alike for every constellation and at every receiver.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from icpm.waveform.single_carrier import fitting
from icpm.waveform.single_carrier.layout import OPENING_SEGMENTS, SEGMENT_SLOTS, FrameLayout

# A longer frame is fitted piece by piece, so that its length does not limit the Doppler shift.
_MAX_PILOTS_IN_A_FIT = 288


class Estimate(NamedTuple):
    """The channel of one frame.

    Attributes:
        frequency: What is left of the carrier offset, in cycles a symbol. The gains turn with it.
        gains: [receive antenna, transmit antenna, pilot group].
        noise: The noise power at each receive antenna.
    """

    frequency: float
    gains: np.ndarray
    noise: np.ndarray


class ChannelEstimator:
    """Fits each path with a polynomial in time, of the degree that the frame itself supports.

    A still channel is so averaged over all pilots, and a moving one is followed. The fit takes
    in the frame's preamble and signal field, and with `closed` also the next preamble.
    """

    def __init__(self, layout: FrameLayout, closed: bool) -> None:
        size = layout.group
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
        #: Where each slot of the residuals lies in the frame.
        self.known_slots = (self._starts[:, None] + np.arange(size)).reshape(-1).astype(float)
        self._pieces, self._basis = self._polynomials(first_pilot, layout.segments + 1)

        # The periodogram takes one value for each usual pilot spacing. Preambles count for less
        # than their length there, or the two of them would beat and hide the pilots' peak.
        bin_slots = size + SEGMENT_SLOTS
        bins = np.rint((self._starts - layout.preamble_slots) / bin_slots).astype(np.int64)
        bins -= bins[0]
        self._binning = bins, np.bincount(bins)[bins] ** -0.5, bin_slots

    def _polynomials(self, first_pilot: int, pilots: int) -> tuple[np.ndarray, np.ndarray]:
        """The groups at which the frame is cut into pieces, and their bases [group, term]."""
        pieces = -(-pilots // _MAX_PILOTS_IN_A_FIT)
        # Far past 5√n terms on n points, the recurrence would lose its orthogonality.
        each = pilots // pieces
        terms = min(max(each // 3, 4), int(5 * math.sqrt(each)))
        cuts = [first_pilot + piece * pilots // pieces for piece in range(1, pieces)]
        bounds = [0, *cuts, len(self._starts)]
        times, basis = self._starts.astype(float), np.empty((len(self._starts), terms))
        for first, end in pairwise(bounds):
            fitting.orthonormal_polynomials(times[first:end], basis[first:end])
        return np.array(bounds), basis

    def estimate(self, slots: np.ndarray) -> tuple[Estimate, np.ndarray]:
        """The channel, and its residuals [receive antenna, known slot].

        `slots` is the matched filter's output [receive antenna, slot].
        """
        frequency, gains, noise, errors = fitting.fit_channel(
            slots, self._starts, self._sent, *self._binning, self._pieces, self._basis
        )
        return Estimate(frequency, gains[..., self._pilots].copy(), noise), errors


@lru_cache(maxsize=8)
def estimator_for(layout: FrameLayout, closed: bool) -> ChannelEstimator:
    return ChannelEstimator(layout, closed)
