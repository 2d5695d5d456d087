"""What every signal set offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, Generic, Literal, TypeVar

import numpy as np

from icpm.coding.binary_code import BinaryCode
from icpm.coding.ring_code import RingCode
from icpm.errors import InputError

Code = TypeVar("Code", BinaryCode, RingCode)


class SignalSet(ABC, Generic[Code]):
    """The points that carry one code's labels, at a mean energy of 1 a symbol.

    The class methods check a scenario's choices, and can do so before there is a code.
    """

    #: The name in a scenario.
    modulation: ClassVar[str]
    #: What decoders, distances and designers work on: a "table" of one symbol's labelled points,
    #: the "trellis" of a code with a dimension for each bit, or the "lattice" of a code over Z_M.
    structure: ClassVar[Literal["table", "trellis", "lattice"]]
    #: Whether a scenario's `rotation` applies.
    rotates: ClassVar[bool] = False

    def __init__(self, code: Code, mapping: Sequence[int] = (), rotation: float = 0.0) -> None:
        self.check_length(code.length)
        self.check_mapping(mapping, code.length)
        self.check_rotation(rotation, code.length)
        self.code: Code = code
        self.mapping = tuple(int(label) for label in mapping)
        self.rotation = float(rotation) + 0.0  # never −0.0, which would change the fingerprint

    @property
    @abstractmethod
    def name(self) -> str:
        """Such as "8-PSK", "16-QAM" or "2 x QPSK"."""

    @abstractmethod
    def points_of(self, labels: np.ndarray) -> np.ndarray:
        """The complex128 symbols [..., symbol] that carry each of `labels`."""

    @property
    @abstractmethod
    def spacing(self) -> float:
        """The least distance between two codewords."""

    @cached_property
    def symbols_per_codeword(self) -> int:
        return int(self.points_of(np.zeros(1, np.uint32)).shape[1])

    @property
    def real_dimensions(self) -> int:
        """The bandwidth of a codeword: one for each symbol that is real, two for each other."""
        return 1 if self.code.label_count == 2 else 2 * self.symbols_per_codeword

    @cached_property
    def constellation(self) -> np.ndarray:
        """The points of a one-symbol set, by point number, or by label if it has no mapping."""
        if self.symbols_per_codeword > 1:
            raise InputError(f"a codeword of {self.name} is not one constellation point")
        return self.points_of(np.arange(self.code.label_count))[:, 0]

    @classmethod
    def check_length(cls, length: int, key: str = "code") -> None:
        """Raise InputError, placed at `key`, if a code of `length` does not fit."""
        return

    @classmethod
    @abstractmethod
    def check_mapping(cls, mapping: Sequence[int] | str, length: int) -> None:
        """Raise InputError unless these labels, or this name, suit a code of `length`."""

    @classmethod
    def named_mapping(cls, name: str, length: int) -> tuple[int, ...]:
        """The label on each point for "natural" or "gray"; empty where a set has no mapping."""
        return ()

    @classmethod
    def check_rotation(cls, rotation: float | str, length: int) -> None:
        """Raise InputError unless this angle, or "auto", suits a code of `length`."""
        if rotation != 0:
            raise InputError(
                f"only PSK rotates, not {cls.modulation}; remove `rotation`", ("rotation",)
            )

    @classmethod
    def allows_rotation(cls, rotation: float, length: int) -> bool:
        return rotation == 0
