"""A segment's carrier, clock and phase, all found before its channel is known."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from icpm.compiled import stage, subroutine
from icpm.waveform.ofdm import noise, tracking, windows
from icpm.waveform.ofdm.dc_offset import DcOffset, learn_dc_offset
from icpm.waveform.ofdm.layout import TAPER
from icpm.waveform.ofdm.tables import Tables

#: The largest clock error that is looked for.
MAX_CLOCK_ERROR = 500e-6
# What the clock error is expected to be within, which decides when a short frame shows too little.
_USUAL_CLOCK_ERROR = 100e-6
# A channel that stays still for fewer cycles than this is fading fast.
_FADING_CYCLES = 4
# Pilots are there if they repeat so well that noise would do that with a chance of exp(−margin).
_PRESENCE_MARGIN = 12.0
# A short frame has too few for that, and gets the benefit of the doubt from this coherence on.
_PRESENT_COHERENCE = 0.1


class Spectra(NamedTuple):
    """The spectra of a segment's FFT windows.

    Attributes:
        values: complex64 [antenna, symbol, column], padded with a few bins beyond the band.
        kept: [antenna, symbol], the share of samples that were not blanked.
        scales: What each antenna's samples were multiplied by.
        powers: float32 [antenna, bin], the mean over the symbols, within the band and outside it.
        slopes: Each symbol's phase slope in turns a carrier, from where its window was cut.
        frequency: The carrier that was taken off in the middle, in cycles a sample.
        last_frequency: That at the end.
    """

    values: np.ndarray
    kept: np.ndarray
    scales: np.ndarray
    powers: np.ndarray
    slopes: np.ndarray
    frequency: float
    last_frequency: float


class Motion(NamedTuple):
    """How a segment's symbols are turned.

    Attributes:
        present: Whether there are pilots at all. If not, the rest means nothing.
        clock_error: The fraction by which symbols came faster than the windows were cut.
        phases: Each symbol's common phase, in turns.
        slopes: Each symbol's whole phase slope, in turns a carrier.
        pilots: complex64 [antenna, symbol, pilot], with both taken off.
    """

    present: bool
    clock_error: float
    phases: np.ndarray
    slopes: np.ndarray
    pilots: np.ndarray


@stage
def cut_segment(
    samples: np.ndarray,
    origin: int,
    position: float,
    frequency: float,
    clock_error: float,
    count: int,
    tables: Tables,
    dc_offset: DcOffset,
    learn: bool,
) -> Spectra:
    """The spectra of `count` symbols from sample `position`, each in the middle of its guard.

    `samples` begins at sample `origin`. Only whole numbers count from there, or rounding would
    depend on how the stream was cut.
    """
    size, starts, slopes = 2 * tables.fft_size, np.empty(count, np.int64), np.empty(count)
    prefixes = np.empty(count, np.int64)
    for symbol in range(count):
        time = position + (2 * (symbol * tables.pitch + TAPER) + tables.guard) / (1 + clock_error)
        starts[symbol] = math.floor(time + 0.5) - origin
        prefixes[symbol] = starts[symbol] - tables.guard
        slopes[symbol] = (prefixes[symbol] + origin - time) / size
    means, powers = windows.measure(samples, starts, size)
    if learn:
        learn_dc_offset(dc_offset, means)
    likeness = windows.prefix_correlation(
        samples, prefixes, 2 * tables.guard, size, dc_offset.values
    )
    turns, frequencies = _carrier_course(likeness, starts, size, frequency)
    values, kept, scales, bins = windows.transform(
        samples, starts, size, tables.edge, turns, frequencies, dc_offset.values, powers
    )
    return Spectra(values, kept, scales, bins, slopes, frequencies[count // 2], frequencies[-1])


@stage
def follow(spectra: Spectra, first: int, tables: Tables, noise_ratios: np.ndarray) -> Motion:
    """The clock and the phase of a segment that begins at the frame's symbol `first`."""
    symbols, carriers = spectra.values.shape[1], tables.pilot_carriers
    pilots = tracking.take_pilots(spectra.values, tables.pilot_columns, tables.pilot_signs, first)
    steadied, still = tracking.limited(pilots), np.zeros(symbols)
    tracking.turn_back(steadied, carriers, still, spectra.slopes)
    present, rate, phases = _clock_and_rough_phases(steadied, tables)
    _refine_phases(steadied, spectra.kept, carriers, noise_ratios, phases)
    slopes = tracking.ramp(symbols, rate)
    tracking.add_to(slopes, spectra.slopes)
    tracking.turn_back(pilots, carriers, phases, slopes)
    return Motion(present, rate * tables.fft_size / tables.pitch, phases, slopes, pilots)


