"""A whole receiver as one block."""

from __future__ import annotations

from typing import Any

import numpy as np

from icpm.blocks.decoder import decoder
from icpm.blocks.ldpc import ldpc_decoder
from icpm.blocks.ostbc import ostbc_combiner
from icpm.blocks.runtime import Fused, Hierarchy, connect_ports
from icpm.errors import check_flag
from icpm.fec.registry import CodeRateLike, FecLike, make_fec
from icpm.scenario.load import ScenarioLike, as_scheme


class receiver(Hierarchy):
    """The space-time combiner and one receiver's decoder in one block.

    Args:
        scenario: A `Scenario` or `Scheme`, or anything that `load_scenario` takes.
        receiver: A receiver's name, or its place in the priority order from 1 (the default).
        stbc: The space-time block code: "none", "alamouti", or "ostbc3" to "ostbc8" for that
            many transmit antennas. The default is "none".
        rx_antennas: Receive antennas, from 1 (the default) to 8.
        output: "messages" (the default) gives decisions as bytes. "llrs" gives floats,
            ln P(1)/P(0), one for each bit of a symbol, the most significant first.
        rule: "ml" (the default) sums the likelihoods over each half of the effective set, and
            "min-distance" takes the nearest point. "hard", "majority" and "psid" first decide
            the coded bits; docs/recovery.md compares them.
        snr_db: The Es/N0 to assume, in dB. With None, the default, it follows the channel's tags.
        rotation: The constellation's rotation in degrees. With None, the default, it starts as
            the scenario's and follows the mapper's tags; a number overrules them.
        symbols_out: Whether to add an output for a constellation display. The default is False.
        fec: The channel code of each message: "none" (the default), a built-in code such as
            "ldpc", or an alist file. With a code, known and wanted items are information bits.
        code_rate: With "nr-ldpc", the rate of all messages, such as 2/3, or {message: rate}, where
            key 0 is for the others. None, the default, is 1/2.

    Ports:
        In: A complex stream for each antenna. Then the channel's gains, one vector a slot. Then a
            byte stream for each known message, in ascending order.
        Out: A stream for each wanted message, in the scenario's order. Then, with `symbols_out`,
            the equalised symbols.
        snr, rotation: Messages with a new value, as for `set_snr_db` and `set_rotation`.

    >>> from gnuradio import blocks, gr
    >>> top, sink = gr.top_block(), blocks.vector_sink_b()
    >>> sent = blocks.vector_source_b([0, 1, 1, 0])
    >>> channel, receiver = icpm.channel(30, "rayleigh"), icpm.receiver("(1|)", "R1")
    >>> top.connect(sent, icpm.transmitter("(1|)"), channel, receiver, sink)
    >>> top.connect((channel, 1), (receiver, 1))  # the gains
    >>> top.run()
    >>> list(sink.data())
    [0, 1, 1, 0]
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        receiver: str | int = 1,
        stbc: str = "none",
        rx_antennas: int = 1,
        output: str = "messages",
        rule: str = "ml",
        snr_db: float | None = None,
        rotation: float | None = None,
        symbols_out: bool = False,
        fec: FecLike = "none",
        code_rate: CodeRateLike = None,
    ) -> None:
        scheme = as_scheme(scenario)
        symbols_out = check_flag("symbols_out", symbols_out)
        combiner = ostbc_combiner(stbc, rx_antennas, snr_db)
        ldpc = make_fec(fec, code_rate)
        decoding = (
            decoder(scheme, receiver, output, rule, rotation=rotation)
            if not ldpc.is_coded
            else ldpc_decoder(scheme, receiver, ldpc, output, rule, rotation=rotation)
        )
        signal, known, wanted = (
            combiner.input_ports,
            decoding.input_ports[2:],
            decoding.output_ports,
        )
        display = [np.complex64] if symbols_out else []
        super().__init__("icpm_receiver", signal + known, wanted + display)
        self._combiner, self._decoder = combiner, decoding
        front: Any
        back: Any
        # Longer groups stay apart, so that the decoder can finish a stream inside the last one.
        single = stbc == "none" and scheme.symbols_per_codeword == 1
        if single and isinstance(decoding, decoder) and not symbols_out:
            front = back = Fused("icpm_receiver", combiner, decoding)
            front.add_control("snr", combiner.set_snr_db)
            back.add_control("rotation", decoding.set_rotation)
            first_known = len(signal)
        else:
            front, back, first_known = combiner, decoding, 2
            connect_ports(self, combiner, decoding, 2)
        connect_ports(self, self, front, len(signal))
        connect_ports(self, self, back, len(known), first_in=first_known, first_out=len(signal))
        connect_ports(self, back, self, len(wanted))
        if symbols_out:
            self.connect(combiner, (self, len(wanted)))
        self.expose_control("snr", front)
        self.expose_control("rotation", back)

    def set_snr_db(self, snr_db: float | None) -> None:
        """Assume this Es/N0, in dB, from now on. With None, follow the channel's tags again."""
        self._combiner.set_snr_db(snr_db)

    def set_rotation(self, rotation: float | None) -> None:
        """Assume this angle, in degrees, from now on. With None, follow the mapper's tags again."""
        self._decoder.set_rotation(rotation)
