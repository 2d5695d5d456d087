"""Seeded fading and noise between the transmitter and one receiver."""

from __future__ import annotations

import numpy as np

from icpm.coding.streams import Streams, as_matrix
from icpm.compiled import kernel
from icpm.phy.channel_model import ChannelModel, linear_snr
from icpm.phy.doppler import doppler_gains
from icpm.phy.random import fill_gaussian, stream_key
from icpm.phy.strided import TILE, as_words, put_every, take_every


class Channel:
    """One realisation of a model. Gains and noise depend only on the seed, name and slot number.

    Channels with different names are independent, so give each the name of its receiver.
    """

    def __init__(self, model: ChannelModel, seed: int = 0, name: str = "") -> None:
        self.model = model
        self._fading_key = stream_key(seed, "fading", name)
        self._noise_keys = [stream_key(seed, "noise", name, n) for n in range(model.rx_antennas)]

    def gains(self, start: int, count: int) -> np.ndarray:
        """complex64 [slot, receive antenna, transmit antenna] from slot `start` on."""
        model = self.model
        shape = (count, model.rx_antennas, model.tx_antennas)
        if model.fading == "awgn":
            return np.ones(shape, np.complex64)
        scale, mean = model.scattered_power**0.5, (1 - model.scattered_power) ** 0.5
        if model.doppler:
            scattered = doppler_gains(self._fading_key, model.doppler, model.paths, start, count)
            return (np.float32(scale) * scattered + np.float32(mean)).reshape(shape)
        first, skipped = divmod(start, model.fade_slots)
        draws = np.empty((-(-(skipped + count) // model.fade_slots), model.paths), np.complex64)
        fill_gaussian(self._fading_key, first * model.paths, draws, scale, mean)
        if model.fade_slots == 1:
            return draws.reshape(shape)
        if model.fade_slots > TILE:  # few fades, and perhaps far longer than this stretch
            return draws[(skipped + np.arange(count)) // model.fade_slots].reshape(shape)
        gains = np.empty((len(draws) * model.fade_slots, *shape[1:]), np.complex64)
        _hold(as_words(draws), model.paths, model.fade_slots, as_words(gains))
        return gains[skipped : skipped + count]

    def propagate(
        self, sent: Streams, snr_db: float, start: int = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """What arrives [receive antenna, slot] of `sent` [transmit antenna, slot], and the gains.

        `snr_db` is Es/N0 at each receive antenna, and `start` the number of the first slot.
        """
        if len(sent) != self.model.tx_antennas:
            raise ValueError(f"expected {self.model.tx_antennas} antennas, not {len(sent)}")
        count = len(sent[0])
        gains = self.gains(start, count)
        received = np.empty((self.model.rx_antennas, count), np.complex64)
        for key, antenna in zip(self._noise_keys, received, strict=True):
            fill_gaussian(key, start, antenna, linear_snr(snr_db) ** -0.5)
        _add_paths(as_matrix(sent, np.complex64, count), as_words(gains), received)
        return received, gains


@kernel
def _hold(draws: np.ndarray, paths: int, slots: int, gains: np.ndarray) -> None:
    """Repeat each group of `paths` words `slots` times."""
    tile = np.empty(TILE, np.uint64)
    for start in range(0, len(draws) // paths, TILE):
        count = min(TILE, len(draws) // paths - start)
        for path in range(paths):
            take_every(draws, start * paths + path, paths, count, tile)
            for slot in range(start * slots, (start + 1) * slots):
                put_every(gains, slot * paths + path, slots * paths, count, tile)


@kernel
def _add_paths(sent: np.ndarray, gains: np.ndarray, received: np.ndarray) -> None:
    """`gains` is 64-bit words."""
    paths, tile = len(sent) * len(received), np.empty(TILE, np.uint64)
    h = tile.view(np.complex64)
    for start in range(0, sent.shape[1], TILE):
        count = min(TILE, sent.shape[1] - start)
        for path in range(paths):
            listener, antenna = divmod(path, len(sent))
            source, target = sent[antenna, start:], received[listener, start:]
            take_every(gains, start * paths + path, paths, count, tile)
            for slot in range(count):
                target[slot] += h[slot] * source[slot]
