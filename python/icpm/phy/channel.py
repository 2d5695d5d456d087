"""Seeded fading and noise between the transmitter and one receiver."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from icpm.coding.streams import Streams, room_in
from icpm.compiled import kernel
from icpm.phy.channel_model import ChannelModel, linear_snr
from icpm.phy.doppler import doppler_gains
from icpm.phy.random import fill_gaussian, stream_key
from icpm.phy.strided import TILE, as_antennas, as_words, copy_words, take_every


class Channel:
    """One realisation of a model. Gains and noise depend only on the seed, name and slot number.

    Channels with different names are independent, so give each the name of its receiver.
    """

    def __init__(self, model: ChannelModel, seed: int = 0, name: str = "") -> None:
        self.model = model
        self._fading_key = stream_key(seed, "fading", name)
        self._noise_keys = [stream_key(seed, "noise", name, n) for n in range(model.rx_antennas)]

    def gains(self, start: int, count: int, out: Sequence[np.ndarray] = ()) -> np.ndarray:
        """complex64 [slot, receive antenna, transmit antenna] from slot `start` on."""
        model = self.model
        gains = room_in(out, 0, count * model.paths, np.complex64).reshape(count, model.paths)
        scale, mean = model.scattered_power**0.5, (1 - model.scattered_power) ** 0.5
        if model.fading == "awgn":
            gains.fill(1)
        elif model.doppler:
            scattered = doppler_gains(self._fading_key, model.doppler, model.paths, start, count)
            gains[:] = np.float32(scale) * scattered + np.float32(mean)
        elif model.fade_slots == 1:
            fill_gaussian(self._fading_key, start * model.paths, gains, scale, mean)
        else:
            first, skipped = divmod(start, model.fade_slots)
            draws = np.empty((-(-(skipped + count) // model.fade_slots), model.paths), np.complex64)
            fill_gaussian(self._fading_key, first * model.paths, draws, scale, mean)
            _hold(as_words(draws), model.paths, model.fade_slots, skipped, as_words(gains))
        return gains.reshape(count, model.rx_antennas, model.tx_antennas)

    def propagate(
        self, sent: Streams, snr_db: float, start: int = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """What arrives [receive antenna, slot] of `sent` [transmit antenna, slot], and the gains.

        `snr_db` is Es/N0 at each receive antenna, and `start` the number of the first slot.
        """
        received = np.empty((self.model.rx_antennas, len(sent[0])), np.complex64)
        return received, self.propagate_into(sent, snr_db, start, list(received))

    def propagate_into(
        self, sent: Streams, snr_db: float, start: int, out: Sequence[np.ndarray]
    ) -> np.ndarray:
        """Likewise into buffers: one for each receive antenna, and perhaps one for the gains."""
        model, count = self.model, len(sent[0])
        if len(sent) != model.tx_antennas:
            raise ValueError(f"expected {model.tx_antennas} antennas, not {len(sent)}")
        gains = self.gains(start, count, out[model.rx_antennas :])
        received = [room_in(out, index, count, np.complex64) for index in range(model.rx_antennas)]
        for key, antenna in zip(self._noise_keys, received, strict=True):
            fill_gaussian(key, start, antenna, linear_snr(snr_db) ** -0.5)
        _add_paths(as_antennas(sent), as_words(gains), gains.shape, as_antennas(received))
        return gains


@kernel
def _hold(draws: np.ndarray, paths: int, slots: int, skipped: int, gains: np.ndarray) -> None:
    """Repeat each group of `paths` words `slots` times, less the first `skipped` repeats."""
    first, left = 0, slots - skipped
    for slot in range(len(gains) // paths):
        copy_words(draws, first, gains, slot * paths, paths)
        left -= 1
        if left == 0:
            first, left = first + paths, slots


@kernel
def _add_paths(
    sent: tuple[np.ndarray, ...],
    gains: np.ndarray,
    shape: tuple[int, ...],
    received: tuple[np.ndarray, ...],
) -> None:
    """`gains` is the 64-bit words of an array of that `shape`."""
    slots, rx_antennas, antennas = shape
    paths, tile = rx_antennas * antennas, np.empty(TILE, np.uint64)
    h = tile.view(np.complex64)
    for start in range(0, slots, TILE):
        count = min(TILE, slots - start)
        for path in range(paths):
            rx_antenna, antenna = divmod(path, antennas)
            source, target = sent[antenna][start:], received[rx_antenna][start:]
            take_every(gains, start * paths + path, paths, count, tile)
            for slot in range(count):
                target[slot] += h[slot] * source[slot]
