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
    """Flat fading and Gaussian noise between the transmitter's antennas and one receiver's.

    Every path is independent, with E|h|² = 1.

    Args:
        snr_db: Es/N0 at each receive antenna, in dB from −100 to 200.
        fading: "awgn" (the default), "rayleigh" or "rician".
        k_factor: The Rician K as a linear ratio. The default, None, means 1.
        stbc: The space-time block code: "none", "alamouti", or "ostbc3" to "ostbc8" for that
            many transmit antennas. The default is "none".
        rx_antennas: Receive antennas, from 1 (the default) to 8.
        doppler: The largest Doppler shift over the slot rate, up to 0.1, for smooth fading with
            Clarke's spectrum. The default, 0, gives block fading.
        coherence: Slots under one block fade. The default, 0, is one space-time block.
        seed: A whole number from 0 (the default) up.
        name: Any text, by default none. Channels are independent if they differ in `seed` or in
            `name`, so give each the name of its receiver.

    Ports:
        In: A complex stream for each transmit antenna.
        Out: A complex stream for each receive antenna. Then, optionally, the gains: one vector a
            slot, ordered [receive antenna][transmit antenna]. The tags `icpm_snr_db` and
            `icpm_channel` mark the first item and every change.
        snr: Messages with a new Es/N0, as for `set_snr_db`.

    >>> from gnuradio import blocks, gr
    >>> top, sink = gr.top_block(), blocks.vector_sink_c()
    >>> top.connect(blocks.vector_source_c([1] * 10_000), icpm.channel(10), sink)
    >>> top.run()
    >>> print(f"noise power {np.var(sink.data()):.2f}")
    noise power 0.10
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
        #: The slot of the seed's endless fading and noise at which this block begins.
        self.first_slot = 0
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
        """Change Es/N0, in dB, while running."""
        self._snr_db = check_number("snr_db", snr_db, *SNR_RANGE_DB)

    def set_fading(
        self, fading: str, k_factor: float | None = None, doppler: float = 0.0, coherence: int = 0
    ) -> None:
        """Change the fading while running. The arguments are the constructor's."""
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
        slot = self.first_slot + self.gateway.nitems_read(0)
        realisation.propagate_into(inputs, snr_db, slot, self.buffers)
        return [buffer[: len(inputs[0])] for buffer in self.buffers]
