"""The simulated channel to one receiver."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np

from icpm.blocks import tags
from icpm.blocks.runtime import GroupBlock
from icpm.errors import check_integer, check_number
from icpm.phy.channel import Channel
from icpm.phy.channel_model import SNR_RANGE_DB, ChannelModel
from icpm.phy.random import MAX_SEED


class channel(GroupBlock):
    """A stream for each transmit antenna in; one for each receive antenna, then the gains, out.

    `snr_db` is Es/N0 at each receive antenna; the arguments from `fading` to `coherence` are
    those of ChannelModel. Channels that differ in `seed` or in `name` are independent. The SNR
    can change while running, also through the `snr` message port, and so can the fading.
    """

    def __init__(
        self,
        snr_db: float,
        fading: str = "awgn",
        k_factor: float | None = None,
        stbc: str = "none",
        rx_antennas: int = 1,
        doppler: float = 0.0,
        coherence: int = 0,
        seed: int = 0,
        name: str = "",
    ) -> None:
        model = ChannelModel(fading, k_factor, stbc, rx_antennas, doppler, coherence)
        self._identity = check_integer("seed", seed, 0, MAX_SEED), str(name)
        self._channel = Channel(model, *self._identity)
        self._announced: tuple[Channel, float] | None = None
        self.set_snr_db(snr_db)
        outputs = [np.complex64] * model.rx_antennas + [(np.complex64, (model.paths,))]
        super().__init__(
            "icpm_channel",
            [(np.complex64, 1)] * model.tx_antennas,
            [(port, 1) for port in outputs],
            optional_outputs=1,
        )
        self.add_control("snr", self.set_snr_db)

    def set_snr_db(self, snr_db: float) -> None:
        self._snr_db = check_number("snr", snr_db, *SNR_RANGE_DB)

    def set_fading(
        self, fading: str, k_factor: float | None = None, doppler: float = 0.0, coherence: int = 0
    ) -> None:
        old = self._channel.model
        model = ChannelModel(fading, k_factor, old.stbc, old.rx_antennas, doppler, coherence)
        self._channel = Channel(model, *self._identity)

    def start(self) -> bool:
        self._announced = None
        return super().start()

    def process(self, inputs: list[np.ndarray]) -> list[np.ndarray]:
        realisation, snr_db = state = self._channel, self._snr_db
        if state != self._announced:
            self._announced = state
            self.announce(tags.SNR, snr_db)
            self.announce(tags.CHANNEL, asdict(realisation.model))
        realisation.propagate_into(inputs, snr_db, self.gateway.nitems_read(0), self.buffers)
        return [buffer[: len(inputs[0])] for buffer in self.buffers]
