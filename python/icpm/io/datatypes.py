"""How complex samples are stored as bytes, by SigMF's names for the types."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from icpm.coding.streams import Streams
from icpm.errors import InputError, quote

# SigMF has no 24-bit type; the name is ours, for WAV files.
_NAME = re.compile(r"c(f32|f64|[iu]8|[iu]16|i24|[iu]32)(?:_(le|be))?")
_REAL_NAME = re.compile(r"r[fiu][0-9]+(_le|_be)?")
# What SoapySDR, UHD, GNU Radio, the PortaPack and Universal Radio Hacker call the same types.
_OTHER_NAMES = {
    "ci8": ("cs8", "sc8", "c8", "complex16s"),
    "cu8": ("complex16u",),
    "ci16": ("cs16", "sc16", "c16", "complex32s"),
    "cu16": ("complex32u",),
    "ci32": ("cs32", "sc32"),
    "cf32": ("fc32", "cfile", "complex"),
    "cf64": ("fc64",),
}
_NAN_BITS = 0x7FC00000
_SIGMF_NAME = {other: name for name, others in _OTHER_NAMES.items() for other in others}


@dataclass(frozen=True)
class Datatype:
    """The type of I and of Q. Full scale is 1, and an unsigned type's zero is at half its range.

    Attributes:
        kind: "f" for floating point, "i" for signed and "u" for unsigned integers.
        bits: The size of I, and of Q.
        big_endian: The byte order.
    """

    kind: str
    bits: int
    big_endian: bool = False

    def __str__(self) -> str:
        order = "_be" if self.big_endian else "_le"
        return f"c{self.kind}{self.bits}{order if self.bits > 8 else ''}"

    @property
    def sample_bytes(self) -> int:
        """The size of one sample of one antenna."""
        return self.bits // 4

    @property
    def _stored(self) -> np.dtype:
        size = 4 if self.bits == 24 else self.bits // 8
        return np.dtype(f"{'>' if self.big_endian else '<'}{self.kind}{size}")

    @property
    def _upper_three_bytes(self) -> slice:
        return slice(0, 3) if self.big_endian else slice(1, 4)

    def decode(self, raw: bytes, antennas: int = 1) -> np.ndarray:
        """Whole samples with interleaved antennas, as complex64 [antenna, sample].

        >>> parse_datatype("cu8").decode(bytes([192, 128, 0, 64]))
        array([[ 0.5+0.j , -1. -0.5j]], dtype=complex64)
        """
        if self.bits == 24:
            words = np.zeros((len(raw) // 3, 4), np.uint8)
            words[:, self._upper_three_bytes] = np.frombuffer(raw, np.uint8).reshape(-1, 3)
            raw = words.tobytes()
        with np.errstate(all="ignore"):
            values = np.frombuffer(raw, self._stored).astype(np.float32, copy=False)
        if self.kind != "f":
            values *= np.float32(2.0 ** (1 - 8 * self._stored.itemsize))
        if self.kind == "u":
            values -= np.float32(1)
        return values.view(np.complex64).reshape(-1, antennas).T

    def encode(self, samples: Streams) -> bytes:
        """The reverse. Integers are rounded, and clipped at full scale."""
        values = np.stack(list(samples), axis=1).astype(np.complex64, copy=False).view(np.float32)
        if self.kind == "f":
            return values.astype(self._stored, copy=False).tobytes()
        half_range = 2 ** (self.bits - 1)
        exact = np.float32 if self.bits <= 16 else np.float64
        scaled = np.nan_to_num(np.clip(values, -1, 1).astype(exact, copy=False)) * exact(half_range)
        levels = np.minimum(np.rint(scaled), exact(half_range - 1))
        if self.kind == "u":
            levels += exact(half_range)
        if self.bits == 24:
            words = (256 * levels).astype(self._stored).view(np.uint8).reshape(-1, 4)
            return words[:, self._upper_three_bytes].tobytes()
        return levels.astype(self._stored).tobytes()


CF32 = Datatype("f", 32)
CI16 = Datatype("i", 16)
_GUESSED = (CF32, Datatype("f", 64), CI16, Datatype("i", 8), Datatype("u", 8))


def find_datatype(name: str) -> Datatype | None:
    """The type of this name or file suffix, if it is one. The byte order defaults to little."""
    word = name.strip().lower().removeprefix(".")
    match = _NAME.fullmatch(_SIGMF_NAME.get(word, word))
    if match is None:
        return None
    bits = int(match[1][1:])
    return Datatype(match[1][0], bits, match[2] == "be" and bits > 8)


def parse_datatype(name: object, subject: str = "`datatype`") -> Datatype:
    """The type of this name, or else an error about `subject`."""
    if isinstance(name, str) and (found := find_datatype(name)):
        return found
    is_real = _REAL_NAME.fullmatch(str(name).strip().lower())
    raise InputError(
        f"{subject} is {quote(name)}{', which is real-valued' if is_real else ''}; the link needs "
        "complex samples, such as cf32_le, ci16_le, ci8 or cu8"
    )


def guess_datatype(raw: bytes) -> Datatype | None:
    """The type that the statistics of these bytes point to, or None if they point to none.

    It tells apart what recorders commonly write: cf32_le, cf64_le, ci16_le, ci8 and cu8.
    """
    words = np.frombuffer(raw, "<u8", len(raw) // 8)
    # Silence looks the same in all of them but cu8, and a NaN says nothing of its neighbours.
    used = words[(words != 0) & (words.astype(np.uint32) & 0x7FFFFFFF != _NAN_BITS)]
    if len(used) < 256:
        return None
    for floats in (CF32, Datatype("f", 64)):
        if _exponents_agree(used.view(f"<f{floats.bits // 8}")):
            return floats
    # A signal's values gather around zero, so they are smallest when read as what they are.
    octets = used.view(np.uint8)
    sizes = {
        Datatype("u", 8): np.abs(octets - 127.5).mean() / 128,
        Datatype("i", 8): np.abs(octets.view(np.int8) + 0.0).mean() / 128,
        # Read as 16 bits, 8-bit samples are just as large. Only a low byte is much larger.
        CI16: 1.25 * np.abs(octets.view("<i2") + 0.0).mean() / 32768,
    }
    best = min(sizes, key=sizes.__getitem__)
    return best if sizes[best] < 0.45 else None  # random bytes come to 0.5


def likelier_datatype(raw: bytes, assumed: Datatype) -> Datatype | None:
    """Another type than `assumed` that these bytes look like, if they do not look like that."""
    guess = guess_datatype(raw)
    if guess in (None, assumed):
        return None
    if assumed in _GUESSED:
        return guess
    # The guess never names a rarer type, so ask whether its values make sense as they are read.
    whole = len(raw) - len(raw) % assumed.sample_bytes
    values = assumed.decode(raw[:whole])[0].view(np.float32)
    is_sound = _exponents_agree(values) if assumed.kind == "f" else np.abs(values).mean() < 0.45
    return None if is_sound else guess


def _exponents_agree(values: np.ndarray) -> bool:
    """Whether these are floats of ordinary size. Other bytes give exponents from all over."""
    with np.errstate(all="ignore"):
        usable = values[np.isfinite(values) & (values != 0)]
        if 4 * len(usable) < np.count_nonzero(values) or not len(usable):
            return False
        octaves = np.log2(np.abs(usable))
    middle = np.median(octaves)
    return bool(-80 < middle < 50 and np.mean(np.abs(octaves - middle) < 16) > 0.75)
