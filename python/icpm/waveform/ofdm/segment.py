"""Reading a frame's body, one segment of up to about 128 OFDM symbols at a time.

A segment is measured as a whole and then read, so there is no loop to pull in. It hands the next
only where it ended, and at which carrier and clock.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from icpm.compiled import kernel
from icpm.waveform.ofdm import estimation, noise, tracking, windows
from icpm.waveform.ofdm.dc_offset import DcOffset
from icpm.waveform.ofdm.equaliser import equalise
from icpm.waveform.ofdm.estimation import Channel
from icpm.waveform.ofdm.excision import MARGIN, Excised, excise
from icpm.waveform.ofdm.layout import TAPER, Layout

_MAX_SYMBOLS = 128
_MAX_PERIODS = 40_000
# The windows are cut again if the clock turns out to have moved them by more, in periods.
_MAX_SLIP = 0.75


@dataclass(frozen=True)
class Track:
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


@dataclass(frozen=True)
class Reading:
    """What was measured on a segment. Powers are a cell's, summed over the antennas.

    Attributes:
        track: Where the segment ended.
        frequency: The mean carrier offset in cycles a sample.
        signal: The power of the signal.
        noise: That of the noise on most cells.
        error: That of noise, interference and the estimates' errors, over all cells.
        response: The signal's power on each carrier of the comb.
    """

    track: Track
    frequency: float
    signal: float
    noise: float
    error: float
    response: np.ndarray


def segment_bounds(layout: Layout, body_symbols: int) -> list[int]:
    """The first symbol of each segment, and the end. Each has two cycles of pilots or more."""
    symbols = layout.blocks(body_symbols) * layout.slots
    cycles, longest = symbols // layout.cycle, min(_MAX_SYMBOLS, _MAX_PERIODS // layout.pitch)
    count = min(-(-symbols // longest), cycles // 2)
    return [cycles * index // count * layout.cycle for index in range(count)] + [symbols]


def segment_reach(layout: Layout, symbols: int) -> int:
    """How many samples past its start a segment may need."""
    return math.ceil(2 * symbols * layout.pitch * (1 + 2 * tracking.MAX_CLOCK_ERROR)) + MARGIN


class SegmentReader:
    """Turns segments into cells and SNRs. It remembers nothing but the DC offset."""

    def __init__(self, antennas: int) -> None:
        self._dc_offset = DcOffset(antennas)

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
        size, count = 2 * layout.fft_size, len(symbols)
        means, powers = windows.measure(
            samples, np.rint(_window_times(track, layout, count)).astype(np.int64), size
        )
        self._dc_offset.update(means)
        source = _Source(samples, 0, self._dc_offset.values, powers, None)
        may_excise, may_retime = True, True
        while True:
            if track.interfered and may_excise:
                source, may_excise = self._excised(samples, track, layout, count), False
            grid = _transform(source, track, layout, count)
            if may_excise and _has_strong_bins(layout, grid.powers):
                track = replace(track, interfered=True)
                continue
            pilots = tracking.take_pilots(
                grid.spectra, layout.pilot_carriers, layout.pilot_signs, symbols[0]
            )
            tracking.turn_back(pilots, layout.pilot_carriers, np.zeros(count), grid.slopes)
            motion = estimation.follow(layout, pilots, grid.kept, noise_ratios)
            if motion is None:
                return None
            limit = tracking.MAX_CLOCK_ERROR
            clock_error = min(limit, max(-limit, track.clock_error + motion.clock_error))
            if may_retime and abs(motion.clock_error) * count * layout.pitch > _MAX_SLIP:
                track, may_retime = replace(track, clock_error=clock_error), False
                continue
            slopes = estimation.clock_slopes(layout, motion.clock_error, count)
            tracking.turn_back(pilots, layout.pilot_carriers, motion.phases, slopes)
            channels, phases = estimation.estimate(layout, pilots, grid.kept, noise_ratios)
            if may_excise and any(each.carrier_ratios.max() > 6 for each in channels):
                track = replace(track, interfered=True)
                continue
            break

        phases += motion.phases
        noises = [
            self._column_noise(layout, source, grid, rx, each) for rx, each in enumerate(channels)
        ]
        for columns, channel in zip(noises, channels, strict=True):
            columns += 2 * aliased * channel.power
        equalise(
            layout, grid.spectra, grid.kept, (phases, grid.slopes + slopes), channels, noises, out
        )
        turning = (phases[-1] - phases[0]) / (2 * layout.pitch * (count - 1))
        ending = Track(
            track.position + 2 * count * layout.pitch / (1 + clock_error),
            grid.frequencies[-1] + turning,
            clock_error,
            source.excised is not None and source.excised.interfered,
        )
        return _summary(
            layout, grid, channels, noises, ending, grid.frequencies[count // 2] + turning
        )

    def _excised(self, samples: np.ndarray, track: Track, layout: Layout, count: int) -> _Source:
        first = int(track.position) - MARGIN
        stretch = samples[:, first : int(track.position) + segment_reach(layout, count)]
        stretch = stretch - self._dc_offset.values[:, None].astype(np.complex64)
        excised = excise(stretch, track.frequency, (layout.edge + 1) / (2 * layout.fft_size))
        starts = np.rint(_window_times(track, layout, count)).astype(np.int64) - first
        powers = windows.measure(excised.samples, starts, 2 * layout.fft_size)[1]
        return _Source(excised.samples, first, np.zeros(len(samples), complex), powers, excised)

    def _column_noise(
        self, layout: Layout, source: _Source, grid: _Grid, rx: int, channel: Channel
    ) -> np.ndarray:
        """The measured noise of each column, plus what removing tones and DC is known to cost."""
        size, comb = 2 * layout.fft_size, channel.floor * channel.carrier_ratios
        powers = grid.powers[rx]
        if channel.symbol_ratios.max() > 2.5:
            weights = grid.kept[rx] / np.maximum(channel.symbol_ratios, 1) ** 2
            powers = noise.bin_powers(grid.spectra[rx], weights / (weights.sum() + 1e-30))
        symbols = max(float(grid.kept[rx].sum()), 1.0)
        columns = noise.column_noise(comb, layout.comb_spacing, powers, channel.gains, symbols)
        centre = grid.frequencies[len(grid.frequencies) // 2]
        if dc_error := self._dc_offset.errors[rx] * (size * grid.scales[rx]) ** 2:
            columns += (
                dc_error * np.sinc(np.arange(-layout.edge, layout.edge + 1) + centre * size) ** 2
            )
        if source.excised is not None and len(notches := source.excised.notches[rx]):
            places = ((notches - centre + 0.5) % 1 - 0.5) * size + layout.edge
            lost = np.bincount(np.rint(2 * places).astype(int).clip(0)) * size / source.excised.bins
            where = np.flatnonzero(lost)
            spread = lost[where] @ np.sinc(np.arange(layout.columns) - where[:, None] / 2) ** 2
            columns += spread / np.maximum(1 - spread, 0.05) * _powers(channel)
        return columns


@dataclass(frozen=True)
class _Source:
    """Samples to cut windows from, which begin at sample `origin`; and the windows' powers."""

    samples: np.ndarray
    origin: int
    dc_offsets: np.ndarray
    powers: np.ndarray
    excised: Excised | None


