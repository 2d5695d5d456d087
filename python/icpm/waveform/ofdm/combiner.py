"""Equalising a segment's cells, and combining those of several antennas."""

from __future__ import annotations

import math

import numpy as np

from icpm.compiled import inline, inline_uncounted, subroutine
from icpm.waveform.complex_vectors import (
    LANES,
    Vector,
    conjugate,
    load,
    over,
    power,
    splat,
    store,
    times,
)
from icpm.waveform.ofdm.estimation import Channel
from icpm.waveform.ofdm.interleaver import Body, put_cells
from icpm.waveform.ofdm.noise import MIN_KEPT
from icpm.waveform.ofdm.synchronisation import Motion, Spectra
from icpm.waveform.ofdm.tables import Tables
from icpm.waveform.ofdm.windows import turn

# About this share of the time filter's error passes the frequency filter.
_LAG_ERROR_PASSED = 0.4

#: What the rows of two anchors are multiplied by; or a factor and an excess for a row of noise.
Pair = tuple[float, float]


@subroutine
def combine(
    spectra: Spectra,
    motion: Motion,
    channel: Channel,
    tables: Tables,
    by_column: np.ndarray,
    by_symbol: np.ndarray,
    body: Body,
    first_block: int,
) -> None:
    """Maximal-ratio combining as in `Ostbc.combine`, but with each cell's own noise."""
    antennas, symbols, width = spectra.values.shape
    (per_word, transmitters), slots = tables.term_slots.shape, tables.walsh.shape[1]
    heard, matched = np.empty((slots, width), np.complex64), np.empty(width, np.complex64)
    sums, snrs = np.empty((per_word, width), np.complex64), np.empty(width, np.float32)
    # The gains are for unit power from each antenna, and the code's factors hold its true share.
    root, energy = math.sqrt(transmitters), tables.term_factors[0, 0].real ** 2
    is_one_path = antennas == transmitters == 1
    for first in range(0, symbols, slots):
        if not is_one_path:
            sums.fill(0)
            snrs.fill(0)
        middle = (first + (slots - 1) / 2) / channel.step
        anchor = min(int(middle), channel.gains.shape[2] - 2)
        shares = (1 + anchor - middle) * root, (middle - anchor) * root
        for rx in range(antennas):
            level = _LAG_ERROR_PASSED * channel.lag_errors[rx, int(middle + 0.5)]
            for symbol in range(first, first + slots):
                level += by_symbol[rx, symbol] / slots
                slope, boost = motion.slopes[symbol], 1 / max(spectra.kept[rx, symbol], MIN_KEPT)
                phase = motion.phases[symbol] - slope * tables.edge
                turn(spectra.values[rx, symbol], 0j, phase, slope, boost, heard[symbol - first])
            # A burst adds to every carrier, and a quiet spell scales them all.
            floor = channel.floors[rx]
            change = min(level / floor, 1.0), max(level - floor, 0.0)
            if is_one_path:
                gains = channel.gains[0, 0, anchor:]
                _divide(heard, gains, shares, by_column, change, sums, snrs)
                continue
            for tx in range(transmitters):
                gains = channel.gains[rx, tx, anchor:]
                _match(gains, shares, by_column[rx], change, energy, matched, snrs)
                for place in range(per_word):
                    slot, factors = tables.term_slots[place, tx], tables.term_factors[place, tx]
                    _add_term(heard[slot], matched, factors, sums[place])
        for place in range(0 if is_one_path else per_word):
            _normalise(sums[place], snrs)
        put_cells(body, first_block + first // slots, sums, snrs)


@inline
def _gain(gains: np.ndarray, width: int, column: int, shares: Pair) -> Vector:
    """Between the first two rows of `gains`."""
    early = times(load(gains, column), splat(shares[0]))
    return early + times(load(gains, width + column), splat(shares[1]))


@inline
def _noise(noises: np.ndarray, column: int, change: Pair) -> Vector:
    return times(load(noises, column), splat(change[0])) + splat(change[1])


@inline_uncounted
def _divide(
    heard: np.ndarray,
    gains: np.ndarray,
    shares: Pair,
    noises: np.ndarray,
    change: Pair,
    cells: np.ndarray,
    snrs: np.ndarray,
) -> None:
    """The next three in one pass, where there is nothing to combine."""
    for column in range(0, len(snrs), LANES):
        gain = _gain(gains, len(snrs), column, shares)
        matched = load(heard, column) * conjugate(gain)
        store(cells, column, over(matched, power(gain) + splat(1e-20)))
        store(snrs, column, over(power(gain), _noise(noises, column, change)))


@inline_uncounted
def _match(
    gains: np.ndarray,
    shares: Pair,
    noises: np.ndarray,
    change: Pair,
    energy: float,
    matched: np.ndarray,
    snrs: np.ndarray,
) -> None:
    """Set `matched` to one path's conjugate gains over the noise, and add its part to `snrs`."""
    for column in range(0, len(snrs), LANES):
        gain = _gain(gains, len(snrs), column, shares)
        weight = over(splat(1.0), _noise(noises, column, change))
        store(matched, column, times(conjugate(gain), weight))
        store(snrs, column, load(snrs, column) + times(times(power(gain), weight), splat(energy)))


@inline_uncounted
def _add_term(heard: np.ndarray, matched: np.ndarray, factors: complex, sums: np.ndarray) -> None:
    for column in range(0, len(sums), LANES):
        term = times(load(heard, column) * load(matched, column), splat(factors))
        store(sums, column, load(sums, column) + term)


@inline_uncounted
def _normalise(sums: np.ndarray, snrs: np.ndarray) -> None:
    for column in range(0, len(sums), LANES):
        store(sums, column, over(load(sums, column), load(snrs, column) + splat(1e-20)))
