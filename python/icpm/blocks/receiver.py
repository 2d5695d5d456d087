"""A whole receiver as one block."""

from __future__ import annotations

from typing import Any

import numpy as np

from icpm.blocks.decoder import decoder
from icpm.blocks.ldpc import ldpc_decoder
from icpm.blocks.ostbc import ostbc_combiner
from icpm.blocks.runtime import Fused, Hierarchy, connect_ports
from icpm.fec.registry import FecLike, make_fec
from icpm.scenario.load import ScenarioLike, as_scheme


class receiver(Hierarchy):
    """A stream for each antenna, the gains and the known messages in; the wanted messages out.

    It holds the combiner and the decoder, whose arguments it takes. With `symbols_out`, a last
    output carries the equalised symbols, for a constellation display. With `fec`, the known and
    wanted messages are the information bits of that LDPC code.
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
    ) -> None:
        scheme = as_scheme(scenario)
        combiner = ostbc_combiner(stbc, rx_antennas, snr_db)
        ldpc = make_fec(fec)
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
        super().__init__("icpm_receiver", signal + known, wanted + [np.complex64] * symbols_out)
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
        self._combiner.set_snr_db(snr_db)

    def set_rotation(self, rotation: float | None) -> None:
        self._decoder.set_rotation(rotation)
