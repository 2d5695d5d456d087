"""Reading one frame whose place is roughly known: timing, clock, carrier, channel and symbols."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from icpm.compiled import kernel
from icpm.waveform.sample_buffer import SampleBuffer
from icpm.waveform.single_carrier.detection import TRACKING_MARGIN, locate
from icpm.waveform.single_carrier.equaliser import equalise, equalise_one_path
from icpm.waveform.single_carrier.estimation import Estimate, known_slots
from icpm.waveform.single_carrier.fitting import KnownSlots, fit_channel, fit_tone, link_quality
from icpm.waveform.single_carrier.layout import FrameLayout
from icpm.waveform.single_carrier.matched_filter import Baseband, matched_filter
from icpm.waveform.single_carrier.search import MARGIN, Sync, baseband_at
from icpm.waveform.single_carrier.timing import best_timing

# A frame is measured again if its carrier was so far off that it turned by more than this many
# cycles in a segment, or if a tone with more than this share of the noise power was left in it.
_TURN_TOLERANCE = 0.016
_TONE_TOLERANCE = 0.03
_MAX_ROUNDS = 4


class Reading(NamedTuple):
    """One frame as measured.

    Attributes:
        slots: The matched filter's output [receive antenna, slot].
        symbols: Those of all segments, equalised.
        snrs: The linear SNR of each.
        sync: The frame's place, carrier and DC offset, corrected.
        step: The samples in a slot.
        closed: Whether the next preamble was found, and gave `step`.
        snr: The mean linear Es/N0 at a receive antenna.
        evm: The error of the symbols after combining, over their amplitude.
    """

    slots: np.ndarray
    symbols: np.ndarray
    snrs: np.ndarray
    sync: Sync
    step: float
    closed: bool
    snr: float
    evm: float


def reach_of(layout: FrameLayout) -> int:
    """How many slots from a frame's start `read_frame` needs: up to the next preamble's end."""
    return layout.slots + layout.preamble_slots + layout.drift_slots + MARGIN


class _Tables(NamedTuple):
    """The attributes of a `FrameLayout` with the same names, for the kernel."""

    preamble: np.ndarray
    slots: int
    drift_slots: int
    segment_bounds: np.ndarray
    segment_starts: np.ndarray
    scrambler: np.ndarray
    group: int


@lru_cache(maxsize=8)
def _tables(layout: FrameLayout, closed: bool) -> tuple[_Tables, KnownSlots, float]:
    tables = _Tables._make(getattr(layout, name) for name in _Tables._fields)
    return tables, known_slots(layout, closed), layout.ostbc.symbol_energy


def read_frame(
    buffer: SampleBuffer, sps: int, layout: FrameLayout, sync: Sync, usual_step: float
) -> Reading:
    """Read the frame at `sync`. Without a next preamble, a slot is `usual_step` samples."""
    first, length = int(sync.position), reach_of(layout) - MARGIN
    origin = first - MARGIN * sps
    rough, leak = sync.position - origin, np.zeros(len(buffer.samples), complex)
    tolerance = _TURN_TOLERANCE / layout.longest_segment
    for attempt in range(_MAX_ROUNDS):
        band = baseband_at(buffer, first, length, sps, sync.frequency, sync.dc_offset)
        start = rough if sync.tracked and attempt == 0 else _start(band, rough, layout)
        found = _measure(band, start, math.nan, leak, *_tables(layout, True))
        closed = found is not None
        found = found or _measure(band, start, float(usual_step), leak, *_tables(layout, False))
        assert found is not None
        slots, symbols, snrs, gains, noise, dc_offset, (step, offset, tones, snr, evm) = found
        sync = Sync(origin + start, sync.frequency + offset, dc_offset, layout.ostbc, sync.tracked)
        if abs(offset) <= tolerance and tones <= _TONE_TOLERANCE:
            break
    if not len(symbols):
        symbols, snrs = equalise(slots, Estimate(offset, gains, noise), layout)
    return Reading(slots, symbols, snrs, sync, step, closed, snr, evm)


@kernel
def _measure(
    band: Baseband,
    start: float,
    step: float,
    leak: np.ndarray,
    layout: _Tables,
    known: KnownSlots,
    symbol_energy: float,
) -> tuple[Any, ...] | None:
    """Read the slots less each antenna's `leak`, and add to that what is left of it.

    If `step` is NaN it is taken from the next preamble, without which the result is None. Returned
    are the slots; their symbols and SNRs, if there is one antenna at each end; the gains, the noise
    and the corrected DC offset; and (step, carrier offset, strongest tone over noise, SNR, EVM).
    """
    sps, preamble = band.taps.shape[1], layout.preamble
    if np.isnan(step):
        due = start + layout.slots * sps
        end = best_timing(band, due, layout.drift_slots, preamble, TRACKING_MARGIN)
        if np.isnan(end):
            return None
        step = (end - start) / layout.slots
    # A preamble is located by its middle, as if the clock were right.
    start -= (step - sps) * (preamble.shape[1] - 1) / 2
    count = layout.slots + preamble.shape[1]
    slots = matched_filter(band, start, step, count)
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
    symbols, snrs = np.empty(0, np.complex64), np.empty(0, np.float32)
    if len(slots) == len(preamble) == 1:
        bounds, starts, signs = layout.segment_bounds, layout.segment_starts, layout.scrambler
        symbols, snrs = equalise_one_path(slots, bounds, starts, signs, gains, noise, layout.group)
    return slots, symbols, snrs, gains, noise, dc_offset, (step, frequency, tones, snr, evm)


def _start(band: Baseband, rough: float, layout: FrameLayout) -> float:
    exact = locate(band, rough, 1, layout.preamble)
    return rough if exact is None else exact
