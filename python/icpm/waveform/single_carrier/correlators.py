"""Detectors that compare a signal with itself, and so find preambles whatever the channel."""

from __future__ import annotations

import numpy as np

from icpm.compiled import kernel, subroutine, summing_kernel
from icpm.vector_math import Scalar, f32, phasor
from icpm.waveform.statistics import energy_of, inner_product, power_of

#: The autocorrelation is evaluated this often in a period of the preamble.
HOPS_PER_PERIOD = 8
TINY = 1e-35
# How many turns from one period to the next `periodicity` tries.
_FREQUENCIES = 32


@kernel
def autocorrelation(slots: np.ndarray, period: int, signs: np.ndarray) -> np.ndarray:
    """At each hop, how well the periods that follow repeat with these `signs`.

    `slots` is [antenna, slot] as I, Q pairs. For noise the result is exponential with mean 1.
    Each period first loses its mean, which takes any DC offset away without one stretch affecting
    another.
    """
    hop, periods = period // HOPS_PER_PERIOD, slots.shape[1] // (2 * period)
    hops, count = periods * HOPS_PER_PERIOD, (periods - len(signs)) * HOPS_PER_PERIOD + 1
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
            for repeat in range(len(signs) if row == 2 else len(signs) - 1):
                sign = f32(1) if row == 2 else signs[repeat] * signs[repeat + 1]
                source = by_period[row, repeat * HOPS_PER_PERIOD :]
                for now in range(count):
                    sums[row, now] += sign * source[now]
        for now in range(count):
            scale = f32(1) / (sums[2, now] + f32(TINY))
            total[0, now] += sums[0, now] * scale
            total[1, now] += sums[1, now] * scale
    gain = f32(len(signs) ** 2 / (len(signs) - 1) * period / len(slots))
    scores = np.empty(count, np.float32)
    for now in range(count):
        scores[now] = gain * (total[0, now] * total[0, now] + total[1, now] * total[1, now])
    return scores


@summing_kernel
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


@summing_kernel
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
            turn = phasor(lag * number / _FREQUENCIES)
            turns[0, lag, number], turns[1, lag, number] = turn.real, turn.imag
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


@summing_kernel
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


@summing_kernel
def _lag_product(periods: np.ndarray, lag: int) -> tuple[Scalar, Scalar]:
    """The autocorrelation of `periods` [I or Q, slot] at one lag."""
    real = imaginary = f32(0)
    for slot in range(periods.shape[1] - lag):
        i, q = periods[0, slot], periods[1, slot]
        later_i, later_q = periods[0, np.uint64(slot + lag)], periods[1, np.uint64(slot + lag)]
        real += later_i * i + later_q * q
        imaginary += later_q * i - later_i * q
    return real, imaginary


@kernel
def threshold(paths: int, margin: float) -> float:
    """What a sum of `paths` unit exponentials, as noise gives, passes about exp(−margin) times."""
    return paths + margin + np.sqrt(margin * (paths - 1))


@kernel
def repeating_places(
    slots: np.ndarray, period: int, signs: np.ndarray, first_margin: float, second_margin: float
) -> tuple[np.ndarray, np.ndarray]:
    """The slots at which both `autocorrelation` and `periodicity` pass, and the second peaks.

    With them comes the second's score at each, over its threshold.
    """
    pairs, paths = slots.view(np.float32), period * len(slots)
    length, reach = period * len(signs), HOPS_PER_PERIOD * len(signs)
    scores = autocorrelation(pairs, period, signs)
    starts, colours = np.empty(len(scores), np.int64), np.empty(len(scores))
    count, measured, colour = 0, -1, 1.0
    for hop in range(len(scores)):
        if scores[hop] > first_margin and hop // HOPS_PER_PERIOD != measured:
            measured = hop // HOPS_PER_PERIOD
            colour = _colour(pairs, measured * period, length)
            colour = max(1.0, colour * _coupling(slots, measured * period, length))
        # A preamble that stands out of coloured noise is strong, and needs no fine steps.
        if scores[hop] > first_margin * colour and (colour < 1.5 or hop % 4 == 0):
            starts[count], colours[count] = hop * period // HOPS_PER_PERIOD, colour
            count += 1
    scores = periodicity(pairs, starts[:count], period, signs)
    least, passed = threshold(paths, second_margin) - paths, 0
    for index in range(count):
        if scores[index] > least * colours[index]:
            starts[passed], scores[passed] = starts[index], scores[index]
            colours[passed] = colours[index]
            passed += 1
    peaks, heights, found = np.empty(passed, np.int64), np.empty(passed), 0
    for index in range(passed):
        highest = True
        for other in range(max(0, index - reach), min(passed, index + reach)):
            if abs(starts[other] - starts[index]) < length and scores[other] > scores[index]:
                highest = False
        if highest:
            peaks[found], heights[found] = starts[index], scores[index] / (least * colours[index])
            found += 1
    return peaks[:found], heights[:found]


@kernel
def _colour(slots: np.ndarray, start: int, length: int) -> float:
    """By how much the detectors' noise grows here, because neighbouring slots are alike.

    Narrowband noise has fewer degrees of freedom than white, and would pass them all the time. The
    factor is the sum of |ρ|² over the lags −2 to 2 of its autocorrelation ρ. What is left of ρ
    at long lags comes from a tone, which does not pass them, and is not counted.
    """
    total, centred = 0.0, np.empty((2, length), np.float32)
    for antenna in range(len(slots)):
        scale = _unsign(slots, antenna, start, np.ones(1, np.float32), centred)
        tone = min(_likeness(centred, 24), _likeness(centred, 40))
        for lag in (1, 2):
            total += 2 * (max(_likeness(centred, lag) - tone, 0) * scale) ** 2
    # White noise shows some colour by chance, which must not cost a weak preamble its place.
    return 0.9 + 1.5 * total / len(slots)


@subroutine
def _coupling(slots: np.ndarray, start: int, length: int) -> float:
    """By how much that noise grows because the antennas of `slots` [antenna, slot] are alike.

    A strong signal's own data are the detectors' noise, and every antenna hears the same. The
    factor is the sum of |ρ|² over all pairs of antennas, for each antenna.
    """
    total = 0.0
    for one in range(len(slots)):
        for other in range(one):
            a, b = slots[one, start : start + length], slots[other, start : start + length]
            product = np.complex128(inner_product(a, b))
            total += 2 * power_of(product) / (float(energy_of(a)) * float(energy_of(b)) + TINY**2)
    return 1 + total / len(slots)


@kernel
def _likeness(centred: np.ndarray, lag: int) -> float:
    """The magnitude of the autocorrelation, made up for the slots that have no partner."""
    real, imaginary = _lag_product(centred, lag)
    return np.hypot(real, imaginary) * centred.shape[1] / (centred.shape[1] - lag)
