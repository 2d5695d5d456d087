"""Reading a frame's body, one segment of up to about 128 OFDM symbols at a time.

A segment is measured as a whole and then read, so there is no loop to pull in. It hands the next
only where it ended, and at which carrier and clock.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from icpm.compiled import summing_kernel
from icpm.waveform.ofdm.dc_offset import DcOffset, unknown_dc_offset
from icpm.waveform.ofdm.equaliser import Totals, equalise
from icpm.waveform.ofdm.estimation import estimate
from icpm.waveform.ofdm.excision import MARGIN, Excised, excise
from icpm.waveform.ofdm.interleaver import Body
from icpm.waveform.ofdm.layout import Layout
from icpm.waveform.ofdm.synchronisation import MAX_CLOCK_ERROR, cut_segment, follow, has_strong_bins
from icpm.waveform.ofdm.tables import Tables, tables_for

_MAX_SYMBOLS = 128
_MAX_PERIODS = 40_000
# The windows are cut again if the clock turns out to have moved them by more, in periods.
_MAX_SLIP = 0.75
# What came of reading a segment.
_READ, _GONE, _INTERFERED = range(3)


class Track(NamedTuple):
    """Where the receiver stands.

    Attributes:
        position: The sample at which the next symbol begins, over a path in the guard's middle.
        frequency: The carrier offset in cycles a sample.
        clock_error: The fraction by which symbols come faster than they should.
        interfered: Whether there is interference to excise.
    """

    position: float
    frequency: float
    clock_error: float = 0.0
    interfered: bool = False


class Reading(NamedTuple):
    """What was measured on a segment.

    Attributes:
        track: Where it ended.
        frequency: Its mean carrier offset, in cycles a sample.
        totals: Its powers.
    """

    track: Track
    frequency: float
    totals: Totals


@lru_cache(maxsize=16)
def segments_of(layout: Layout, body_symbols: int) -> tuple[range, ...]:
    """The OFDM symbols of each segment. Each has two cycles of pilots or more."""
    symbols = layout.blocks(body_symbols) * layout.slots
    cycles, longest = symbols // layout.cycle, min(_MAX_SYMBOLS, _MAX_PERIODS // layout.pitch)
    count = min(-(-symbols // longest), cycles // 2)
    firsts = [cycles * index // count * layout.cycle for index in range(count)]
    return tuple(map(range, firsts, [*firsts[1:], symbols]))


def segment_reach(layout: Layout, symbols: int) -> int:
    """How many samples past its start a segment may need."""
    return math.ceil(2 * symbols * layout.pitch * (1 + 2 * MAX_CLOCK_ERROR)) + MARGIN


class SegmentReader:
    """Turns segments into cells and SNRs. It remembers nothing but the DC offset."""

    def __init__(self, antennas: int) -> None:
        self._dc_offset, self._no_dc_offset = (unknown_dc_offset(antennas) for _ in range(2))

    def read(
        self,
        samples: np.ndarray,
        origin: int,
        track: Track,
        layout: Layout,
        symbols: range,
        noise_ratios: np.ndarray,
        aliased: float,
        body: Body,
    ) -> Reading | None:
        """Read these `symbols` of a frame into `body`; None if the signal has gone.

        `samples` begins at sample `origin`, and must reach from `MARGIN` before the track's
        position to `segment_reach` after it. `noise_ratios` and `aliased` come from the preamble:
        the share of noise in each antenna's power, and the share of paths that are too late for
        the pilots to place.
        """
        position, frequency, dc_offset = track.position, track.frequency, self._dc_offset
        count, lost = len(symbols), _no_losses(len(samples), layout.columns)
        segment = _Segment(symbols.start, count, noise_ratios, aliased, dc_offset.errors)
        frame = segment, tables_for(layout), body
        found = _read(samples, origin, track, dc_offset, True, lost, *frame)
        if interfered := found.outcome == _INTERFERED:
            first, last = int(position) - MARGIN, int(position) + segment_reach(layout, count)
            stretch = samples[:, first - origin : last - origin]
            stretch = stretch - dc_offset.values[:, None].astype(np.complex64)
            excised = excise(stretch, frequency, (layout.edge + 1) / (2 * layout.fft_size))
            lost, interfered = _notch_losses(excised, layout, frequency), excised.interfered
            track = Track(position, frequency, found.clock_error)
            found = _read(excised.samples, first, track, self._no_dc_offset, False, lost, *frame)
        if found.outcome == _GONE:
            return None
        end = position + 2 * count * layout.pitch / (1 + found.clock_error)
        ending = Track(end, found.last_frequency, found.clock_error, interfered)
        return Reading(ending, found.frequency, found.totals)


class _Segment(NamedTuple):
    """Its first symbol and their count, and what `equalise` is told of its noise."""

    first: int
    symbols: int
    noise_ratios: np.ndarray
    aliased: float
    dc_errors: np.ndarray


class _Found(NamedTuple):
    """Unless the segment was read, only the first two mean anything."""

    outcome: int
    clock_error: float
    frequency: float
    last_frequency: float
    totals: Totals


@summing_kernel
def _read(
    samples: np.ndarray,
    origin: int,
    track: Track,
    dc_offset: DcOffset,
    is_raw: bool,
    lost: np.ndarray,
    segment: _Segment,
    tables: Tables,
    body: Body,
) -> _Found:
    """Read the segment at `track`. `samples` begins at sample `origin`.

    If the samples are raw, the DC offset is learnt from them, and they are read only if there is
    no interference: none known of, and none found. Otherwise they have been excised.
    """
    start, frequency, clock_error, interfered = track
    first, count, noise_ratios, aliased, dc_errors = segment
    nothing = Totals(0.0, 0.0, 0.0, np.empty(0), np.empty(0))
    for attempt in range(2):  # a new clock takes a second
        learn = is_raw and attempt == 0
        spectra = cut_segment(
            samples, origin, start, frequency, clock_error, count, tables, dc_offset, learn
        )
        for powers in spectra.powers:
            if is_raw and (interfered or has_strong_bins(powers, tables.edge)):
                return _Found(_INTERFERED, clock_error, 0.0, 0.0, nothing)
        motion = follow(spectra, first, tables, noise_ratios)
        if not motion.present:
            return _Found(_GONE, clock_error, 0.0, 0.0, nothing)
        clock_error = min(MAX_CLOCK_ERROR, max(-MAX_CLOCK_ERROR, clock_error + motion.clock_error))
        if abs(motion.clock_error) * count * tables.pitch <= _MAX_SLIP:
            break
    width = spectra.values.shape[2]
    channel, has_noisy_carriers = estimate(motion, spectra.kept, width, tables, noise_ratios)
    if is_raw and has_noisy_carriers:
        return _Found(_INTERFERED, clock_error, 0.0, 0.0, nothing)
    block = first // tables.walsh.shape[1]
    totals = equalise(spectra, motion, channel, tables, lost, aliased, dc_errors, body, block)
    turning = (motion.phases[-1] - motion.phases[0]) / (2 * tables.pitch * (count - 1))
    mean, last = spectra.frequency + turning, spectra.last_frequency + turning
    return _Found(_READ, clock_error, mean, last, totals)


@lru_cache(maxsize=16)
def _no_losses(antennas: int, columns: int) -> np.ndarray:
    return np.zeros((antennas, columns))


def _notch_losses(excised: Excised, layout: Layout, frequency: float) -> np.ndarray:
    """[antenna, column]: the noise that notches make of the signal, over what they leave of it."""
    size, losses = 2 * layout.fft_size, np.zeros((len(excised.notches), layout.columns))
    for row, notches in zip(losses, excised.notches, strict=True):
        columns = ((notches - frequency + 0.5) % 1 - 0.5) * size + layout.edge
        halves, counts = np.unique(np.rint(2 * columns), return_counts=True)
        row[:] = counts @ np.sinc(np.arange(layout.columns) - halves[:, None] / 2) ** 2
    losses *= size / excised.bins
    return losses / np.maximum(1 - losses, 0.05)
