"""The whole transmitter as one block."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from icpm.blocks.encoder import index_encoder, mapper
from icpm.blocks.ldpc import ldpc_encoder
from icpm.blocks.ostbc import ostbc_encoder
from icpm.blocks.runtime import Fused, Hierarchy, connect_ports
from icpm.fec.registry import CodeRateLike, FecLike, make_fec
from icpm.phy.ostbc import ostbc
from icpm.scenario.load import ScenarioLike, as_scheme


class transmitter(Hierarchy):
    """The channel encoders, index encoder, mapper and space-time encoder in one block.

    Args:
        scenario: A `Scenario` or `Scheme`, or anything that `load_scenario` takes.
        stbc: The space-time block code: "none", "alamouti", or "ostbc3" to "ostbc8" for that
            many transmit antennas. The default is "none".
        rotation: Degrees by which the even PSK points are turned, from 0 up to 360/M. The
            mapping is kept. None, the default, takes the scenario's angle.
        fec: The channel code of each message: "none" (the default), a built-in code such as
            "ldpc", or an alist file.
        code_rate: With "nr-ldpc", the rate of all messages, such as 2/3, or {message: rate}, where
            key 0 is for the others. None, the default, is 1/2.

    Ports:
        In: A byte stream for each message, x1 first. Only the lowest bit of a byte counts, or
            for an uncoded message over Z_M its value modulo M.
        Out: A complex stream for each antenna. Their mean energies add up to 1 a slot.
        rotation: Messages with a new angle, as for `set_rotation`.

    >>> from gnuradio import blocks, gr
    >>> top, sink = gr.top_block(), blocks.vector_sink_c()
    >>> top.connect(blocks.vector_source_b([0, 1, 1]), icpm.transmitter("(1|)"), sink)
    >>> top.run()
    >>> np.real(sink.data()).tolist()
    [1.0, -1.0, -1.0]
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        stbc: str = "none",
        rotation: float | None = None,
        fec: FecLike = "none",
        code_rate: CodeRateLike = None,
    ) -> None:
        scheme = as_scheme(scenario)
        messages, antennas = scheme.problem.messages, ostbc(stbc).antennas
        super().__init__("icpm_transmitter", [np.uint8] * messages, [np.complex64] * antennas)
        self._mapper = mapper(scheme, rotation)
        modulator = Fused("icpm_transmitter", index_encoder(scheme), self._mapper)
        modulator.add_control("rotation", self._mapper.set_rotation)
        ldpc = make_fec(fec, code_rate)
        coding = [ldpc_encoder(scheme, ldpc)] if ldpc.is_coded else []
        for source, target in pairwise([self, *coding, modulator]):
            connect_ports(self, source, target, messages)
        if antennas == 1:
            self.connect(modulator, self)
        else:
            spreader = ostbc_encoder(stbc)
            self.connect(modulator, spreader)
            connect_ports(self, spreader, self, antennas)
        self.expose_control("rotation", modulator)

    def set_rotation(self, rotation: float | None) -> None:
        """Change the angle, in degrees, while running. None goes back to the scenario's."""
        self._mapper.set_rotation(rotation)
