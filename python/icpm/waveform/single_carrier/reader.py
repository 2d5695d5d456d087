"""Measuring one frame whose place is roughly known: timing, clock, carrier and channel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from icpm.waveform.sample_buffer import SampleBuffer
from icpm.waveform.single_carrier.detection import locate
from icpm.waveform.single_carrier.estimation import Estimate, estimator_for
from icpm.waveform.single_carrier.fitting import fit_tones
from icpm.waveform.single_carrier.layout import FrameLayout
from icpm.waveform.single_carrier.pulse import Baseband
from icpm.waveform.single_carrier.search import MARGIN, Sync, baseband_at

# A frame is measured again if its carrier was so far off that it turned by more than this many
# cycles in a segment, or if a tone with more than this share of the noise power was left in it.
_TURN_TOLERANCE = 0.016
_TONE_TOLERANCE = 0.03
_MAX_ROUNDS = 4


class Reading(NamedTuple):
    """One frame as measured.

    Attributes:
        slots: The matched filter's output [receive antenna, slot].
        estimate: Their channel.
        sync: The frame's place, carrier and DC offset, corrected.
        step: The samples in a slot.
        closed: Whether the next preamble was found, and gave `step`.
    """

    slots: np.ndarray
    estimate: Estimate
    sync: Sync
    step: float
    closed: bool


def reach_of(layout: FrameLayout) -> int:
    """How many slots from a frame's start `read_frame` needs: up to the next preamble's end."""
    return layout.slots + layout.preamble_slots + layout.drift_slots + MARGIN


def read_frame(
    buffer: SampleBuffer, sps: int, layout: FrameLayout, sync: Sync, usual_step: float
) -> Reading:
    """Measure the frame at `sync`. Without a next preamble, a slot is `usual_step` samples."""
    first, length = int(sync.position), reach_of(layout) - MARGIN
    origin = first - MARGIN * sps
    rough, leak = sync.position - origin, 0j
    tolerance = _TURN_TOLERANCE / layout.longest_segment
    for attempt in range(_MAX_ROUNDS):
        band = baseband_at(buffer, first, length, sps, sync.frequency, sync.dc_offset)
        start = rough if sync.tracked and attempt == 0 else _start(band, rough, layout)
        end = locate(band, start + layout.slots * sps, layout.drift_slots, layout.preamble)
        step = usual_step if end is None else (end - start) / layout.slots
        # A preamble is located by its middle, as if the clock were right.
        true_start = start - (step - sps) * (layout.preamble_slots - 1) / 2
        slots = band.read(true_start, step, layout.slots + layout.preamble_slots)
        if attempt > 0:
            slots -= leak
        estimator = estimator_for(layout, end is not None)
        estimate, errors = estimator.estimate(slots)
        # Taking the carrier away turned what is left of the DC offset into a tone, and any
        # carrier that leaks from the transmitter into nearly a constant.
        dc_tone = -sync.frequency * step / sps, -sync.frequency * true_start / sps
        tones = fit_tones(errors, estimator.known_slots, (dc_tone, (estimate.frequency, 0.0)))
        frequency, dc_offset = sync.frequency + estimate.frequency, sync.dc_offset + tones[0]
        sync = Sync(origin + start, frequency, dc_offset, layout.ostbc, sync.tracked)
        if abs(estimate.frequency) <= tolerance and _are_faint(tones, estimate.noise):
            break
        leak = leak + tones[1][:, None]
    return Reading(slots, estimate, sync, step, end is not None)


def _are_faint(tones: np.ndarray, noise: np.ndarray) -> bool:
    return all(
        abs(amplitude) ** 2 <= _TONE_TOLERANCE * level
        for tone in tones.tolist()
        for amplitude, level in zip(tone, noise.tolist(), strict=True)
    )


def _start(band: Baseband, rough: float, layout: FrameLayout) -> float:
    exact = locate(band, rough, 1, layout.preamble)
    return rough if exact is None else exact
