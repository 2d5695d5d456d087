"""The geometry of PSK and QAM, at a mean energy of 1 a symbol."""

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
