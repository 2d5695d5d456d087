"""Following the clock and the carrier's phase through a segment, from its pilots.

`pilots` is complex64 [antenna, symbol, pilot], with the known signs taken off. Those a *cycle*
apart share a carrier and a Walsh row, so they can be compared before the channel is known. Phases
are in turns.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from icpm.compiled import subroutine
from icpm.vector_math import f32, phasor
from icpm.waveform.statistics import energy_of, inner_product, median, power_of, scaled


@subroutine
def take_pilots(
    spectra: np.ndarray, columns: np.ndarray, signs: np.ndarray, first: int
) -> np.ndarray:
    """The pilots of `spectra` [antenna, symbol, column], from the frame's symbol `first`."""
    antennas, symbols, _ = spectra.shape
    pilots = np.empty((antennas, symbols, columns.shape[1]), np.complex64)
    for antenna in range(antennas):
        for symbol in range(symbols):
            where, sign = columns[symbol % len(columns)], signs[(first + symbol) % len(signs)]
            for pilot in range(len(where)):
                heard = spectra[antenna, symbol, np.uint64(where[pilot])]
                pilots[antenna, symbol, pilot] = scaled(heard, sign[pilot])
    return pilots


@subroutine
def turn_back(
    pilots: np.ndarray, carriers: np.ndarray, phases: np.ndarray, slopes: np.ndarray
) -> None:
    """Take off each symbol's common phase, and its slope in turns a carrier, in place."""
    turns = np.empty(pilots.shape[1:], np.float32)
    for symbol in range(len(turns)):
        where = carriers[symbol % len(carriers)]
        phase, slope = f32(phases[symbol] - np.rint(phases[symbol])), f32(slopes[symbol])
        for pilot in range(len(where)):
            turns[symbol, pilot] = -phase - slope * f32(where[pilot])
    flat, rows = turns.reshape(-1), pilots.reshape(len(pilots), -1)
    for antenna in range(len(rows)):
        for index in range(len(flat)):
            rows[antenna, index] *= phasor(flat[index])


@subroutine
def turn_evenly(pilots: np.ndarray, phases: np.ndarray) -> None:
    """`turn_back` with no slopes."""
    turns = np.empty(len(phases), np.complex64)
    for symbol in range(len(phases)):
        turns[symbol] = phasor(-phases[symbol])
    for antenna in range(len(pilots)):
        for symbol in range(len(phases)):
            for pilot in range(pilots.shape[2]):
                pilots[antenna, symbol, pilot] *= turns[symbol]


@subroutine
def ramp(count: int, rate: float) -> np.ndarray:
    values = np.empty(count)
    for index in range(count):
        values[index] = rate * index
    return values


@subroutine
def add_to(total: np.ndarray, values: np.ndarray) -> None:
    for index in range(len(total)):
        total[index] += values[index]


@subroutine
def limited(pilots: np.ndarray) -> np.ndarray:
    """A copy in which unusually loud symbols count for less, as they hold a burst."""
    copy, powers = np.empty_like(pilots), np.empty(pilots.shape[1])
    for antenna in range(len(pilots)):
        mean = 0.0
        for symbol in range(len(powers)):
            powers[symbol] = energy_of(pilots[antenna, symbol])
            mean += powers[symbol] / len(powers)
        ceiling = 2 * max(median(powers), 0.05 * mean) + 1e-30
        for symbol in range(len(powers)):
            weight = f32(ceiling / max(ceiling, powers[symbol]))
            for pilot in range(pilots.shape[2]):
                copy[antenna, symbol, pilot] = scaled(pilots[antenna, symbol, pilot], weight)
    return copy


@subroutine
def slope_rate(
    pilots: np.ndarray, carriers: np.ndarray, lag: int, reach: float
) -> tuple[float, float, float]:
    """How fast the phase slope grows, in turns a carrier a symbol, from pilots `lag` symbols apart.

    The search is within ±`reach`. Also returned are the rate's variance, and how coherent the
    pilots are at that rate, from 0 to 1.
    """
    cycle, count = carriers.shape
    products, energy = np.zeros((cycle, count), np.complex64), f32(1e-30)
    for antenna in range(len(pilots)):
        for symbol in range(pilots.shape[1] - lag):
            early, late = pilots[antenna, symbol], pilots[antenna, symbol + lag]
            total = products[symbol % cycle]
            for pilot in range(count):
                total[pilot] += late[pilot] * early[pilot].conjugate()
            energy += (energy_of(early) + energy_of(late)) * f32(0.5)
    flat, where = products.reshape(-1), carriers.reshape(-1)
    step = 0.15 / where[-1]
    steps, slope, best = int(reach * lag / step + 0.5), 0.0, -1.0
    for trial in range(-steps, steps + 1):
        summed = np.complex64(0)
        for index in range(len(flat)):
            summed += flat[index] * phasor(f32(-trial * step) * f32(where[index]))
        if power_of(summed) > best:
            slope, best = trial * step, power_of(summed)

    # Gauss-Newton steps from the best point of that grid.
    turned, variance = np.empty_like(flat), np.inf
    for _ in range(2):
        summed, size, moment = np.complex64(0), 1e-30, 0.0
        for index in range(len(flat)):
            turned[index] = flat[index] * phasor(f32(-slope) * f32(where[index]))
            summed += turned[index]
        best = float(abs(summed))
        back = np.complex64(summed.conjugate() / (best + 1e-30))
        for index in range(len(flat)):
            turned[index] *= back
            size, moment = size + turned[index].real, moment + turned[index].real * where[index]
        gradient = curvature = scatter = 0.0
        for index in range(len(flat)):
            arm = 2 * np.pi * (where[index] - moment / size)
            gradient += arm * turned[index].imag
            curvature += arm * arm * turned[index].real
            scatter += (arm * turned[index].imag) ** 2
        if curvature > 0:
            slope += min(step, max(-step, gradient / curvature))
            variance = scatter / curvature**2
    return slope / lag, variance / lag**2, best / float(energy)


