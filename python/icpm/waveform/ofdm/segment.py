"""Reading a frame's body, one segment of up to about 128 OFDM symbols at a time.

A segment is measured as a whole and then read, so there is no loop to pull in. It hands the next
only where it ended, and at which carrier and clock.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from icpm.waveform.ofdm.dc_offset import unknown_dc_offset
from icpm.waveform.ofdm.equaliser import Totals, equalise
from icpm.waveform.ofdm.estimation import estimate
from icpm.waveform.ofdm.excision import MARGIN, Excised, excise
from icpm.waveform.ofdm.layout import Layout
from icpm.waveform.ofdm.synchronisation import MAX_CLOCK_ERROR, Windows, cut_segment, follow
from icpm.waveform.ofdm.tables import tables_for

_MAX_SYMBOLS = 128
_MAX_PERIODS = 40_000
# The windows are cut again if the clock turns out to have moved them by more, in periods.
_MAX_SLIP = 0.75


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


def segment_bounds(layout: Layout, body_symbols: int) -> list[int]:
    """The first symbol of each segment, and the end. Each has two cycles of pilots or more."""
    symbols = layout.blocks(body_symbols) * layout.slots
    cycles, longest = symbols // layout.cycle, min(_MAX_SYMBOLS, _MAX_PERIODS // layout.pitch)
    count = min(-(-symbols // longest), cycles // 2)
    return [cycles * index // count * layout.cycle for index in range(count)] + [symbols]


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
        track: Track,
        layout: Layout,
        symbols: range,
        noise_ratios: np.ndarray,
        aliased: float,
        out: tuple[np.ndarray, np.ndarray],
    ) -> Reading | None:
        """Read these `symbols` of a frame into `out`; None if the signal has gone.

        `samples` must reach from `MARGIN` before the track's position to `segment_reach` after it.
        `noise_ratios` and `aliased` come from the preamble: the share of noise in each antenna's
        power, and the share of paths that are too late for the pilots to place.
        """
        position, frequency, clock_error, must_excise = track
        tables, count = tables_for(layout), len(symbols)
        start, dc_offset, excised, may_retime = position, self._dc_offset, None, True

        def cut(learn_dc: bool = False) -> Windows:
            return cut_segment(
                samples, start, frequency, clock_error, count, tables, dc_offset, learn_dc
            )

        # A clean signal takes one turn of this loop. Interference and a new clock each add one.
        windows = cut(learn_dc=True)
        while True:
            if must_excise:
                first = int(position) - MARGIN
                stretch = samples[:, first : int(position) + segment_reach(layout, count)]
                stretch = stretch - dc_offset.values[:, None].astype(np.complex64)
                excised = excise(stretch, frequency, (layout.edge + 1) / (2 * layout.fft_size))
                samples, start, dc_offset = excised.samples, position - first, self._no_dc_offset
                windows = cut()
            spectra = Windows(scipy.fft.fft(windows.values, overwrite_x=True), *windows[1:])
            motion = follow(spectra, symbols[0], tables, noise_ratios)
            must_excise = motion.has_strong_bins and excised is None
            if must_excise:
                continue
            if not motion.present:
                return None
            clock_error += motion.clock_error
            clock_error = min(MAX_CLOCK_ERROR, max(-MAX_CLOCK_ERROR, clock_error))
            if may_retime and abs(motion.clock_error) * count * layout.pitch > _MAX_SLIP:
                windows, may_retime = cut(), False
                continue
            channel, has_noisy_carriers = estimate(motion, spectra.kept, tables, noise_ratios)
            must_excise = has_noisy_carriers and excised is None
            if not must_excise:
                break

        lost = np.full((len(samples), layout.columns), 2 * aliased)
        if excised is not None:
            lost += _notch_losses(excised, layout, spectra.frequency)
        totals = equalise(spectra, motion, channel, tables, lost, self._dc_offset.errors, *out)
        turning = float(motion.phases[-1] - motion.phases[0]) / (2 * layout.pitch * (count - 1))
        ending = Track(
            position + 2 * count * layout.pitch / (1 + clock_error),
            spectra.last_frequency + turning,
            clock_error,
            excised is not None and excised.interfered,
        )
        return Reading(ending, spectra.frequency + turning, totals)


def _notch_losses(excised: Excised, layout: Layout, frequency: float) -> np.ndarray:
    """[antenna, column]: the noise that notches make of the signal, over what they leave of it."""
    size, losses = 2 * layout.fft_size, np.zeros((len(excised.notches), layout.columns))
    for row, notches in zip(losses, excised.notches, strict=True):
        columns = ((notches - frequency + 0.5) % 1 - 0.5) * size + layout.edge
        halves, counts = np.unique(np.rint(2 * columns), return_counts=True)
        row[:] = counts @ np.sinc(np.arange(layout.columns) - halves[:, None] / 2) ** 2
    losses *= size / excised.bins
    return losses / np.maximum(1 - losses, 0.05)
