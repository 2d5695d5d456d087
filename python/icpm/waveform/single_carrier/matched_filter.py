"""From received samples to slots: a mixer and a polyphase matched filter, at any timing."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from icpm.compiled import inline, inline_uncounted, kernel
from icpm.vector_math import Scalar, f32, i32, phasor
from icpm.waveform.complex_vectors import (
    LANES,
    Vector,
    load,
    load_every,
    sizes,
    splat,
    store,
    store_four,
    sum_of,
    swapped,
    times,
    where_less,
)
from icpm.waveform.single_carrier.pulse import ROLL_OFF, SPAN, root_raised_cosine

# The filter keeps one timing for a tile. At 100 ppm that is off by at most 0.003 symbols.
_TILE = 64
# So many slots are mixed at a time, which then stay in the cache for the filter.
_BATCH = 8 * _TILE
# The filter works on so many slots at once, which keeps the processor's multipliers busy.
_GROUP = 8 * LANES
_TIMINGS_PER_SYMBOL = 1024
# What the matched filter's design pays for, against noise.
_STOPBAND_WEIGHT, _INTERFERENCE_WEIGHT = 3e3, 2e4
# Anything larger is no signal, and its square would overflow.
_MAX_SAMPLE = 1e15
# A mean sums so many samples at a time in single precision.
_MEAN_TILE = 128


@cache
def matched_taps(sps: int) -> np.ndarray:
    """[fraction of a sample, branch, lag], with unit gain for a pulse.

    The pulse itself, cut off as it is, would leave interference between symbols at −46 dB, and
    pass a neighbour at −31 dB. These are the nearest taps by weighted least squares that keep
    the first under −63 dB and the second under −50 dB, for 0.02 dB more noise.
    """
    fractions = np.linspace(0, 1, _TIMINGS_PER_SYMBOL // sps + 1)[:, None, None]
    offsets = (np.arange(sps)[:, None] + sps * np.arange(SPAN)).reshape(-1) - (SPAN // 2 * sps - 1)
    neighbours = np.arange(-SPAN, SPAN + 1)[:, None]
    pulses = root_raised_cosine((offsets - fractions) / sps - neighbours) / np.sqrt(sps)
    # As a quadratic form in the taps: all their energy, and that outside the band weighted.
    width, identity = (1 + ROLL_OFF) / sps, np.eye(len(offsets))
    stopband = identity - width * np.sinc(width * (offsets[:, None] - offsets))
    cost = identity + _STOPBAND_WEIGHT * stopband
    smoothed = np.linalg.solve(cost, pulses.reshape(-1, len(offsets)).T).T.reshape(pulses.shape)
    overlaps = smoothed @ pulses.transpose(0, 2, 1)
    errors = (neighbours == 0) - overlaps[:, :, SPAN, None]
    mix = np.linalg.solve(overlaps + np.eye(len(neighbours)) / _INTERFERENCE_WEIGHT, errors)
    taps = (smoothed[:, SPAN] + (mix * smoothed).sum(axis=1)) / np.sqrt(sps)
    return taps.reshape(-1, sps, SPAN).astype(np.float32)


class Baseband(NamedTuple):
    """A stretch of received samples, to be read less its DC offset and carrier.

    Attributes:
        samples: Contiguous complex64 [antenna, sample]. Those that are not finite count as silence.
        first: The sample at which the stretch begins, and the carrier's phase counts as zero.
        symbols: Its length.
        frequency: The carrier, in cycles a symbol.
        dc_offset: complex128 [antenna].
        taps: The `matched_taps` for its samples a symbol.
    """

    samples: np.ndarray
    first: int
    symbols: int
    frequency: float
    dc_offset: np.ndarray
    taps: np.ndarray

    @property
    def sps(self) -> int:
        return int(self.taps.shape[1])

    def read(self, position: float, step: float, count: int) -> np.ndarray:
        """The matched filter's output [antenna, slot], for slots that lie `step` samples apart.

        `position` is the first one's, in samples from the start of the stretch. There must be room
        for the pulse.
        """
        return matched_filter(self, float(position), float(step), count)


@kernel
def matched_filter(band: Baseband, position: float, step: float, total: int) -> np.ndarray:
    """`Baseband.read`, for other kernels."""
    sps = band.taps.shape[1]
    if band.first < 0 or band.first + band.symbols * sps > band.samples.shape[1]:
        raise ValueError("the stretch lies outside the samples")
    if not sps / 2 < step < 2 * sps:
        raise ValueError("the step lies outside the filter's range")
    slots = np.empty((len(band.samples), total), np.complex64)
    width = int((min(total, _BATCH) + _TILE) * max(step / sps, 1)) + SPAN + 2
    width += -width % LANES
    branches, carrier = np.zeros((sps, width), np.complex64), np.empty((sps, width), np.complex64)
    for slot in range(width):
        carrier[0, slot] = phasor(-band.frequency * i32(slot))
    for branch in range(1, sps):
        turn = splat(phasor(-band.frequency * branch / sps))
        for slot in range(0, width, LANES):
            store(carrier, branch * width + slot, load(carrier, slot) * turn)
    tile = np.empty(_TILE, np.complex64)
    for start in range(0, total, _BATCH):
        end = min(start + _BATCH, total)
        last = (end - 1) // _TILE * _TILE
        low = _place(band.taps, position, step, start, total)[0] // sps
        high = _place(band.taps, position, step, last, total)[0] // sps + end - last + SPAN
        if low < 0 or high > band.symbols:
            raise ValueError("a pulse lies outside the stretch")
        # Every batch is mixed with the same stretch of carrier, and then turned by the rest.
        turn = splat(phasor(-band.frequency * low))
        for antenna in range(len(slots)):
            samples, row = band.samples[antenna, band.first + low * sps :], slots[antenna]
            dc_offset = splat(band.dc_offset[antenna])
            if sps == 2:  # spelled out because a constant stride makes the loop far shorter
                _mix(samples, 2, high - low, dc_offset, carrier, branches)
            else:
                _mix(samples, sps, high - low, dc_offset, carrier, branches)
            _filter(branches, low, band.taps, position, step, turn, start, end, tile, row)
    return slots


@inline
def _place(
    taps: np.ndarray, position: float, step: float, start: int, total: int
) -> tuple[int, int]:
    """For the tile from slot `start` on: its first sample, and the row of `taps` for its timing."""
    sps = taps.shape[1]
    middle = position + start * step + (step - sps) * (min(_TILE, total - start) - 1) / 2
    whole = int(middle)
    return whole - (SPAN // 2 * sps - 1), int((middle - whole) * (len(taps) - 1) + 0.5)


@inline_uncounted
def _mix(
    samples: np.ndarray,
    sps: int,
    count: int,
    dc_offset: Vector,
    carrier: np.ndarray,
    branches: np.ndarray,
) -> None:
    """Fill `branches` [sample within its symbol, symbol] with the first `count` symbols."""
    for branch in range(sps):
        source, turns, target = samples[branch:], carrier[branch], branches[branch]
        for slot in range(0, count - LANES, LANES):
            heard = _less_dc(load_every(source, slot * sps, sps), dc_offset)
            store(target, slot, heard * load(turns, slot))
        slot = count - LANES  # the last vector ends with the stretch
        heard = _less_dc(load_every(source, slot * sps, sps), dc_offset)
        store(target, slot, heard * load(turns, slot))


@inline
def _less_dc(samples: Vector, dc_offset: Vector) -> Vector:
    return _if_signal(samples, samples - dc_offset)


@inline
def _if_signal(samples: Vector, values: Vector) -> Vector:
    """`values` in the lanes where `samples` holds a signal, and 0 in the rest."""
    size = sizes(samples) + swapped(sizes(samples))
    return where_less(size, splat(_MAX_SAMPLE), values, splat(0.0))


@inline_uncounted
def _filter(
    branches: np.ndarray,
    origin: int,
    taps: np.ndarray,
    position: float,
    step: float,
    turn: Vector,
    start: int,
    end: int,
    tile: np.ndarray,
    slots: np.ndarray,
) -> None:
    """Fill `slots` from `start` to `end`. `branches` begins at symbol `origin`."""
    for first in range(start, end, _TILE):
        sample, timing = _place(taps, position, step, first, len(slots))
        slot, phase = divmod(sample, len(branches))
        count = min(_TILE, end - first)
        target = slots[first:] if count == _TILE else tile
        for group in range(0, count, _GROUP):
            _filter_group(
                branches, slot - origin + group, phase, taps[timing], turn, target[group:]
            )
        if count < _TILE:
            for index in range(count):
                slots[first + index] = tile[index]


@inline_uncounted
def _filter_group(
    branches: np.ndarray, slot: int, phase: int, taps: np.ndarray, turn: Vector, target: np.ndarray
) -> None:
    a = b = c = d = e = f = g = h = splat(0.0)
    for branch in range(len(taps)):
        source = branches[phase]
        # Taps a vector apart meet the same vectors of samples, which are so loaded only once.
        for lag in range(SPAN // 4):
            at, row = slot + lag, taps[branch]
            four = splat(row[lag]), splat(row[lag + 4]), splat(row[lag + 8]), splat(row[lag + 12])
            a, b = _add_four(a, four, source, at), _add_four(b, four, source, at + 4)
            c, d = _add_four(c, four, source, at + 8), _add_four(d, four, source, at + 12)
            e, f = _add_four(e, four, source, at + 16), _add_four(f, four, source, at + 20)
            g, h = _add_four(g, four, source, at + 24), _add_four(h, four, source, at + 28)
        slot, phase = (slot, phase + 1) if phase + 1 < len(taps) else (slot + 1, 0)
    store_four(target, 0, LANES, a * turn, b * turn, c * turn, d * turn)
    store_four(target, 4 * LANES, LANES, e * turn, f * turn, g * turn, h * turn)


@inline_uncounted
def _add_four(total: Vector, taps: tuple[Vector, ...], source: np.ndarray, at: int) -> Vector:
    total = total + times(taps[0], load(source, at)) + times(taps[1], load(source, at + 4))
    return total + times(taps[2], load(source, at + 8)) + times(taps[3], load(source, at + 12))


@inline
def _is_signal(real: Scalar, imaginary: Scalar) -> Scalar:
    return abs(real) + abs(imaginary) < f32(_MAX_SAMPLE)


@kernel
def mean_of_signal(samples: np.ndarray, first: int, count: int) -> np.ndarray:
    """Each antenna's mean over the finite ones of `count` samples from `first` on."""
    means = np.zeros(len(samples), np.complex128)
    for antenna in range(len(samples)):
        row, total, valid = samples[antenna, first : first + count], 0j, 0.0
        whole = len(row) - len(row) % _MEAN_TILE
        for tile in range(0, whole, _MEAN_TILE):
            sums, counts = splat(0.0), splat(0.0)
            for index in range(tile, tile + _MEAN_TILE, LANES):
                sums = sums + _if_signal(load(row, index), load(row, index))
                counts = counts + _if_signal(load(row, index), splat(1.0))
            total, valid = total + sum_of(sums), valid + sum_of(counts).real
        for sample in row[whole:]:
            if _is_signal(sample.real, sample.imag):
                total, valid = total + sample, valid + 1
        means[antenna] = total / max(valid, 1)
    return means