@subroutine
def rough_phases(pilots: np.ndarray, cycle: int) -> np.ndarray:
    """The carrier's phase averaged over a cycle, by adding up its steps from cycle to cycle."""
    symbols = pilots.shape[1]
    steps, mean = np.empty(symbols - cycle, np.complex128), 0j
    for symbol in range(len(steps)):
        total = np.complex64(0)
        for antenna in range(len(pilots)):
            total += inner_product(pilots[antenna, symbol + cycle], pilots[antenna, symbol])
        steps[symbol] = total
        mean += steps[symbol] / len(steps)
    phases = np.zeros(symbols)
    for symbol in range(symbols - 1):
        middle, near = symbol - (cycle - 1) // 2, 0.05 * mean  # the mean bridges a gap
        for index in range(middle - 1, middle + 2):
            near += steps[min(max(index, 0), len(steps) - 1)]
        phases[symbol + 1] = phases[symbol] + cmath.phase(near) / (2 * np.pi * cycle)
    return phases


@subroutine
def neighbour_means(pilots: np.ndarray, cycle: int, reach: int) -> np.ndarray:
    """For each pilot, the mean of the same one in the `reach` cycles on either side."""
    antennas, symbols, count = pilots.shape
    means, sums = np.empty_like(pilots), np.zeros((symbols + cycle, count), np.complex64)
    for antenna in range(antennas):
        for symbol in range(symbols):
            for pilot in range(count):
                sums[symbol + cycle, pilot] = sums[symbol, pilot] + pilots[antenna, symbol, pilot]
        for symbol in range(symbols):
            before, after = min(reach, symbol // cycle), min(reach, (symbols - 1 - symbol) // cycle)
            low, high = sums[symbol - before * cycle], sums[symbol + (after + 1) * cycle]
            for pilot in range(count):
                others = high[pilot] - low[pilot] - pilots[antenna, symbol, pilot]
                means[antenna, symbol, pilot] = scaled(others, f32(1 / (before + after)))
    return means


@subroutine
def phase_errors(pilots: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each symbol's common phase error against the pilots `expected`, and its variance."""
    antennas, symbols, count = pilots.shape
    errors, variances = np.zeros(symbols), np.full(symbols, np.inf)
    for symbol in range(symbols):
        product, heard, wanted = np.complex64(0), f32(0), f32(1e-30)
        for antenna in range(antennas):
            got, meant = pilots[antenna, symbol], expected[antenna, symbol]
            product += inner_product(got, meant)
            heard, wanted = heard + energy_of(got), wanted + energy_of(meant)
        matched = power_of(product) / wanted
        noise = max(heard - matched, 1e-7 * heard) / (antennas * count - 1)
        if matched > 3 * noise:
            errors[symbol] = cmath.phase(product) / (2 * np.pi)
            variances[symbol] = noise / (2 * matched) / (2 * np.pi) ** 2
    return errors, variances


@subroutine
def roughness(pilots: np.ndarray, cycle: int) -> float:
    """The energy of the pilots' second differences from cycle to cycle."""
    energy = 0.0
    for antenna in range(len(pilots)):
        for symbol in range(cycle, pilots.shape[1] - cycle):
            for pilot in range(pilots.shape[2]):
                around = (
                    pilots[antenna, symbol - cycle, pilot] + pilots[antenna, symbol + cycle, pilot]
                )
                energy += power_of(around - scaled(pilots[antenna, symbol, pilot], f32(2)))
    return energy


@subroutine
def parabola(phases: np.ndarray) -> np.ndarray:
    """The least-squares fit of degree 2."""
    count = len(phases)
    trend, middle = np.zeros(count), (count - 1) / 2
    basis = np.empty(count)
    for degree in range(3):  # these polynomials are orthogonal
        projection = norm = 0.0
        for index in range(count):
            offset = index - middle
            basis[index] = (1.0, offset, offset * offset - (count * count - 1) / 12)[degree]
            projection, norm = projection + basis[index] * phases[index], norm + basis[index] ** 2
        for index in range(count):
            trend[index] += basis[index] * projection / norm
    return trend


@subroutine
def smooth_phases(phases: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """The likeliest course of a parabola (drift) plus a random walk (phase noise).

    The size of the walk's steps is measured, so a clean carrier takes no noise from the pilots.
    This is the Rauch-Tung-Striebel smoother.
    """
    count, trend = len(phases), parabola(phases)
    walk = 1e-14
    for lag in (1, 4, 16):
        excess = weights = pairs = 0.0
        for index in range(count - lag):
            noise = variances[index] + variances[index + lag]
            if noise < math.inf:
                step = phases[index + lag] - trend[index + lag] - phases[index] + trend[index]
                excess, weights = excess + step * step / noise - 1, weights + 1 / noise
                pairs += 1
        if pairs:
            walk = max(walk, (excess - 2 * math.sqrt(2 * pairs)) / weights / lag)

    states, spreads, state, spread = np.empty(count), np.empty(count), 0.0, 1.0
    for index in range(count):
        spread += walk
        gain = spread / (spread + variances[index])
        state, spread = state + gain * (phases[index] - trend[index] - state), (1 - gain) * spread
        states[index], spreads[index] = state, spread
    for index in range(count - 1, -1, -1):
        state = states[index] + spreads[index] / (spreads[index] + walk) * (state - states[index])
        trend[index] += state
    return trend
