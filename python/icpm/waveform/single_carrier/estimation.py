"""Frequency, channel and noise from a frame's known slots.

Nothing here looks at the data, so it works alike for every constellation and at every receiver.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from icpm.waveform.single_carrier import polynomials
from icpm.waveform.single_carrier.fitting import KnownSlots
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


def known_slots(layout: FrameLayout, closed: bool) -> KnownSlots:
    """A frame's pilots, preamble and signal field, and with `closed` also the next preamble.

    `fit_channel` fits each path to them with a polynomial in time, of the degree that the frame
    itself supports. A still channel is so averaged over all pilots, and a moving one is followed.
    """
    size = layout.group
    shape = (layout.ostbc.antennas, -1, size)
    preamble = np.arange(0, layout.preamble_slots, size)
    opening = layout.segment_starts[:OPENING_SEGMENTS, None] + np.arange(0, SEGMENT_SLOTS, size)
    field = opening.reshape(-1)[: layout.known_opening.shape[1] // size]
    places = [preamble, field, layout.pilot_starts]
    parts = [layout.preamble.reshape(shape), layout.known_opening.reshape(shape), layout.pilots]
    if closed:
        places.append(preamble + layout.slots)
        parts.append(parts[0])
    starts, sent = np.concatenate(places), np.ascontiguousarray(np.concatenate(parts, axis=1))
    pilots = len(preamble) + len(field), layout.segments + 1

    # The periodogram takes one value for each usual pilot spacing. Preambles count for less than
    # their length there, or the two of them would beat and hide the pilots' peak.
    bin_slots = size + SEGMENT_SLOTS
    bins = np.rint((starts - layout.preamble_slots) / bin_slots).astype(np.int64)
    bins -= bins[0]
    binning = bins, np.bincount(bins)[bins] ** -0.5, bin_slots
    return KnownSlots(starts, sent, *binning, *_pieces(starts, *pilots), *pilots)


def _pieces(starts: np.ndarray, first_pilot: int, pilots: int) -> tuple[np.ndarray, np.ndarray]:
    """The groups at which a frame is cut into pieces, and each piece's polynomials."""
    pieces = -(-pilots // _MAX_PILOTS_IN_A_FIT)
    # Far past 5√n terms on n points, the recurrence would lose its orthogonality.
    each = pilots // pieces
    terms = min(max(each // 3, 4), int(5 * math.sqrt(each)))
    cuts = [first_pilot + piece * pilots // pieces for piece in range(1, pieces)]
    bounds = [0, *cuts, len(starts)]
    steps = [polynomials.recurrence(starts[first:end], terms) for first, end in pairwise(bounds)]
    return np.array(bounds), np.array(steps)
