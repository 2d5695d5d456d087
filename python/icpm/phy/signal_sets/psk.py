"""Phase-shift keying, with every other point rotated if that is asked for."""

from __future__ import annotations

import math

import numpy as np

from icpm.errors import InputError, check_choice, check_number
from icpm.phy import constellations
from icpm.phy.signal_sets.labelled import LabelledSet


class Psk(LabelledSet):
    modulation = "psk"
    rotates = True
    is_circle = True

    @classmethod
    def points(cls, bits: int, rotation: float = 0.0) -> np.ndarray:
        return constellations.psk(bits, rotation)

    @classmethod
    def allows_rotation(cls, rotation: float, length: int) -> bool:
        """At 360/M degrees, rounding allowed for, the points coincide in pairs."""
        return 0 <= rotation < 360 / (1 << length) * (1 - 1e-6)

    @classmethod
    def check_rotation(cls, rotation: float | str, length: int) -> None:
        if isinstance(rotation, str):
            check_choice("rotation", rotation, ["auto"])
            return
        degrees = check_number("rotation", rotation, -math.inf, math.inf)
        if not cls.allows_rotation(degrees, length):
            limit = 360 / (1 << length)
            raise InputError(
                f"rotation {degrees:g}° is out of range for {1 << length}-PSK, whose points meet "
                f"at {limit:g}°; give an angle from 0 up to, but not including, {limit:g}",
                ("rotation",),
            )
