"""Finding preambles in samples at two a period.

An autocorrelation detector looks for the preamble's repetition (Schmidl and Cox), in the frequency
domain so that tones and neighbours can be given no weight. Only where it fires is the carrier
offset searched.
"""

from __future__ import annotations

import cmath
import math
from functools import cache

import numpy as np

from icpm.compiled import kernel, subroutine, summing_kernel
from icpm.vector_math import f32, phasor
from icpm.waveform.fft import fft, fft_plan, fft_rows
from icpm.waveform.ofdm import layout as air
from icpm.waveform.ofdm.excision import MARGIN, suppress_strong_bands
from icpm.waveform.statistics import median, power_of, scaled

#: The largest carrier offset that is looked for, over the symbol rate.
MAX_FREQUENCY = 0.38
#: The samples of one repeat of the preamble.
REPEAT = 2 * air.OPENING_FFT
#: The detector transforms blocks of half a repeat, and judges a group of them at a time.
BLOCK = REPEAT // 2
GROUP = 16 * BLOCK
#: How far past its group the detector reads.
LOOKAHEAD = 4 * BLOCK
#: The samples before and after the detector's place that `acquire` needs.
BEFORE, AFTER = 2 * BLOCK + MARGIN, 10 * BLOCK + MARGIN

# Noise passes the detector at one place with a probability of about exp(−margin).
_DETECTION_MARGIN = 10.0
_CLUTTER_MARGIN = 10.0
_CLUTTER_GROUPS = 4
_PRODUCTS = 3
#: A preamble's `match_strength` is above this, and that of noise is not.
MATCH_THRESHOLD = 30.0
# The samples over which the preamble is like itself a repeat later.
_REPEATED = 2 * air.PREAMBLE_PERIODS - REPEAT
# A sample with so many times the median power is part of a burst.
_BURST_RATIO = 12.0


@cache
def _tukey() -> np.ndarray:
    """Its taper keeps a strong tone in a few bins, and costs little."""
    ramp = np.minimum(np.arange(BLOCK) + 0.5, BLOCK - 0.5 - np.arange(BLOCK)) / (BLOCK / 8)
    return (np.sin(np.pi / 2 * np.minimum(ramp, 1)) ** 2).astype(np.float32)


def find_repetition(
    samples: np.ndarray, first: int, groups: int, clutter: float
) -> tuple[int | None, float]:
    """How far after sample `first`, within so many groups, a preamble may first start.

    `clutter` is the running mean of the detector's score, 1 in noise, and its new value is returned
    too. Other signals score higher than noise, and the threshold follows them, so that the rate of
    false alarms stays constant.
    """
    blocks = _windowed(samples, first, (groups * GROUP + LOOKAHEAD) // BLOCK, _tukey())
    block, clutter = _first_repetition(fft_rows(blocks), clutter)
    return None if block < 0 else block * BLOCK, clutter


@kernel
def _windowed(samples: np.ndarray, first: int, count: int, window: np.ndarray) -> np.ndarray:
    blocks = np.empty((len(samples), count, BLOCK), np.complex64)
    for antenna in range(len(samples)):
        for block in range(count):
            source = samples[antenna, first + block * BLOCK :]
            for index in range(BLOCK):
                blocks[antenna, block, index] = scaled(source[index], window[index])
    return blocks


@subroutine
def _bin_weights(power: np.ndarray, weights: np.ndarray) -> None:
    """Amplitude weights that bring the median bin to 1, and fall for those over twice as strong."""
    middle = f32(0)
    for candidate in range(0, len(power), 8):
        below = np.int32(0)
        for other in range(len(power)):
            below = np.int32(below + (power[other] < power[candidate]))
        if 2 * below <= len(power) and power[candidate] > middle:
            middle = power[candidate]
    scale = f32(1) / np.sqrt(middle) if middle > 1e-30 else f32(0)
    for index in range(len(power)):
        weights[index] = scale * min(f32(1), f32(2) * middle / (power[index] + f32(1e-36)))


@summing_kernel
def _first_repetition(spectra: np.ndarray, clutter: float) -> tuple[int, float]:
    """The first block of `spectra` [antenna, block, bin] that is like the one a repeat later."""
    places, extra = GROUP // BLOCK, LOOKAHEAD // BLOCK
    pairs = places + _PRODUCTS - 1
    power, weights = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.float32)
    products, variances = np.empty(pairs, np.complex128), np.empty(pairs)
    for first in range(0, spectra.shape[1] - extra, places):
        products[:], variances[:] = 0, 1e-12
        for antenna in range(len(spectra)):
            power[:] = 0
            for block in range(first, first + places + extra):
                row = spectra[antenna, block]
                for index in range(BLOCK):
                    power[index] += power_of(row[index])
            _bin_weights(power, weights)
            for pair in range(pairs):
                early, late = spectra[antenna, first + pair], spectra[antenna, first + pair + 2]
                real = imaginary = variance = f32(0)
                for index in range(BLOCK):
                    product, weight = (
                        late[index] * early[index].conjugate(),
                        weights[index] * weights[index],
                    )
                    x, y = product.real * weight, product.imag * weight
                    real, imaginary, variance = real + x, imaginary + y, variance + x * x + y * y
                products[pair] += complex(real, imaginary)
                variances[pair] += 1.15 * variance  # the taper makes neighbouring bins alike
        total = 0j
        for pair in range(pairs):
            total += products[pair]
        found, mean, threshold = -1, 0.0, max(_DETECTION_MARGIN, _CLUTTER_MARGIN * clutter)
        for place in range(places):
            here = products[place] + products[place + 1] + products[place + 2]
            variance = variances[place] + variances[place + 1] + variances[place + 2]
            # Whatever repeats all the time, such as a spur, is no preamble.
            new = here - (total - here) * _PRODUCTS / (pairs - _PRODUCTS)
            score = min(power_of(here), 1.2 * power_of(new)) / variance
            mean += min(score, threshold) / places
            if score > threshold and found < 0:
                found = first + place
        clutter += (mean - clutter) / _CLUTTER_GROUPS
        if found >= 0:
            return found, clutter
    return -1, clutter


