"""The correlations by which preambles are found."""

from __future__ import annotations

import numpy as np

from icpm.compiled import inline_uncounted, kernel
from icpm.vector_math import Scalar, f32
from icpm.waveform.single_carrier.pulse import phasor

#: The autocorrelation is evaluated this often in a period of the preamble.
HOPS_PER_PERIOD = 8
TINY = 1e-35
# How many turns from one period to the next `periodicity` tries.
_FREQUENCIES = 32


@kernel
def autocorrelation(slots: np.ndarray, period: int, signs: np.ndarray) -> np.ndarray:
    """At each hop, how well the periods that follow repeat with these `signs` between them.

    `slots` is [antenna, slot] as I, Q pairs. For noise the result is exponential with mean 1.
    Each period first loses its mean, which takes any DC offset away without one stretch affecting
    another.
    """
    hop, periods = period // HOPS_PER_PERIOD, slots.shape[1] // (2 * period)
    hops, count = periods * HOPS_PER_PERIOD, (periods - len(signs) - 1) * HOPS_PER_PERIOD + 1
    # Rows are the product's I and Q, and the energy. A hop's slots lie a row of `hops` apart, so
    # that every loop below runs over consecutive hops.
    centred = np.zeros((2, hop, hops + HOPS_PER_PERIOD), np.float32)
    by_hop, by_period = np.empty((3, hops), np.float32), np.empty((3, hops), np.float32)
    sums, total = np.empty((3, count), np.float32), np.zeros((2, count), np.float32)
    for antenna in range(len(slots)):
        _centre(slots[antenna], period, centred)
        by_hop[:] = 0
        for slot in range(hop):
            real, imaginary = centred[0, slot], centred[1, slot]
            for now in range(hops):
                later = now + HOPS_PER_PERIOD
                by_hop[0, now] += real[later] * real[now] + imaginary[later] * imaginary[now]
                by_hop[1, now] += imaginary[later] * real[now] - real[later] * imaginary[now]
                by_hop[2, now] += real[now] * real[now] + imaginary[now] * imaginary[now]
        sums[:] = 0
        for row in range(3):
            for now in range(hops - HOPS_PER_PERIOD + 1):
                one_period = f32(0)
                for step in range(HOPS_PER_PERIOD):
                    one_period += by_hop[row, now + step]
                by_period[row, now] = one_period
            for repeat in range(len(signs) + (row == 2)):
                sign = f32(1) if row == 2 else signs[repeat]
                source = by_period[row, repeat * HOPS_PER_PERIOD :]
                for now in range(count):
                    sums[row, now] += sign * source[now]
        for now in range(count):
            scale = f32(1) / (sums[2, now] + f32(TINY))
            total[0, now] += sums[0, now] * scale
            total[1, now] += sums[1, now] * scale
    gain = f32((len(signs) + 1) ** 2 / len(signs) * period / len(slots))
    scores = np.empty(count, np.float32)
    for now in range(count):
        scores[now] = gain * (total[0, now] * total[0, now] + total[1, now] * total[1, now])
    return scores


