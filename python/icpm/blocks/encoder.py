"""From messages to labels, and from labels to symbols."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from icpm.blocks import tags
from icpm.blocks.runtime import GroupBlock, Port
from icpm.phy.scheme import Scheme
from icpm.scenario.load import ScenarioLike, as_scheme


def _label_port(scheme: Scheme) -> tuple[Port, type]:
    """The port that carries labels, and the type they are read as. Long ones take two ints."""
    if scheme.code.label_count <= 1 << 32:
        return np.int32, np.uint32
    return (np.int32, 2), np.uint64


class index_encoder(GroupBlock):
    """The index code, y = xL: one symbol of every message becomes one label.

    Args:
        scenario: A `Scenario` or `Scheme`, or anything that `load_scenario` takes.

    Ports:
        In: A byte stream for each message, x1 first. Only the lowest bit of a byte counts, or
            for a code over Z_M its value modulo M.
        Out: Labels as ints, with y1 in the highest place. A code of more than 32 bits takes a
            vector of two ints, the low half first.

    >>> from gnuradio import blocks, gr
    >>> top, sink = gr.top_block(), blocks.vector_sink_i()
    >>> encoder = icpm.index_encoder(icpm.load_scenario("(1|2),(2|1)", code="x1+x2"))
    >>> top.connect(blocks.vector_source_b([0, 0, 1, 1]), encoder, sink)
    >>> top.connect(blocks.vector_source_b([0, 1, 0, 1]), (encoder, 1))
    >>> top.run()
    >>> list(sink.data())
    [0, 1, 1, 0]
    """

    def __init__(self, scenario: ScenarioLike) -> None:
        scheme = as_scheme(scenario)
        self._code = scheme.code
        port, _ = _label_port(scheme)
        self._shape = (-1, *np.dtype(port).shape)
        inputs = [(np.uint8, 1)] * scheme.problem.messages
        super().__init__("icpm_index_encoder", inputs, [(port, 1)])

    def process(self, inputs: list[np.ndarray]) -> list[np.ndarray]:
        return [self._code.encode(inputs).view(np.int32).reshape(self._shape)]


class mapper(GroupBlock):
    """Sends each label to its signal point, in a constellation of unit mean energy.

    Args:
        scenario: A `Scenario` or `Scheme`, or anything that `load_scenario` takes.
        rotation: Degrees by which the even PSK points are turned, from 0 up to 360/M. The
            mapping is kept. None, the default, takes the scenario's angle.

    Ports:
        In: Labels from an `index_encoder` of the same scenario.
        Out: Complex symbols, one or more a label. The tag `icpm_rotation` marks the first and
            every change of angle, so that decoders follow on the very symbol.
        rotation: Messages with a new angle, as for `set_rotation`.

    >>> from gnuradio import blocks, gr
    >>> top, sink = gr.top_block(), blocks.vector_sink_c()
    >>> top.connect(blocks.vector_source_i([0, 1, 2]), icpm.mapper("sudhakaran-2.1"), sink)
    >>> top.run()
    >>> np.angle(sink.data(), deg=True).round().tolist()
    [0.0, 45.0, 90.0]
    """

    def __init__(self, scenario: ScenarioLike, rotation: float | None = None) -> None:
        self._designed = self._scheme = as_scheme(scenario)
        self._announced: Scheme | None = None
        self.set_rotation(rotation)
        port, self._label_type = _label_port(self._scheme)
        outputs = [(np.complex64, self._scheme.symbols_per_codeword)]
        super().__init__("icpm_mapper", [(port, 1)], outputs)
        self.add_control("rotation", self.set_rotation)

    def set_rotation(self, rotation: float | None) -> None:
        """Change the angle, in degrees, while running. None goes back to the scenario's."""
        designed = self._designed
        self._scheme = designed if rotation is None else replace(designed, rotation=rotation)

    def start(self) -> bool:
        self._announced = None
        return super().start()

    def process(self, inputs: list[np.ndarray]) -> list[np.ndarray]:
        scheme = self._scheme
        labels: np.ndarray = inputs[0].reshape(-1).view(self._label_type)
        if (highest := int(labels.max())) >= scheme.code.label_count:
            raise ValueError(
                f"label {highest} arrived, but the code has only {scheme.code.label_count}; "
                "feed the mapper from an index encoder of the same scenario"
            )
        if scheme is not self._announced:
            self._announced = scheme
            self.announce(tags.ROTATION, scheme.rotation)
        return [scheme.modulate(labels)]
