"""Finding preambles: a cheap sieve, a search over time and frequency, and exact timing.

Every measure here is a fraction of each antenna's own energy, so no gain control is needed.
"""

from __future__ import annotations

import math

import numpy as np

from icpm.compiled import kernel
from icpm.waveform.single_carrier.layout import REPEAT_SIGNS, Layout
from icpm.waveform.single_carrier.pulse import Baseband

#: The largest carrier offset that is looked for, in cycles a symbol.
MAX_FREQUENCY = 0.15

# Noise passes a test at one place with a probability of about exp(−margin). The sieve may be
# lax because the search follows it, and that because the header's CRC follows.
_SIEVE_MARGIN = 9.0
_SEARCH_MARGIN = 18.0
_TRACKING_MARGIN = 10.0
_HOPS_PER_PERIOD = 8
_TINY = 1e-35


def _power(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


def peak_offset(before: float, at: float, after: float) -> float:
    """Where the parabola through three evenly spaced values peaks, in spacings, within ±1."""
    curvature = 2 * at - before - after
    return min(1.0, max(-1.0, float((after - before) / (2 * curvature)))) if curvature > 0 else 0.0


def sieve(slots: np.ndarray, layout: Layout) -> list[int]:
    """The slots of [antenna, slot] near which a preamble may start.

    This compares the signal with itself one period later, which costs little and depends
    neither on the channel nor on the carrier offset. Each period first loses its mean, which
    takes any DC offset away without one stretch affecting another.
    """
    period, hop = layout.period, layout.period // _HOPS_PER_PERIOD
    pattern = np.repeat(REPEAT_SIGNS[1:] * REPEAT_SIGNS[:-1], _HOPS_PER_PERIOD).astype(float)
    hops = len(pattern) + _HOPS_PER_PERIOD
    periods = slots[:, : slots.shape[1] // period * period].reshape(len(slots), -1, period)
    total = np.zeros(periods.shape[1] * _HOPS_PER_PERIOD - hops + 1, complex)
    for row in (periods - periods.mean(axis=2, keepdims=True)).reshape(len(slots), -1):
        products, powers = row[period:] * row[:-period].conj(), _power(row)
        likeness = np.correlate(sum(products[k::hop] for k in range(hop)), pattern)
        energy = np.correlate(sum(powers[k::hop] for k in range(hop)), np.ones(hops))
        total += likeness / (energy * len(pattern) / hops + _TINY)
    score = _power(total) * len(pattern) * hop / len(slots)
    return [
        int(place) * hop
        for place in np.flatnonzero(score > _SIEVE_MARGIN)
        if score[place] >= score[max(0, place - hops) : place + hops].max()
    ]


def _stands_out(match: float, paths: int, margin: float) -> bool:
    """Whether `match`, a sum of `paths` unit exponentials for noise, is `margin` past them."""
    return bool(match > paths + margin + math.sqrt(margin * (paths - 1)))


def search(band: Baseband, position: float, layout: Layout) -> tuple[float, float] | None:
    """(position, frequency) of a preamble within half a period of `position`, if there is one."""
    positions = position + band.sps / 2 * np.arange(-layout.period, layout.period + 1)
    windows = band.read(positions, band.sps, layout.preamble_slots).astype(complex)
    windows *= np.sqrt(layout.ostbc.antennas / (_power(windows).sum(axis=2, keepdims=True) + _TINY))
    frequencies = np.fft.fftfreq(32 * layout.period, 1.0)
    wanted = np.abs(frequencies) <= MAX_FREQUENCY
    match = np.zeros((len(positions), np.count_nonzero(wanted)))
    for sent in layout.preamble:
        spectra = np.fft.fft(windows * sent.conj(), len(frequencies))
        match += _power(spectra[..., wanted]).sum(axis=1)
    row, column = np.unravel_index(match.argmax(), match.shape)
    if not _stands_out(match[row, column], windows.shape[1] * len(layout.preamble), _SEARCH_MARGIN):
        return None
    return float(positions[row]), float(frequencies[wanted][column])


def locate(band: Baseband, position: float, reach: int, layout: Layout) -> float | None:
    """The exact position of a preamble within `reach` symbols, in a band with no carrier left."""
    sps, length, sent = band.sps, layout.preamble_slots, layout.preamble
    first = position - reach * sps
    halves = band.read(np.array([first, first + sps / 2]), sps, length + 2 * reach)
    match = _matches(halves, sent).reshape(-1)
    best = int(match.argmax())
    if not _stands_out(match[best], halves.shape[1] * len(sent), _TRACKING_MARGIN):
        return None
    # Whatever the channel and the slots next door, a clean preamble matches best at its true place.
    position = first + best * sps / 2
    for spacing in (sps / 4, sps / 32):
        near = band.read(np.array([position - spacing, position, position + spacing]), sps, length)
        position += spacing * peak_offset(*_matches(near, sent)[0].tolist())
    return position


@kernel
def _matches(slots: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """How well `slots` [row, receive antenna, slot] match a preamble, as [lag, row].

    It is the correlation's power over that of noise with the same energy, summed over all paths.
    """
    length = sent.shape[1]
    match = np.zeros((slots.shape[2] - length + 1, len(slots)))
    for lag in range(len(match)):
        for row in range(len(slots)):
            for listener in range(slots.shape[1]):
                for antenna in range(len(sent)):
                    correlation, energy = 0j, np.float64(_TINY)
                    for slot in range(length):
                        heard = np.complex128(slots[row, listener, lag + slot])
                        correlation += heard * sent[antenna, slot].conjugate()
                        energy += heard.real**2 + heard.imag**2
                    power = correlation.real**2 + correlation.imag**2
                    match[lag, row] += power * len(sent) / energy
    return match