@dataclass(frozen=True)
class _Grid:
    """A segment's spectra [antenna, symbol, bin], and how they were made.

    Attributes:
        kept: [antenna, symbol], the share of samples that were not blanked.
        scales: What each antenna's samples were multiplied by.
        powers: [antenna, bin], the mean over the symbols.
        slopes: Each symbol's phase slope in turns a carrier, from where its window was cut.
        frequencies: The carrier that was taken off each symbol, in cycles a sample.
    """

    spectra: np.ndarray
    kept: np.ndarray
    scales: np.ndarray
    powers: list[np.ndarray]
    slopes: np.ndarray
    frequencies: np.ndarray


def _window_times(track: Track, layout: Layout, count: int) -> np.ndarray:
    """Where each FFT window should begin: in the middle of the guard."""
    periods = np.arange(count) * layout.pitch + (TAPER + layout.guard / 2)
    return track.position + periods * (2 / (1 + track.clock_error))


def _transform(source: _Source, track: Track, layout: Layout, count: int) -> _Grid:
    size, times = 2 * layout.fft_size, _window_times(track, layout, count) - source.origin
    starts = np.rint(times).astype(np.int64)
    likeness = windows.prefix_correlation(
        source.samples, starts - layout.guard, 2 * layout.guard, size, source.dc_offsets
    )
    turns, frequencies = _carrier_course(likeness, starts, size, track.frequency)
    cut, blanked, scales = windows.cut(
        source.samples, starts, size, turns, frequencies, source.dc_offsets, source.powers
    )
    spectra, even = scipy.fft.fft(cut, overwrite_x=True), np.full(count, 1 / count)
    powers = [noise.bin_powers(each, even) for each in spectra]
    return _Grid(
        spectra, 1 - blanked, scales, powers, (starts - times - layout.guard) / size, frequencies
    )


