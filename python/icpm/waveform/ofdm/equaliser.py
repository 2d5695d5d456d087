"""From a segment's spectra and its channel to equalised cells, each with its SNR."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from icpm.compiled import kernel
from icpm.vector_math import Scalar, f32
from icpm.waveform.ofdm.estimation import Channel, symbol_noise
from icpm.waveform.ofdm.layout import Layout
from icpm.waveform.ofdm.noise import MIN_KEPT
from icpm.waveform.ofdm.statistics import phasor, scaled

# So many gains are combined at a time, which bounds the memory with many antennas.
_BATCH_GAINS = 1 << 16
# About this share of the time filter's error passes the frequency filter.
_PASSED = 0.4


def equalise(
    layout: Layout,
    spectra: np.ndarray,
    kept: np.ndarray,
    turns: tuple[np.ndarray, np.ndarray],
    channels: Sequence[Channel],
    column_noise: Sequence[np.ndarray],
    out: tuple[np.ndarray, np.ndarray],
) -> None:
    """Fill `out` with cells and SNRs, as flat [block, column, symbol of the word].

    Every antenna's cells and gains are scaled to unit noise, so that the space-time code's own
    maximal-ratio combiner weighs them rightly. `turns` is each symbol's phase and phase slope.
    """
    code, (antennas, symbols, _) = layout.ostbc, spectra.shape
    slots, columns = code.slots, layout.columns
    batch = slots * max(1, _BATCH_GAINS // (slots * columns * antennas * code.antennas))
    noises = [symbol_noise(channel, shares) for channel, shares in zip(channels, kept, strict=True)]
    for first in range(0, symbols, batch):
        count = min(batch, symbols - first)
        received = np.empty((antennas, count * columns), np.complex64)
        gains = np.empty((count * columns, antennas, code.antennas), np.complex64)
        for rx, channel in enumerate(channels):
            # Fading within a word spoils its orthogonality.
            leak = channel.power * channel.rate * (slots * slots - 1) / 6
            by_column = (column_noise[rx] + channel.errors + leak).astype(np.float32)
            _whiten(
                spectra[rx], kept[rx], *turns, channel.gains, channel.step, by_column,
                noises[rx], channel.lag_errors, channel.floor,
                first, slots, rx, received[rx], gains,
            )  # fmt: skip
        start = first // slots * columns * code.symbols
        code.combine(received, gains, 1.0, [each[start:] for each in out])


@kernel
def _turn(
    bins: np.ndarray, phase: Scalar, slope: Scalar, weights: np.ndarray, cells: np.ndarray
) -> None:
    for index in range(len(cells)):
        cells[index] = bins[index] * scaled(
            phasor(-phase - slope * f32(np.int32(index))), weights[index]
        )


@kernel
def _whiten(
    spectra: np.ndarray,
    kept: np.ndarray,
    phases: np.ndarray,
    slopes: np.ndarray,
    anchors: np.ndarray,
    step: int,
    column_noise: np.ndarray,
    symbol_noises: np.ndarray,
    lag_errors: np.ndarray,
    floor: float,
    first: int,
    slots: int,
    rx: int,
    received: np.ndarray,
    gains: np.ndarray,
) -> None:
    """One antenna's part of `received` [block, column, slot] and `gains` [the same, rx, tx]."""
    transmitters, columns, size = len(anchors), len(column_noise), spectra.shape[1]
    edge, paths = columns // 2, gains.shape[1] * transmitters
    weights, row = np.empty(columns, np.float32), np.empty(columns, np.complex64)
    all_gains, weighed_for = gains.reshape(-1), -1.0
    for block in range(len(received) // (columns * slots)):
        symbol, start, noise = first + block * slots, block * columns * slots, 0.0
        for slot in range(slots):
            noise += symbol_noises[symbol + slot] / slots
        middle = (symbol + (slots - 1) / 2) / step
        anchor = min(int(middle), anchors.shape[1] - 2)
        lag_error = _PASSED * lag_errors[int(middle + 0.5)]
        noise += lag_error if lag_error > 0.02 * floor else 0.0
        if noise != weighed_for:
            # A burst adds to every carrier, and a quiet spell scales them all.
            factor, excess, weighed_for = (
                f32(min(noise / floor, 1.0)),
                f32(max(noise - floor, 0.0)),
                noise,
            )
            for column in range(columns):
                weights[column] = f32(1) / np.sqrt(column_noise[column] * factor + excess)

        for slot in range(slots):
            spectrum, slope = spectra[symbol + slot], slopes[symbol + slot]
            phase = phases[symbol + slot] - np.rint(phases[symbol + slot])
            cells = received[start : start + columns] if slots == 1 else row
            _turn(
                spectrum[size - edge :],
                f32(phase - slope * edge),
                f32(slope),
                weights,
                cells[:edge],
            )
            _turn(spectrum, f32(phase), f32(slope), weights[edge:], cells[edge:])
            boost = f32(1 / max(kept[symbol + slot], MIN_KEPT))
            if slots > 1 or boost != 1:
                for column in range(columns):
                    received[np.uint64(start + column * slots + slot)] = scaled(
                        cells[column], boost
                    )

        late = f32((middle - anchor) * np.sqrt(transmitters))
        early = f32(np.sqrt(transmitters)) - late
        for tx in range(transmitters):
            before, after = anchors[tx, anchor], anchors[tx, anchor + 1]
            target = all_gains[start : start + columns] if paths == 1 else row
            for column in range(columns):
                gain = scaled(before[column], early) + scaled(after[column], late)
                target[column] = scaled(gain, weights[column])
            if paths > 1:
                offset = start * paths + rx * transmitters + tx
                for slot in range(slots):
                    for column in range(columns):
                        all_gains[np.uint64(offset + (column * slots + slot) * paths)] = row[column]
