"""What the decoder blocks share: their ports, and the SNR and rotation that they assume."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from icpm.blocks import tags
from icpm.blocks.runtime import GroupBlock, Rate
from icpm.coding.problem import Receiver
from icpm.errors import check_choice, check_number
from icpm.phy.channel_model import linear_snr
from icpm.phy.scheme import Scheme

OUTPUTS = ("messages", "llrs")


class DemappingBlock(GroupBlock):
    """Subclasses write `adopt`, which makes their decoder for a scheme, and `process`.

    `group(message)` is how many symbols, bytes of that message, and LLRs of it go together.
    """

    def __init__(
        self,
        name: str,
        scheme: Scheme,
        receiver: Receiver,
        group: Callable[[int], tuple[int, int, int]],
        output: str,
        snr_db: float | None,
        rotation: float | None,
    ) -> None:
        self._scheme = scheme
        self._soft = check_choice("output", output, OUTPUTS) == "llrs"
        self._snr = None if snr_db is None else linear_snr(snr_db)
        self._has_snr_input = snr_db is None
        self._tagged_rotation = self._rotation = scheme.rotation
        self.adopt(scheme)
        self.set_rotation(rotation)
        symbols = group(1)[0]
        signal = [np.complex64, np.float32][: 1 + self._has_snr_input]
        inputs: list[Rate] = [(port, symbols) for port in signal]
        inputs += [(np.uint8, group(message)[1]) for message in receiver.knows]
        outputs: list[Rate] = [
            (np.float32, llrs) if self._soft else (np.uint8, items)
            for _, items, llrs in map(group, receiver.wants)
        ]
        super().__init__(name, inputs, outputs)
        self.follow(tags.ROTATION, self._follow_rotation)
        self.add_control("rotation", self.set_rotation)
        self.add_control("snr", self.set_snr_db)

    def adopt(self, scheme: Scheme) -> None:
        raise NotImplementedError

    def arguments(
        self, inputs: list[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray | float, Sequence[np.ndarray]]:
        """The symbols, their SNR and the known messages."""
        return inputs[0], self._snr or inputs[1], inputs[1 + self._has_snr_input :]

    def set_snr_db(self, snr_db: float | None) -> None:
        """Assume this SNR from now on; with None, go back to the SNR input if there is one."""
        self._snr = None if snr_db is None and self._has_snr_input else linear_snr(snr_db)

    def set_rotation(self, rotation: float | None) -> None:
        """Assume this angle, in degrees, from now on. With None, follow the mapper's tags again."""
        angle = self._tagged_rotation if rotation is None else rotation
        self._turn_to(check_number("rotation", angle, -math.inf, math.inf))
        self._follows_tags = rotation is None

    def _follow_rotation(self, rotation: float) -> None:
        self._tagged_rotation = rotation
        if self._follows_tags:
            self._turn_to(rotation)

    def _turn_to(self, rotation: float) -> None:
        if rotation != self._rotation:
            self.adopt(replace(self._scheme, rotation=rotation))
            self._rotation = rotation
