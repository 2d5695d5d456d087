"""The side-information decoder of one receiver."""

from __future__ import annotations

import numpy as np

from icpm.blocks.demapping import DemappingBlock
from icpm.phy.demapper import make_demapper
from icpm.phy.scheme import Scheme
from icpm.scenario.load import ScenarioLike, as_scheme


class decoder(DemappingBlock):
    """Equalised symbols, their linear SNR and the known messages in; the wanted messages out.

    The known messages are in ascending order and the wanted ones in the scenario's. `output` is
    "messages" (bytes) or "llrs" (floats, positive for 1), and `rule` is as for `gr-icpm run`.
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
        scheme = as_scheme(scenario)
        self._receiver, self._rule = scheme.problem.receiver(receiver), rule
        group = (scheme.symbols_per_codeword, 1, scheme.bits_per_message)
        super().__init__("icpm_decoder", scheme, self._receiver, group, output, snr_db, rotation)

    def adopt(self, scheme: Scheme) -> None:
        self._demapper = make_demapper(scheme, self._receiver, self._rule)

    def process(self, inputs: list[np.ndarray]) -> list[np.ndarray] | np.ndarray:
        if not self._soft:
            return self._demapper.decide(*self.arguments(inputs))
        llrs = self._demapper.llrs(*self.arguments(inputs))
        return [bits.T.reshape(-1) for bits in np.split(llrs, len(self._receiver.wants))]
