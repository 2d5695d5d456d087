"""Signal sets of unit mean energy, and the standard labellings of their points."""

from __future__ import annotations

import math

import numpy as np

from icpm.coding.ring_code import centred

#: The most bits that one PSK or QAM symbol carries.
MAX_SYMBOL_BITS = 10


def psk(bits: int, rotation: float = 0.0) -> np.ndarray:
    """Point k is exp(j2πk/M); the even-numbered ones are turned by `rotation` degrees."""
    angles = 2 * np.pi * np.arange(1 << bits) / (1 << bits)
    angles[::2] += np.deg2rad(rotation)
    return np.exp(1j * angles)


def qam(bits: int) -> np.ndarray:
    """Square QAM for even `bits`, a rectangle for 1 and 3, and a cross from 5 on.

    Points are numbered up each column of the grid, from the left. A cross is the rectangle
    with its outer columns moved above and below it, each point keeping its number.
    """
    height = 1 << bits // 2
    width = (1 << bits) // height
    column, row = np.divmod(np.arange(1 << bits), height)
    real, imaginary = 2 * column - (width - 1), 2 * row - (height - 1)
    if bits % 2 and bits >= 5:
        outer = np.abs(real) > 3 * height // 2
        real, imaginary = (
            np.where(outer, np.sign(real) * np.abs(imaginary), real),
            np.where(outer, np.sign(imaginary) * (np.abs(real) - height // 2), imaginary),
        )
    points = real + 1j * imaginary
    return points / np.sqrt(np.mean(np.abs(points) ** 2))


def constellation(modulation: str, bits: int, rotation: float = 0.0) -> np.ndarray:
    """The 2^bits points of a one-symbol modulation, "psk" or "qam"."""
    return psk(bits, rotation) if modulation == "psk" else qam(bits)


def named_mapping(name: str, modulation: str, bits: int) -> tuple[int, ...]:
    """The label on each point for "natural" or "gray"; QAM is Gray on each axis."""
    points = np.arange(1 << bits)
    if name == "natural":
        return tuple(points.tolist())
    row_bits = bits // 2 if modulation == "qam" else 0
    column, row = np.divmod(points, 1 << row_bits)
    return tuple(((column ^ column >> 1) << row_bits | row ^ row >> 1).tolist())


def bpsk_symbols(bits: np.ndarray) -> np.ndarray:
    """One symbol for each bit on the last axis: 0 is +1 and 1 is −1, as in 2-PSK."""
    return (1 - 2.0 * bits).astype(np.complex128)


def qpsk_symbols(bits: np.ndarray) -> np.ndarray:
    """One Gray symbol for each pair of bits on the last axis; an odd bit is paired with 0."""
    if bits.shape[-1] % 2:
        bits = np.concatenate([bits, np.zeros_like(bits[..., :1])], axis=-1)
    return (bpsk_symbols(bits[..., ::2]) + 1j * bpsk_symbols(bits[..., 1::2])) / np.sqrt(2)


def ring_spacing(ring: int, dimensions: int) -> float:
    """The distance between neighbouring points of `ring_symbols`."""
    return math.sqrt(12 * -(-dimensions // 2) / (dimensions * (ring**2 - 1)))


def ring_symbols(codewords: np.ndarray, ring: int) -> np.ndarray:
    """One QAM symbol for each pair of coordinates over Z_M on the last axis.

    A coordinate's level is its residue in [−M/2, M/2), moved to a mean of 0. An odd coordinate is
    paired with level 0, and the others get its share of the energy.
    """
    dimensions = codewords.shape[-1]
    levels = (centred(codewords, ring) + (1 - ring % 2) / 2) * ring_spacing(ring, dimensions)
    if dimensions % 2:
        levels = np.concatenate([levels, np.zeros_like(levels[..., :1])], axis=-1)
    return levels[..., ::2] + 1j * levels[..., 1::2]


def spread_spacing(modulation: str) -> float:
    """The distance between "bpsk" or "qpsk" codewords that differ in one bit."""
    return 2.0 if modulation == "bpsk" else math.sqrt(2)


def spread_llrs(symbols: np.ndarray, snrs: np.ndarray, modulation: str, length: int) -> np.ndarray:
    """float32 LLRs [coded bit, codeword] of complex64 "bpsk" or "qpsk" symbols.

    Each bit has a dimension of its own, so these are independent. A broken sample gives 0.
    """
    parts = symbols.view(np.float32).reshape(-1, 2)[:, : 2 if modulation == "qpsk" else 1]
    scale = np.float32(-4 / math.sqrt(parts.shape[1]))
    with np.errstate(invalid="ignore", over="ignore"):
        llrs = parts * (scale * np.maximum(snrs, 0))[:, None]
    llrs = np.where(np.isfinite(parts) & ~np.isnan(llrs), llrs.clip(-1e30, 1e30), np.float32(0))
    return np.ascontiguousarray(llrs.reshape(-1, length + -length % parts.shape[1]).T[:length])
