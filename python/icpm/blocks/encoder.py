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
    """y = xL: a byte stream for each message in, a stream of int labels out."""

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
    """Int labels in, complex symbols of unit mean energy out.

    `rotation` replaces the scenario's angle and keeps its mapping. It can change while running,
    also through the `rotation` message port, and is tagged so that decoders follow exactly.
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
