"""The side-information decoder of one receiver."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from icpm.blocks import tags
from icpm.blocks.grouped import GroupBlock, Rate
from icpm.errors import check_choice
from icpm.phy.channel_model import linear_snr
from icpm.phy.demapper import make_demapper
from icpm.scenario.load import ScenarioLike, as_scheme

OUTPUTS = ("messages", "llrs")


class decoder(GroupBlock):
    """Equalised symbols, their linear SNR and the known messages in; the wanted messages out.

    The known messages are in ascending order and the wanted ones in the scenario's. `output` is
    "messages" (bytes) or "llrs" (floats, positive for 1), and `rule` is "ml" or "min-distance".
    Giving `snr_db` takes the SNR input away. With `rotation` left at None, the angle starts as
    the scenario's and follows the mapper's tags; a number overrules them.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        receiver: str | int = 1,
        output: str = "messages",
        rule: str = "ml",
        snr_db: float | None = None,
        rotation: float | None = None,
    ) -> None:
        self._scheme = scheme = as_scheme(scenario)
        self._receiver = scheme.problem.receiver(receiver)
        self._rule = rule
        self._soft = check_choice("output", output, OUTPUTS) == "llrs"
        self._snr = None if snr_db is None else linear_snr(snr_db)
        self._has_snr_input = snr_db is None
        self._tagged_rotation = scheme.rotation
        self._demapper = make_demapper(scheme, self._receiver, rule)
        self.set_rotation(rotation)
        signal = [np.complex64, np.float32][: 1 + self._has_snr_input]
        inputs: list[Rate] = [(port, scheme.symbols_per_codeword) for port in signal]
        inputs += [(np.uint8, 1)] * len(self._receiver.knows)
        wanted = (np.float32, scheme.bits_per_message) if self._soft else (np.uint8, 1)
        super().__init__("icpm_decoder", inputs, [wanted] * len(self._receiver.wants))
        self.follow(tags.ROTATION, self._follow_rotation)
        self.add_control("rotation", self.set_rotation)
        self.add_control("snr", self.set_snr_db)

    def set_snr_db(self, snr_db: float | None) -> None:
        """Assume this SNR from now on; with None, go back to the SNR input if there is one."""
        self._snr = None if snr_db is None and self._has_snr_input else linear_snr(snr_db)

    def set_rotation(self, rotation: float | None) -> None:
        self._turn_to(self._tagged_rotation if rotation is None else rotation)
        self._follows_tags = rotation is None

    def _follow_rotation(self, rotation: float) -> None:
        self._tagged_rotation = rotation
        if self._follows_tags:
            self._turn_to(rotation)

    def _turn_to(self, rotation: float) -> None:
        if rotation != self._demapper.scheme.rotation:
            turned = replace(self._scheme, rotation=rotation)
            self._demapper = make_demapper(turned, self._receiver, self._rule)

    def process(self, inputs: list[np.ndarray]) -> list[np.ndarray] | np.ndarray:
        snr, known = self._snr or inputs[1], inputs[1 + self._has_snr_input :]
        if not self._soft:
            return self._demapper.decide(inputs[0], snr, known)
        llrs = self._demapper.llrs(inputs[0], snr, known)
        return [bits.T.reshape(-1) for bits in np.split(llrs, len(self._receiver.wants))]
