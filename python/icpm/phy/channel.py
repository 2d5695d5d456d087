"""Seeded fading and noise between the transmitter and one receiver."""

from __future__ import annotations

import numpy as np

from icpm.coding.streams import Streams, as_matrix
from icpm.compiled import kernel
from icpm.phy.channel_model import ChannelModel, linear_snr
from icpm.phy.doppler import doppler_gains
from icpm.phy.random import fill_gaussian, stream_key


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
        gains = np.empty(shape, np.complex64)
        _hold(draws.reshape(-1), model.paths, model.fade_slots, skipped, gains.reshape(-1))
        return gains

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
        _add_paths(as_matrix(sent, np.complex64, count), gains, received)
        return received, gains


@kernel
def _hold(draws: np.ndarray, paths: int, slots: int, skipped: int, gains: np.ndarray) -> None:
    """Repeat each group of `paths` draws `slots` times, less the first `skipped` repeats."""
    for path in range(paths):
        source, target = draws[path::paths], gains[path::paths]
        draw, left = np.uint64(0), slots - skipped
        for slot in range(len(target)):
            target[slot] = source[draw]
            left -= 1
            if left == 0:
                draw, left = draw + np.uint64(1), slots


@kernel
def _add_paths(sent: np.ndarray, gains: np.ndarray, received: np.ndarray) -> None:
    if len(sent) == len(received) == 1:  # contiguous gains let this common case vectorise
        flat, source, target = gains.reshape(-1), sent[0], received[0]
        for slot in range(len(target)):
            target[slot] += flat[slot] * source[slot]
        return
    for listener in range(len(received)):
        for antenna in range(len(sent)):
            path, source, target = gains[:, listener, antenna], sent[antenna], received[listener]
            for slot in range(len(target)):
                target[slot] += path[slot] * source[slot]
