"""Measuring one frame whose place is roughly known: timing, clock, carrier and channel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from icpm.compiled import kernel
from icpm.waveform.sample_buffer import SampleBuffer
from icpm.waveform.single_carrier.detection import locate
from icpm.waveform.single_carrier.estimation import Estimate, known_slots
from icpm.waveform.single_carrier.fitting import KnownSlots, fit_channel, fit_tone, link_quality
from icpm.waveform.single_carrier.layout import FrameLayout
from icpm.waveform.single_carrier.matched_filter import Baseband, matched_filter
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
        snr: The mean linear Es/N0 at a receive antenna.
        evm: The error of the symbols after combining, over their amplitude.
    """

    slots: np.ndarray
    estimate: Estimate
    sync: Sync
    step: float
    closed: bool
    snr: float
    evm: float


def reach_of(layout: FrameLayout) -> int:
    """How many slots from a frame's start `read_frame` needs: up to the next preamble's end."""
    return layout.slots + layout.preamble_slots + layout.drift_slots + MARGIN


def read_frame(
    buffer: SampleBuffer, sps: int, layout: FrameLayout, sync: Sync, usual_step: float
) -> Reading:
    """Measure the frame at `sync`. Without a next preamble, a slot is `usual_step` samples."""
    first, length = int(sync.position), reach_of(layout) - MARGIN
    origin = first - MARGIN * sps
    rough, leak = sync.position - origin, np.zeros(len(buffer.samples), complex)
    tolerance = _TURN_TOLERANCE / layout.longest_segment
    for attempt in range(_MAX_ROUNDS):
        band = baseband_at(buffer, first, length, sps, sync.frequency, sync.dc_offset)
        start = rough if sync.tracked and attempt == 0 else _start(band, rough, layout)
        end = locate(band, start + layout.slots * sps, layout.drift_slots, layout.preamble)
        step = usual_step if end is None else (end - start) / layout.slots
        # A preamble is located by its middle, as if the clock were right.
        true_start = start - (step - sps) * (layout.preamble_slots - 1) / 2
        known, count = known_slots(layout, end is not None), layout.slots + layout.preamble_slots
        slots, offset, gains, noise, dc_offset, tones, snr, evm = _measure(
            band, true_start, float(step), count, known, layout.ostbc.symbol_energy, leak
        )
        sync = Sync(origin + start, sync.frequency + offset, dc_offset, layout.ostbc, sync.tracked)
        if abs(offset) <= tolerance and tones <= _TONE_TOLERANCE:
            break
    return Reading(slots, Estimate(offset, gains, noise), sync, step, end is not None, snr, evm)


@kernel
def _measure(
    band: Baseband,
    start: float,
    step: float,
    count: int,
    known: KnownSlots,
    symbol_energy: float,
    leak: np.ndarray,
) -> tuple[np.ndarray, float, np.ndarray, np.ndarray, np.ndarray, float, float, float]:
    """Read `count` slots less each antenna's `leak`, and add to that what is left of it.

    Returns the slots, the three parts of their Estimate, the corrected DC offset, the power of the
    strongest tone over the noise, the SNR and the EVM.
    """
    slots, sps = matched_filter(band, start, step, count), band.taps.shape[1]
    for antenna in range(len(slots)):
        if leak[antenna] != 0:
            for slot in range(count):
                slots[antenna, slot] -= leak[antenna]
    frequency, gains, noise, errors = fit_channel(slots, known)
    # Taking the carrier away turned what is left of the DC offset into a tone, and any carrier
    # that leaks from the transmitter into nearly a constant.
    dc_offset, leaked, tones = np.empty_like(leak), np.empty_like(leak), 0.0
    turn = -band.frequency / sps
    fit_tone(errors, known.starts, turn * step, turn * start, dc_offset)
    fit_tone(errors, known.starts, frequency, 0.0, leaked)
    for antenna in range(len(slots)):
        tones = max(tones, max(abs(dc_offset[antenna]), abs(leaked[antenna])) ** 2 / noise[antenna])
        dc_offset[antenna] += band.dc_offset[antenna]
        leak[antenna] += leaked[antenna]
    snr, evm = link_quality(gains, noise, symbol_energy)
    return slots, frequency, gains, noise, dc_offset, tones, snr, evm


def _start(band: Baseband, rough: float, layout: FrameLayout) -> float:
    exact = locate(band, rough, 1, layout.preamble)
    return rough if exact is None else exact