@kernel
def _centre(pairs: np.ndarray, period: int, centred: np.ndarray) -> None:
    """Fill `centred` [I or Q, slot in its hop, hop] with each period less its mean."""
    hop = centred.shape[1]
    for number in range(len(pairs) // (2 * period)):
        first, real, imaginary = np.uint64(2 * period * number), f32(0), f32(0)
        for slot in range(period):
            real += pairs[first + np.uint64(2 * slot)]
            imaginary += pairs[first + np.uint64(2 * slot + 1)]
        real, imaginary = real / f32(period), imaginary / f32(period)
        for slot in range(hop):
            for step in range(HOPS_PER_PERIOD):
                source = first + np.uint64(2 * (step * hop + slot))
                target = np.uint64(number * HOPS_PER_PERIOD + step)
                centred[0, slot, target] = pairs[source] - real
                centred[1, slot, target] = pairs[source + np.uint64(1)] - imaginary


@kernel
def periodicity(
    slots: np.ndarray, starts: np.ndarray, period: int, signs: np.ndarray
) -> np.ndarray:
    """How much of the signal from each of `starts` on repeats with `signs`, at any frequency.

    Where `autocorrelation` compares neighbouring periods, this compares every pair of them, which
    gains 2 dB. The result is the energy of their coherent sum beyond what noise would give, over
    the mean power, and summed over the antennas of `slots` [antenna, slot] as I, Q pairs.
    """
    repeats = len(signs)
    turns = np.empty((2, repeats, _FREQUENCIES), np.float32)
    for lag in range(repeats):
        for number in range(_FREQUENCIES):
            turns[0, lag, number], turns[1, lag, number] = phasor(lag * number / _FREQUENCIES)
    periods = np.empty((2, repeats * period), np.float32)
    scores, spectrum = np.empty(len(starts), np.float32), np.empty(_FREQUENCIES, np.float32)
    for index in range(len(starts)):
        spectrum[:] = 0
        for antenna in range(len(slots)):
            scale = _unsign(slots, antenna, starts[index], signs, periods)
            for lag in range(1, repeats):
                real, imaginary = _lag_product(periods, lag * period)
                for number in range(_FREQUENCIES):
                    turned = real * turns[0, lag, number] + imaginary * turns[1, lag, number]
                    spectrum[number] += scale * turned
        scores[index] = spectrum.max() * 2 * period
    return scores


@inline_uncounted
def _unsign(
    slots: np.ndarray, antenna: int, start: int, signs: np.ndarray, periods: np.ndarray
) -> Scalar:
    """Fill `periods` [I or Q, slot], less their mean and their signs. Return 1 / their energy."""
    source, length = slots[antenna, 2 * start :], periods.shape[1]
    period = length // len(signs)
    real = imaginary = energy = f32(0)
    for slot in range(length):
        real, imaginary = real + source[2 * slot], imaginary + source[2 * slot + 1]
    real, imaginary = real / f32(length), imaginary / f32(length)
    for repeat in range(len(signs)):
        for slot in range(np.uint64(repeat * period), np.uint64((repeat + 1) * period)):
            i, q = source[slot + slot] - real, source[slot + slot + np.uint64(1)] - imaginary
            periods[0, slot], periods[1, slot] = signs[repeat] * i, signs[repeat] * q
            energy += i * i + q * q
    return f32(1) / (energy + f32(TINY))


@inline_uncounted
def _lag_product(periods: np.ndarray, lag: int) -> tuple[Scalar, Scalar]:
    """The autocorrelation of `periods` [I or Q, slot] at one lag, which is whole periods."""
    i, q, later_i, later_q = periods[0], periods[1], periods[0, lag:], periods[1, lag:]
    real = imaginary = f32(0)
    for slot in range(len(later_i)):
        real += later_i[slot] * i[slot] + later_q[slot] * q[slot]
        imaginary += later_q[slot] * i[slot] - later_i[slot] * q[slot]
    return real, imaginary


@kernel
def cross_correlation(slots: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """How well `slots` [row, receive antenna, slot] match the preamble `sent`, as [lag, row].

    It is the correlation's power over that of noise with the same energy, summed over all paths.
    """
    length = sent.shape[1]
    match = np.zeros((slots.shape[2] - length + 1, len(slots)))
    for lag in range(len(match)):
        for row in range(len(slots)):
            for receive in range(slots.shape[1]):
                window = slots[row, receive, lag:]
                for transmit in range(len(sent)):
                    correlation, energy = 0j, np.float64(TINY)
                    for slot in range(length):
                        heard = np.complex128(window[slot])
                        correlation += heard * sent[transmit, slot].conjugate()
                        energy += heard.real**2 + heard.imag**2
                    power = correlation.real**2 + correlation.imag**2
                    match[lag, row] += power * len(sent) / energy
    return match
