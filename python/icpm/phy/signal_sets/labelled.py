"""Signal sets that put a binary codeword on one symbol, by a mapping."""

from __future__ import annotations

from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from icpm.coding.binary_code import BinaryCode
from icpm.errors import InputError, quote
from icpm.phy.constellations import MAX_SYMBOL_BITS
from icpm.phy.signal_sets.base import SignalSet


class LabelledSet(SignalSet[BinaryCode]):
    """Label `mapping[k]` is on point k. A subclass needs only `modulation` and `points`."""

    structure = "table"
    #: Whether the points go round a circle in order, which gives the designers sharper bounds.
    is_circle: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def points(cls, bits: int, rotation: float = 0.0) -> np.ndarray:
        """The 2^bits complex points, of unit mean energy."""

    @classmethod
    def gray_mapping(cls, bits: int) -> np.ndarray:
        """By default the reflected binary code, along the points in their order."""
        points = np.arange(1 << bits)
        return points ^ points >> 1

    @classmethod
    def named_mapping(cls, name: str, length: int) -> tuple[int, ...]:
        labels = np.arange(1 << length) if name == "natural" else cls.gray_mapping(length)
        return tuple(labels.tolist())

    @property
    def name(self) -> str:
        return f"{self.code.label_count}-{self.modulation.upper()}"

    @cached_property
    def constellation(self) -> np.ndarray:
        return self.points(self.code.length, self.rotation)

    @cached_property
    def spacing(self) -> float:
        apart = np.abs(self.constellation[:, None] - self.constellation)
        return float(apart[np.triu_indices(len(apart), 1)].min())

    def points_of(self, labels: np.ndarray) -> np.ndarray:
        return self.constellation[np.argsort(self.mapping)[labels], None]

    @classmethod
    def check_length(cls, length: int, key: str = "code") -> None:
        if length > MAX_SYMBOL_BITS:
            raise InputError(
                f"a code of length {length} is too long for one {cls.modulation.upper()} symbol, "
                f"whose limit is {MAX_SYMBOL_BITS} bits; send it as several symbols with "
                "`modulation: qpsk` or `modulation: bpsk`",
                (key,),
            )

    @classmethod
    def check_mapping(cls, mapping: Sequence[int] | str, length: int) -> None:
        if isinstance(mapping, str):
            return
        size, place = 1 << length, ("mapping",)
        remedy = f"list each label from 0 to {size - 1} once"
        if len(mapping) != size:
            raise InputError(
                f"the mapping has {len(mapping)} labels, but a code of length {length} has {size}; "
                + remedy,
                place,
            )
        missing = set(range(size)) - set(mapping)
        for label, count in Counter(mapping).items():
            if count > 1 or label not in range(size):
                fault = "is repeated" if count > 1 else "is out of range"
                raise InputError(
                    f"the mapping is no permutation: label {quote(label)} {fault} and "
                    f"{min(missing)} is missing; {remedy}",
                    place,
                )
