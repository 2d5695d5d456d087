"""The header of frame format 2, the same on every waveform. docs/frame-format.md specifies it.

It has two parts. The *signal field* tells a demodulator how to read the frame's body. The *header*
proper opens that body, and tells what the payload after it carries.
"""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from icpm.waveform import convolutional
from icpm.waveform.fields import pack_fields, unpack_fields

FORMAT_VERSION = 2
MAX_BODY_SYMBOLS = (1 << 20) - 1
#: What a frame may carry, by its number in the header.
CONTENTS = ("carousel", "fountain", "packets", "test-pattern", "symbols")

_SIGNAL_BITS = {
    "version": 4,
    "waveform": 3,
    "antennas": 4,
    "settings": 9,
    "header_bytes": 8,
    "body_symbols": 20,
}
_SIGNAL_BYTES = sum(_SIGNAL_BITS.values()) // 8
_HEADER_BITS = {"content": 4, "fec": 4, "design": 24, "sequence": 16, "position": 48}
_FIXED_BYTES = sum(_HEADER_BITS.values()) // 8
_SYMBOLS_PER_BIT = 3.5
# The flags that announce the optional fields.
_PHASE, _ROTATION, _ONE_RATE, _RATES = 1, 2, 4, 8


@dataclass(frozen=True)
class SignalField:
    """What a demodulator must know to read a frame.

    Attributes:
        waveform: The waveform's `number`.
        antennas: The transmit antennas, 1 to 8, which also name the space-time code.
        settings: The waveform's own.
        header_bytes: The size of the header that opens the body.
        body_symbols: The symbols of that header and the payload together.
        version: The frame format.
    """

    waveform: int
    antennas: int
    settings: int
    header_bytes: int
    body_symbols: int
    version: int = FORMAT_VERSION

    def encode(self, symbols: int) -> np.ndarray:
        """The field as so many QPSK symbols, complex64 and read-only."""
        return _encode_signal(self, symbols)

    def checked_bytes(self) -> np.ndarray:
        """The field and its CRC, as uint8."""
        return np.frombuffer(convolutional.with_crc(pack_fields(_SIGNAL_BITS, self)), np.uint8)

    @classmethod
    def decode(cls, symbols: np.ndarray, snrs: np.ndarray) -> SignalField | None:
        """The likeliest field for equalised complex64 `symbols`; None if it fails its checks."""
        packed = convolutional.decode(symbols, snrs, _SIGNAL_BYTES)
        return None if packed is None else _signal_from(packed)


@lru_cache(maxsize=64)
def _signal_from(packed: bytes) -> SignalField | None:
    field = SignalField(**unpack_fields(_SIGNAL_BITS, packed))
    possible = (
        field.version == FORMAT_VERSION
        and 1 <= field.antennas <= 8
        and field.header_bytes > _FIXED_BYTES
        and field.body_symbols >= header_symbols(field.header_bytes)
    )
    return field if possible or field.version > FORMAT_VERSION else None


@lru_cache(maxsize=64)
def _encode_signal(field: SignalField, symbols: int) -> np.ndarray:
    coded = convolutional.encode([pack_fields(_SIGNAL_BITS, field)], symbols)[0]
    coded.flags.writeable = False
    return coded


def header_symbols(header_bytes: int) -> int:
    """How many symbols of the body a header of this size takes."""
    return math.ceil(_SYMBOLS_PER_BIT * convolutional.trellis_steps(header_bytes))


@dataclass(frozen=True)
class Header:
    """What a frame's payload carries.

    Attributes:
        content: The place in CONTENTS of what is carried.
        fec: The channel code's number.
        design: The first three bytes of the fingerprint of the scheme, or of the plan.
        sequence: Counts all frames of the transmission, modulo 65,536.
        position: How many payload symbols of this design and phase went before this frame. It
            addresses the side information.
        phase: The phase of a plan, from 1; 0 if there is no plan.
        rotation: Degrees that replace the scheme's own rotation, or None.
        info_bytes: For a code with a choice of rates, the information bytes in a block of each
            message; one number if that is the same for all.
        note: Bytes whose meaning depends on `content`.
    """

    content: int
    fec: int
    design: int
    sequence: int = 0
    position: int = 0
    phase: int = 0
    rotation: float | None = None
    info_bytes: tuple[int, ...] = ()
    note: bytes = b""

    def to_bytes(self) -> bytes:
        flags, optional = 0, b""
        if self.phase:
            flags, optional = flags | _PHASE, optional + struct.pack(">H", self.phase)
        if self.rotation is not None:
            flags, optional = flags | _ROTATION, optional + struct.pack(">f", self.rotation)
        count = len(self.info_bytes)
        if count == 1:
            flags, optional = flags | _ONE_RATE, optional + struct.pack(">H", *self.info_bytes)
        elif count:
            flags |= _RATES
            optional += struct.pack(f">B{count}H", count, *self.info_bytes)
        return pack_fields(_HEADER_BITS, self) + bytes([flags]) + optional + self.note

    @classmethod
    def from_bytes(cls, packed: bytes) -> Header | None:
        """The header in `packed`, or None if that is not one that this release defines."""
        offset = _FIXED_BYTES

        def take(layout: str) -> tuple:
            nonlocal offset
            values = struct.unpack_from(">" + layout, packed, offset)
            offset += struct.calcsize(">" + layout)
            return values

        try:
            (flags,) = take("B")
            phase = take("H")[0] if flags & _PHASE else 0
            rotation = take("f")[0] if flags & _ROTATION else None
            rates = take("B")[0] if flags & _RATES else int(bool(flags & _ONE_RATE))
            info_bytes = take(f"{rates}H")
        except struct.error:
            return None
        if flags > _PHASE | _ROTATION | _RATES or not math.isfinite(rotation or 0):
            return None
        fixed = unpack_fields(_HEADER_BITS, packed[:_FIXED_BYTES])
        return cls(
            **fixed, phase=phase, rotation=rotation, info_bytes=info_bytes, note=packed[offset:]
        )