@stage
def _clock_and_rough_phases(pilots: np.ndarray, tables: Tables) -> tuple[bool, float, np.ndarray]:
    """(whether pilots are there, their slope's rate, their phases), which are taken off them."""
    carriers, (antennas, symbols, count) = tables.pilot_carriers, pilots.shape
    cycle, per_error, still = len(carriers), tables.pitch / tables.fft_size, np.zeros(symbols)
    rate, variance, coherence = tracking.slope_rate(
        pilots, carriers, cycle, MAX_CLOCK_ERROR * per_error
    )
    chance = _PRESENCE_MARGIN / (antennas * count * (symbols - cycle))
    if not coherence > min(math.sqrt(chance), _PRESENT_COHERENCE):
        return False, 0.0, still
    rate /= 1 + variance / (_USUAL_CLOCK_ERROR * per_error) ** 2
    tracking.turn_back(pilots, carriers, still, tracking.ramp(symbols, rate))
    phases = tracking.rough_phases(pilots, cycle)
    tracking.turn_evenly(pilots, phases)

    # Pilots far apart tell the clock much better, unless the channel has changed between them.
    lag = symbols // (2 * cycle) * cycle
    if lag > cycle:
        reach = 3 * min(math.sqrt(variance), _USUAL_CLOCK_ERROR * per_error)
        rest, _, far_coherence = tracking.slope_rate(pilots, carriers, lag, reach)
        if far_coherence > 0.7 * coherence:
            rate += rest
            tracking.turn_back(pilots, carriers, still, tracking.ramp(symbols, rest))
    return True, rate, phases


@stage
def _refine_phases(
    pilots: np.ndarray,
    kept: np.ndarray,
    carriers: np.ndarray,
    noise_ratios: np.ndarray,
    phases: np.ndarray,
) -> None:
    """Correct `phases` symbol by symbol, against as many cycles as the channel stays still for."""
    cycle, total, moving = len(carriers), 0.0, 0.0
    for antenna in range(len(pilots)):
        power, _, rate = noise.fading(pilots[antenna], kept[antenna], cycle, noise_ratios[antenna])
        total, moving = total + power, moving + power * rate
    reach = int(0.35 / cycle / math.sqrt(moving / total + 1e-9))
    if reach < _FADING_CYCLES:
        # Fading turns the phase too, abruptly in a null. Unless there is phase noise as well, the
        # channel is smoother with that left in, and only the carrier's drift taken off.
        drift, back, drifting = tracking.parabola(phases), np.empty(len(phases)), pilots.copy()
        for symbol in range(len(back)):
            back[symbol] = drift[symbol] - phases[symbol]
        tracking.turn_evenly(drifting, back)
        if tracking.roughness(drifting, cycle) < tracking.roughness(pilots, cycle):
            tracking.add_to(phases, back)
            return
    if reach > 0:
        errors, variances = tracking.phase_errors(
            pilots, tracking.neighbour_means(pilots, cycle, reach)
        )
        tracking.add_to(errors, phases)
        phases[:] = 0
        tracking.add_to(phases, tracking.smooth_phases(errors, variances))


@subroutine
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
    offset = cmath.phase(total * cmath.rect(1.0, -2 * np.pi * frequency * size))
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


@subroutine
def has_strong_bins(powers: np.ndarray, edge: int) -> bool:
    """Whether a tone, or something outside the band, is strong enough to leak."""
    size, inside, peak = len(powers), 0.0, 0.0
    for carrier in range(-edge, edge + 1):
        inside, peak = inside + powers[carrier] / (2 * edge + 1), max(peak, powers[carrier])
    outside = outside_peak = 0.0
    for index in range(edge + 3, size - edge - 2):
        outside, outside_peak = outside + powers[index], max(outside_peak, powers[index])
    outside /= size - 2 * edge - 5
    return peak > 12 * inside or outside > 1.5 * inside or outside_peak > max(inside, 6 * outside)
