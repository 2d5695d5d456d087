"""The whole transmitter as one block."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from icpm.blocks.encoder import index_encoder, mapper
from icpm.blocks.ldpc import ldpc_encoder
from icpm.blocks.ostbc import ostbc_encoder
from icpm.blocks.runtime import Fused, Hierarchy, connect_ports
from icpm.fec.registry import FecLike, make_fec
from icpm.phy.ostbc import ostbc
from icpm.scenario.load import ScenarioLike, as_scheme


class transmitter(Hierarchy):
    """A byte stream for each message in, a complex stream for each antenna out.

    It holds the index encoder, the mapper and the space-time encoder. `rotation` is the mapper's.
    With `fec`, the inputs are information bits, and each message goes through that LDPC code.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        stbc: str = "none",
        rotation: float | None = None,
        fec: FecLike = "none",
    ) -> None:
        scheme = as_scheme(scenario)
        messages, antennas = scheme.problem.messages, ostbc(stbc).antennas
        super().__init__("icpm_transmitter", [np.uint8] * messages, [np.complex64] * antennas)
        self._mapper = mapper(scheme, rotation)
        modulator = Fused("icpm_transmitter", index_encoder(scheme), self._mapper)
        modulator.add_control("rotation", self._mapper.set_rotation)
        ldpc = make_fec(fec)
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
        self._mapper.set_rotation(rotation)