@kernel
def _carrier_course(
    likeness: np.ndarray, starts: np.ndarray, size: int, frequency: float
) -> tuple[np.ndarray, np.ndarray]:
    """The carrier's phase and frequency at each window, from the prefixes (van de Beek and others).

    The guess `frequency` is corrected, and a drift is added, only as far as they are significant.
    """
    count, total = len(starts), 0j
    middle = (starts[0] + starts[-1]) / 2
    for value in likeness:
        total += value
    size_of_total = abs(total) + 1e-30
    scatter = moment = lever = 1e-30
    for index in range(count):
        error = (likeness[index] * total.conjugate()).imag / size_of_total**2
        arm = starts[index] - middle
        scatter, moment, lever = scatter + error**2, moment + arm * error, lever + arm * arm / count
    offset = cmath.phase(total * cmath.exp(-2j * np.pi * frequency * size))
    drift = 0.0
    if scatter < 0.1:
        frequency += offset * max(0.0, 1 - scatter / (offset**2 + 1e-30)) / (2 * np.pi * size)
        drift = moment / lever * max(0.0, 1 - 6 * scatter * lever / moment**2) / (2 * np.pi * size)
    turns, frequencies = np.empty(count), np.empty(count)
    for index in range(count):
        time = starts[index] - middle
        turns[index] = (frequency + drift * time / 2) * time
        frequencies[index] = frequency + drift * (time + size / 2)
    return turns, frequencies


def _has_strong_bins(layout: Layout, powers: list[np.ndarray]) -> bool:
    """Whether a tone within the band, or anything outside it, is strong enough to leak."""
    return any(_strong_bins(each, layout.edge) for each in powers)


@kernel
def _strong_bins(powers: np.ndarray, edge: int) -> bool:
    size, inside, peak = len(powers), 0.0, 0.0
    for carrier in range(-edge, edge + 1):
        inside, peak = inside + powers[carrier] / (2 * edge + 1), max(peak, powers[carrier])
    outside = outside_peak = 0.0
    for index in range(edge + 3, size - edge - 2):
        outside, outside_peak = outside + powers[index], max(outside_peak, powers[index])
    outside /= size - 2 * edge - 5
    return peak > 12 * inside or outside > 1.5 * inside or outside_peak > max(inside, 6 * outside)


def _powers(channel: Channel) -> np.ndarray:
    """The power of each column's cells, without noise."""
    gains = channel.gains.view(np.float32)
    squares = np.einsum("tak,tak->k", gains, gains) / gains.shape[1]
    return squares[::2] + squares[1::2]


def _summary(
    layout: Layout,
    grid: _Grid,
    channels: list[Channel],
    noises: list[np.ndarray],
    ending: Track,
    frequency: float,
) -> Reading:
    response, floor, error = np.zeros(layout.columns), 0.0, 0.0
    for channel, columns, scale in zip(channels, noises, grid.scales.tolist(), strict=True):
        response += _powers(channel) / np.float64(scale**2)
        floor += channel.floor / scale**2
        bursts = channel.floor * (channel.symbol_ratios.sum() / len(channel.symbol_ratios) - 1)
        error += ((columns + channel.errors).sum() / layout.columns + bursts) / scale**2
    signal = float(response.sum()) / layout.columns
    return Reading(ending, float(frequency), signal, floor, error, response[:: layout.comb_spacing])
