"""The check of a piece: a CRC-32 of its address and content, made non-linear."""

from __future__ import annotations

import zlib
from functools import cache

import numpy as np

from icpm.compiled import brief_kernel, inline, inline_uncounted

u64 = np.uint64

CHECK_BYTES = 4


@inline
def scramble_check(word: int) -> int:
    """MurmurHash3's 32-bit finaliser.

    A plain CRC is linear, like the index code: a piece decoded with the wrong side information
    is a sum of three valid pieces, and would pass it.
    """
    word = (word ^ word >> 16) * 0x85EBCA6B & 0xFFFFFFFF
    word = (word ^ word >> 13) * 0xC2B2AE35 & 0xFFFFFFFF
    return word ^ word >> 16


@cache
def crc_tables() -> np.ndarray:
    """For slicing by four: row n is the CRC register after a byte and n zero bytes."""
    zeros = [zlib.crc32(bytes(count + 1)) for count in range(4)]
    rows = [[zlib.crc32(bytes([b]) + bytes(n)) ^ zeros[n] for b in range(256)] for n in range(4)]
    return np.array(rows, np.int64)


def piece_checks(pieces: np.ndarray, size: int, stream: bytes, first: int) -> np.ndarray:
    """uint8 checks [piece, byte] of the first `size` bytes of each of contiguous `pieces`.

    A piece's address is `stream` and then its number, from `first` on, in eight bytes.
    """
    checks = np.empty((len(pieces), CHECK_BYTES), np.uint8)
    _piece_checks(pieces, size, zlib.crc32(stream), first, crc_tables(), checks)
    return checks


@inline_uncounted
def crc_after(register: int, data: np.ndarray, tables: np.ndarray) -> int:
    """The CRC-32 that uint8 `data` ends, if the register holds this before it."""
    for word in range(len(data) // 4):
        at = u64(4 * word)
        register = (
            tables[3, u64((register ^ data[at]) & 0xFF)]
            ^ tables[2, u64((register >> 8 ^ data[at + u64(1)]) & 0xFF)]
            ^ tables[1, u64((register >> 16 ^ data[at + u64(2)]) & 0xFF)]
            ^ tables[0, u64((register >> 24 ^ data[at + u64(3)]) & 0xFF)]
        )
    for place in range(len(data) - len(data) % 4, len(data)):
        register = register >> 8 ^ tables[0, (register ^ data[place]) & 0xFF]
    return register ^ 0xFFFFFFFF


@brief_kernel
def _piece_checks(
    pieces: np.ndarray, size: int, start: int, first: int, tables: np.ndarray, checks: np.ndarray
) -> None:
    for row in range(len(pieces)):
        piece, register = pieces[row], start ^ 0xFFFFFFFF
        for shift in range(56, -8, -8):
            register = register >> 8 ^ tables[0, (register ^ (first + row) >> shift) & 0xFF]
        check = scramble_check(crc_after(register, piece[:size], tables))
        for place in range(CHECK_BYTES):
            checks[row, place] = check >> 8 * (CHECK_BYTES - 1 - place) & 0xFF
