"""Finding preambles in samples at two a period.

An autocorrelation detector looks for the preamble's repetition (Schmidl and Cox), in the frequency
domain so that tones and neighbours can be given no weight. Only where it fires is the carrier
offset searched.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
import scipy.fft

from icpm.compiled import kernel, subroutine, summing_kernel
from icpm.vector_math import f32
from icpm.waveform.ofdm import layout as air
from icpm.waveform.ofdm.excision import MARGIN, suppress_strong_bands
from icpm.waveform.ofdm.statistics import power_of, scaled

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
    block, clutter = _first_repetition(scipy.fft.fft(blocks, overwrite_x=True), clutter)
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
    median = f32(0)
    for candidate in range(0, len(power), 8):
        below = np.int32(0)
        for other in range(len(power)):
            below = np.int32(below + (power[other] < power[candidate]))
        if 2 * below <= len(power) and power[candidate] > median:
            median = power[candidate]
    scale = f32(1) / np.sqrt(median) if median > 1e-30 else f32(0)
    for index in range(len(power)):
        weights[index] = scale * min(f32(1), f32(2) * median / (power[index] + f32(1e-36)))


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


@kernel
def _shifted_responses(spectra: np.ndarray, known: np.ndarray, reach: int) -> np.ndarray:
    """The channel [antenna, shift, bin] if the carriers were shifted by −reach to reach."""
    responses = np.zeros((len(spectra), 2 * reach + 1, REPEAT), np.complex64)
    for antenna in range(len(spectra)):
        for shift in range(2 * reach + 1):
            for column in range(len(known)):
                index = (column + shift - reach - air.OPENING_EDGE) & (REPEAT - 1)
                responses[antenna, shift, column] = (
                    spectra[antenna, np.uint64(index)] * known[column]
                )
    return responses


@kernel
def _best_shift(impulses: np.ndarray) -> tuple[int, float]:
    best, strongest = 0, 0.0
    for shift in range(impulses.shape[1]):
        strength = 0.0
        for antenna in range(len(impulses)):
            strength += match_strength(impulses[antenna, shift]) / math.sqrt(len(impulses))
        if strength > strongest:
            best, strongest = shift, strength
    return best, strongest


def acquire(samples: np.ndarray) -> tuple[int, float] | None:
    """(first sample, carrier in cycles a sample) of a preamble near sample `BEFORE`, if any.

    The sample is rough: it lies among the channel's paths, or near them.
    """
    stretch = suppress_strong_bands(samples)[:, MARGIN:-MARGIN].astype(complex)
    power = np.abs(stretch) ** 2
    typical = np.median(power, axis=1, keepdims=True) + 1e-60
    stretch *= (power < 12 * typical) / np.sqrt(typical)  # blanks bursts
    products = np.cumsum((stretch[:, REPEAT:] * stretch[:, :-REPEAT].conj()).sum(axis=0))
    span = 2 * air.PREAMBLE_PERIODS - REPEAT
    sums = products[span:] - products[:-span]
    start = int(np.abs(sums).argmax())
    if start > len(sums) - BLOCK:  # only its beginning is here; the detector will come to the rest
        return None
    fraction = float(np.angle(sums[start])) / (2 * np.pi)

    # The repetition tells the offset only up to whole carriers. The right number of those is the
    # one that turns the preamble's cells into a channel with a few paths.
    first = start + (span - REPEAT) // 2
    turned = np.exp(-2j * np.pi * fraction / REPEAT * np.arange(2 * REPEAT))
    repeats = (stretch[:, first : first + 2 * REPEAT] * turned).reshape(-1, 2, REPEAT)
    spectra = scipy.fft.fft(repeats.sum(axis=1).astype(np.complex64), norm="forward")
    reach = math.ceil(MAX_FREQUENCY * air.OPENING_FFT)
    known = np.insert(air.preamble_cells(), air.OPENING_EDGE, 0).conj()
    responses = _shifted_responses(spectra, known, reach)
    best, strength = _best_shift(scipy.fft.ifft(responses, overwrite_x=True))
    if strength < MATCH_THRESHOLD:
        return None
    return MARGIN + start, (best - reach + fraction) / REPEAT
