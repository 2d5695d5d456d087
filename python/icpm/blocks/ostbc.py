"""Space-time encoding and combining."""

from __future__ import annotations

import numpy as np

from icpm.blocks import tags
from icpm.blocks.runtime import Flushing, GroupBlock, PaddingBlock
from icpm.errors import InputError, check_integer
from icpm.phy.channel_model import ChannelModel, linear_snr
from icpm.phy.ostbc import ostbc


class _Encoder(PaddingBlock):
    def __init__(self, stbc: str) -> None:
        self._code = code = ostbc(stbc)
        outputs = [(np.complex64, code.slots)] * code.antennas
        super().__init__("icpm_ostbc_encoder", [(np.complex64, code.symbols)], outputs)

    def process(self, inputs: list[np.ndarray]) -> np.ndarray:
        if padding := -len(inputs[0]) % self._code.symbols:
            self.announce(tags.PADDING, padding)
        return self._code.encode(inputs[0])


class ostbc_encoder(Flushing):
    """Symbols in, a stream for each transmit antenna out.

    A stream that ends inside a block is padded with zeros, which the combiner takes off again.
    """

    def __init__(self, stbc: str = "alamouti") -> None:
        super().__init__("icpm_ostbc_encoder", _Encoder(stbc))


class ostbc_combiner(GroupBlock):
    """A stream for each receive antenna and the channel's gains in; symbols and their SNR out.

    The gains are one vector a slot, ordered [receive antenna][transmit antenna]. The SNR is
    linear. With `snr_db` left at None, Es/N0 follows the channel block's tags; a number, which
    `set_snr_db` and the `snr` message port also set, overrules them.
    """

    def __init__(
        self, stbc: str = "alamouti", rx_antennas: int = 1, snr_db: float | None = None
    ) -> None:
        model = ChannelModel(stbc=stbc, rx_antennas=rx_antennas)
        self._code = code = model.ostbc
        self._tagged_snr: float | None = None
        self._padding = 0
        self.set_snr_db(snr_db)
        ports = [np.complex64] * model.rx_antennas + [(np.complex64, (model.paths,))]
        super().__init__(
            "icpm_ostbc_combiner",
            [(port, code.slots) for port in ports],
            [(np.complex64, code.symbols), (np.float32, code.symbols)],
            optional_outputs=1,
        )
        self.follow(tags.SNR, self._follow_snr)
        self.follow_once(tags.PADDING, self._follow_padding)
        self.add_control("snr", self.set_snr_db)

    def set_snr_db(self, snr_db: float | None) -> None:
        self._snr = None if snr_db is None else linear_snr(snr_db)

    def _follow_snr(self, snr_db: float) -> None:
        self._tagged_snr = linear_snr(snr_db)

    def _follow_padding(self, padding: int) -> None:
        self._padding = check_integer("the padding tag", padding, 0, self._code.symbols)

    def process(self, inputs: list[np.ndarray]) -> list[np.ndarray]:
        snr = self._snr or self._tagged_snr
        if snr is None:
            raise InputError("no channel block has tagged the stream with its SNR; set snr_db")
        symbols, snrs = self._code.combine(inputs[:-1], inputs[-1], snr, self.buffers)
        count, self._padding = len(symbols) - self._padding, 0
        return [symbols[:count], snrs[:count]]
