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
    """Spreads symbols over transmit antennas by an orthogonal space-time block code.

    A stream that ends inside a block is padded with zeros, which the combiner takes off again.

    Args:
        stbc: The space-time block code: "none", "alamouti", or "ostbc3" to "ostbc8" for that
            many transmit antennas. The default is "alamouti".

    Ports:
        In: Complex symbols.
        Out: A complex stream for each antenna. Symbols of unit energy give an energy of 1 a slot,
            summed over the antennas.

    >>> from gnuradio import blocks, gr
    >>> top, encoder = gr.top_block(), icpm.ostbc_encoder("alamouti")
    >>> first, second = blocks.vector_sink_c(), blocks.vector_sink_c()
    >>> top.connect(blocks.vector_source_c([1, 2]), encoder, first)
    >>> top.connect((encoder, 1), second)
    >>> top.run()
    >>> (np.real([first.data(), second.data()]) * np.sqrt(2)).round().tolist()
    [[1.0, -2.0], [2.0, 1.0]]
    """

    def __init__(self, stbc: str = "alamouti") -> None:
        super().__init__("icpm_ostbc_encoder", _Encoder(stbc))


class ostbc_combiner(GroupBlock):
    """Undoes a space-time block code by maximal-ratio combining, given the channel's gains.

    Args:
        stbc: The space-time block code: "none", "alamouti", or "ostbc3" to "ostbc8" for that
            many transmit antennas. The default is "alamouti".
        rx_antennas: Receive antennas, from 1 (the default) to 8.
        snr_db: The Es/N0 to assume, in dB. With None, the default, it follows the channel's tags.

    Ports:
        In: A complex stream for each receive antenna. Then the gains: one vector a slot, ordered
            [receive antenna][transmit antenna].
        Out: Equalised complex symbols. Then, optionally, the linear SNR of each as floats.
        snr: Messages with a new Es/N0, as for `set_snr_db`.

    >>> from gnuradio import blocks, gr
    >>> top, sink = gr.top_block(), blocks.vector_sink_c()
    >>> combiner = icpm.ostbc_combiner("none", snr_db=10)
    >>> top.connect(blocks.vector_source_c([2j, -2j]), combiner, sink)
    >>> top.connect(blocks.vector_source_c([2j, 2j]), (combiner, 1))  # the gains
    >>> top.run()
    >>> np.real(sink.data()).tolist()
    [1.0, -1.0]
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
        """Assume this Es/N0, in dB, from now on. With None, follow the channel's tags again."""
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
