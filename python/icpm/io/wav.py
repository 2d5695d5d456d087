"""The headers of I/Q WAV files, RF64 among them, with an I and a Q channel for each antenna.

Python's and SciPy's readers cannot follow a pipe, and neither reads every type that radio
programs write, nor the centre frequency in their `auxi` chunk.
"""

from __future__ import annotations

import struct
from typing import IO

from icpm.errors import InputError
from icpm.io.contents import Capture, Contents
from icpm.io.datatypes import Datatype
from icpm.phy.ostbc import MAX_RX_ANTENNAS

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {
    (_PCM, 8): Datatype("u", 8),
    **{(_PCM, bits): Datatype("i", bits) for bits in (16, 24, 32)},
    **{(_FLOAT, bits): Datatype("f", bits) for bits in (32, 64)},
}
_FORMAT_FIELDS = struct.Struct("<HHIIHH")
#: In a size field: see the ds64 chunk or, where there is none, read to the end.
_UNSTATED = 0xFFFFFFFF
_MAX_CHUNKS = 100
# The centre frequency follows two time stamps.
_AUXI_FIELDS = struct.Struct("<32xI")
_AUXI_BYTES = 68


class HeaderCutShort(InputError):
    """The bytes end before the samples begin."""


def is_wav(start: bytes) -> bool:
    """Whether a file that begins so is a WAV file."""
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def read_header(file: IO[bytes], file_bytes: int | None) -> Contents:
    """The contents of a seekable WAV file, or of the start of a stream if `file_bytes` is None."""
    chunks: dict[bytes, bytes] = {}
    position = 12
    for _ in range(_MAX_CHUNKS):
        file.seek(position)
        if len(heading := file.read(8)) < 8:
            raise HeaderCutShort(
                "its WAV header ends, or gives a chunk size that leads past the end, before the "
                "samples; record it again"
            )
        name, size = struct.unpack("<4sI", heading)
        position += 8
        if name == b"data":
            break
        chunks[name] = file.read(min(size, 64))
        position += size + size % 2
    else:
        raise InputError("its WAV header has no data chunk; record it again")
    datatype, antennas, rate = _read_format(chunks.get(b"fmt ", b""))
    stated: int | None = size
    if size == _UNSTATED:
        long_sizes = chunks.get(b"ds64", b"")
        stated = int.from_bytes(long_sizes[8:16], "little") if long_sizes else None
    length, warning = _true_length(file, position, stated, file_bytes)
    capture = Capture(position, length, _read_centre(chunks.get(b"auxi", b"")))
    return Contents("its WAV header", datatype, antennas, rate or None, (capture,), warning)


def _read_format(chunk: bytes) -> tuple[Datatype, int, float]:
    if len(chunk) < _FORMAT_FIELDS.size:
        raise InputError("its WAV header has no whole fmt chunk; record it again")
    code, channels, rate, _, sample_bytes, bits = _FORMAT_FIELDS.unpack_from(chunk)
    if code == _EXTENSIBLE:
        code = int.from_bytes(chunk[24:26], "little")
    if channels == 1:
        raise InputError(
            "it is a mono WAV file, which holds audio or real-valued samples; "
            "record the baseband, with I and Q as two channels"
        )
    if channels % 2 or not 0 < channels <= 2 * MAX_RX_ANTENNAS:
        raise InputError(
            f"its WAV header gives {channels} channels; record an I and a Q for each of 1 to "
            f"{MAX_RX_ANTENNAS} antennas"
        )
    if (code, bits) not in _TYPES:
        raise InputError(
            f"its WAV header gives {bits}-bit samples of format {code}; "
            "record PCM of 8, 16, 24 or 32 bits, or floating point"
        )
    if sample_bytes != channels * bits // 8:
        raise InputError(
            f"its WAV header gives a sample size of {sample_bytes} bytes, which is not "
            f"{channels} channels of {bits} bits; record it again"
        )
    return _TYPES[code, bits], channels // 2, float(rate)


