"""The side-information decoder of one receiver."""

from __future__ import annotations

import numpy as np

from icpm.blocks.demapping import DemappingBlock
from icpm.phy.demapper import make_demapper
from icpm.phy.scheme import Scheme
from icpm.scenario.load import ScenarioLike, as_scheme


class decoder(DemappingBlock):
    """One receiver's decoder, which weighs only the points that its side information allows.

    Args:
        scenario: A `Scenario` or `Scheme`, or anything that `load_scenario` takes.
        receiver: A receiver's name, or its place in the priority order from 1 (the default).
        output: "messages" (the default) gives decisions as bytes. "llrs" gives floats,
            ln P(1)/P(0), one for each bit of a symbol, the most significant first.
        rule: "ml" (the default) sums the likelihoods over each half of the effective set, and
            "min-distance" takes the nearest point. "hard", "majority" and "psid" first decide
            the coded bits; docs/recovery.md compares them.
        snr_db: The SNR to assume, in dB. Giving it takes the SNR input away. The default is None.
        rotation: The constellation's rotation in degrees. With None, the default, it starts as
            the scenario's and follows the mapper's tags; a number overrules them.

    Ports:
        In: Equalised complex symbols. Then the linear SNR of each as floats, unless `snr_db` is
            given. Then a byte stream for each known message, in ascending order.
        Out: A stream for each wanted message, in the scenario's order.
        snr, rotation: Messages with a new value, as for `set_snr_db` and `set_rotation`.

    >>> from gnuradio import blocks, gr
    >>> top, sink = gr.top_block(), blocks.vector_sink_b()
    >>> decoder = icpm.decoder(icpm.load_scenario("(1|2),(2|1)", code="x1+x2"), "R1", snr_db=10)
    >>> top.connect(blocks.vector_source_c([0.9, -1.2, -0.7]), decoder, sink)
    >>> top.connect(blocks.vector_source_b([1, 1, 0]), (decoder, 1))  # x2
    >>> top.run()
    >>> list(sink.data())
    [1, 0, 1]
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

        def group(message: int) -> tuple[int, int, int]:
            return scheme.symbols_per_codeword, 1, scheme.bits_per_message

        super().__init__("icpm_decoder", scheme, self._receiver, group, output, snr_db, rotation)

    def adopt(self, scheme: Scheme) -> None:
        self._demapper = make_demapper(scheme, self._receiver, self._rule)

    def process(self, inputs: list[np.ndarray]) -> list[np.ndarray] | np.ndarray:
        if not self._soft:
            return self._demapper.decide(*self.arguments(inputs))
        llrs = self._demapper.llrs(*self.arguments(inputs))
        return [bits.T.reshape(-1) for bits in np.split(llrs, len(self._receiver.wants))]