@subroutine
def match_strength(impulse: np.ndarray) -> float:
    """How much an impulse response looks like a channel and not like noise.

    It is the power in taps that stand out, in units of the mean, less what noise would give. For a
    preamble it is up to the number of taps. Antennas are summed, and divided by √antennas.
    """
    mean, excess = f32(1e-30), f32(0)
    for tap in range(len(impulse)):
        mean += power_of(impulse[tap]) / f32(len(impulse))
    for tap in range(len(impulse)):
        excess += max(power_of(impulse[tap]) / mean - f32(4), f32(0))
    return float(excess) - len(impulse) * math.exp(-4)


def acquire(samples: np.ndarray) -> tuple[int, float] | None:
    """(first sample, carrier in cycles a sample) of a preamble near sample `BEFORE`, if any.

    The sample is rough: it lies among the channel's paths, or near them.
    """
    start, frequency, strength = _acquire(suppress_strong_bands(samples), _known_cells())
    return (start, frequency) if strength >= MATCH_THRESHOLD else None


@cache
def _known_cells() -> np.ndarray:
    """What turns each of the preamble's carriers into the channel."""
    return np.insert(air.preamble_cells(), air.OPENING_EDGE, 0).conj().astype(np.complex64)


@summing_kernel
def _acquire(samples: np.ndarray, known: np.ndarray) -> tuple[int, float, float]:
    stretch = _without_bursts(samples)
    start, fraction = _best_repetition(stretch)
    if start > stretch.shape[1] - REPEAT - _REPEATED - BLOCK:
        return 0, 0.0, 0.0  # only its beginning is here; the detector will come to the rest
    spectra, plan = np.zeros((len(stretch), REPEAT), np.complex64), fft_plan(REPEAT, False)
    for antenna in range(len(stretch)):
        repeats = stretch[antenna, start + (_REPEATED - REPEAT) // 2 :]
        for time in range(2 * REPEAT):
            spectra[antenna, time % REPEAT] += repeats[time] * phasor(-fraction / REPEAT * time)
        fft(spectra[antenna], plan)
    shift, strength = _best_shift(spectra, known)
    return MARGIN + start, (shift + fraction) / REPEAT, strength


@subroutine
def _without_bursts(samples: np.ndarray) -> np.ndarray:
    """The samples between the margins, at a median power of 1 and with bursts blanked."""
    count = samples.shape[1] - 2 * MARGIN
    stretch, powers = np.empty((len(samples), count), np.complex64), np.empty(count)
    for antenna in range(len(samples)):
        source = samples[antenna, MARGIN:]
        for time in range(count):
            powers[time] = power_of(np.complex128(source[time]))
        typical = median(powers) + 1e-60
        scale = 1 / math.sqrt(typical)
        for time in range(count):
            gain = scale if powers[time] < _BURST_RATIO * typical else 0.0
            stretch[antenna, time] = scaled(source[time], gain)
    return stretch


@subroutine
def _best_repetition(stretch: np.ndarray) -> tuple[int, float]:
    """Where the samples are most like those a repeat later, and the turns from one to the other."""
    sums = np.empty(stretch.shape[1] - REPEAT, np.complex128)
    total, best, start = 0j, 0j, 0
    for time in range(len(sums)):
        for antenna in range(len(stretch)):
            total += stretch[antenna, time + REPEAT] * stretch[antenna, time].conjugate()
        sums[time] = total
        if time >= _REPEATED and power_of(total - sums[time - _REPEATED]) > power_of(best):
            best, start = total - sums[time - _REPEATED], time - _REPEATED
    return start, cmath.phase(best) / (2 * math.pi)


@subroutine
def _best_shift(spectra: np.ndarray, known: np.ndarray) -> tuple[int, float]:
    """The carrier offset in whole carriers, which the repetition cannot tell, and its strength.

    It is the one that turns the preamble's cells into a channel with a few paths.
    """
    reach, plan = math.ceil(MAX_FREQUENCY * air.OPENING_FFT), fft_plan(REPEAT, True)
    carriers = np.empty((len(spectra), len(known) + 2 * reach), np.complex64)
    for antenna in range(len(spectra)):
        for column in range(carriers.shape[1]):
            carriers[antenna, column] = spectra[antenna, column - reach - air.OPENING_EDGE]
    response, best, strongest = np.empty(REPEAT, np.complex64), 0, 0.0
    for shift in range(2 * reach + 1):
        strength = 0.0
        for antenna in range(len(spectra)):
            shifted = carriers[antenna, shift:]
            response.fill(0)
            for column in range(len(known)):
                response[column] = shifted[column] * known[column]
            fft(response, plan)
            strength += match_strength(response) / math.sqrt(len(spectra))
        if strength > strongest:
            best, strongest = shift - reach, strength
    return best, strongest