def _read_centre(chunk: bytes) -> float | None:
    is_xml = b"<" in chunk[:4] and b"xml" in chunk.replace(b"\0", b"")  # as SDR Console writes it
    if len(chunk) < _AUXI_FIELDS.size or is_xml:
        return None
    return float(_AUXI_FIELDS.unpack_from(chunk)[0]) or None


def _true_length(
    file: IO[bytes], first_byte: int, stated: int | None, file_bytes: int | None
) -> tuple[int | None, str]:
    """How many bytes of samples there are, and a warning if the header says otherwise.

    A recorder that is killed leaves the size that it last wrote, and a copy may be cut short.
    """
    if file_bytes is None:  # what writes to a pipe cannot know, and puts anything there
        return None, ""
    present = file_bytes - first_byte
    if stated is None or stated in (present, present - stated % 2):
        return stated or present, ""
    if stated < present:
        file.seek(first_byte + stated + stated % 2)
        heading = file.read(8)
        is_named = all(32 <= letter < 127 for letter in heading[:4])
        if is_named and stated + 8 + int.from_bytes(heading[4:], "little") <= present:
            return stated, ""  # what follows is another chunk
    return present, (
        f"its WAV header gives the size of its samples as {stated} bytes, but the file holds "
        f"{present}; reading those"
    )


def check_writable_as_wav(datatype: Datatype, sample_rate: float) -> None:
    """Refuse what a WAV header cannot state."""
    if datatype not in _TYPES.values():
        names = ", ".join(map(str, _TYPES.values()))
        raise InputError(f"a WAV file cannot hold {datatype}; give a `datatype` of {names}")
    if abs(round(sample_rate) / sample_rate - 1) > 1e-5 or sample_rate >= _UNSTATED:
        raise InputError(
            f"a WAV file cannot state a rate of {sample_rate:.10g} samples a second; "
            "give a whole `sample_rate` below 4e9"
        )


def make_header(
    datatype: Datatype, antennas: int, sample_rate: float, frequency: float | None, size: int | None
) -> bytes:
    """The header for `size` bytes of samples, or for a stream if that is None.

    Its length is always the same, so it can be put right in place. Past 4 GiB it is RF64's.
    """
    code, rate = _FLOAT if datatype.kind == "f" else _PCM, round(sample_rate)
    sample_bytes = antennas * datatype.sample_bytes
    byte_rate = min(rate * sample_bytes, _UNSTATED)
    fields = _FORMAT_FIELDS.pack(code, 2 * antennas, rate, byte_rate, sample_bytes, datatype.bits)
    centre = round(frequency) if frequency and frequency < _UNSTATED else 0
    chunks = _chunk(b"fmt ", fields)
    chunks += _chunk(b"auxi", _AUXI_FIELDS.pack(centre).ljust(_AUXI_BYTES, b"\0"))
    room_for_ds64 = _chunk(b"JUNK", bytes(28))
    riff_size = 4 + len(chunks + room_for_ds64) + 8 + (size or 0)
    if size is None:
        magic, chunks, riff_size, size = b"RIFF", chunks + room_for_ds64, _UNSTATED, _UNSTATED
    elif riff_size < _UNSTATED:
        magic, chunks = b"RIFF", chunks + room_for_ds64
    else:
        long_sizes = struct.pack("<QQQI", riff_size, size, size // sample_bytes, 0)
        magic, chunks = b"RF64", _chunk(b"ds64", long_sizes) + chunks
        riff_size = size = _UNSTATED
    return struct.pack("<4sI4s", magic, riff_size, b"WAVE") + chunks + _heading(b"data", size)


def _heading(name: bytes, size: int) -> bytes:
    return struct.pack("<4sI", name, size)


def _chunk(name: bytes, body: bytes) -> bytes:
    return _heading(name, len(body)) + body
