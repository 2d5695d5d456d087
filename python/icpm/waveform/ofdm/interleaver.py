"""Scrambling a body's cells and spreading them over frequency and time, and the way back."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from icpm.compiled import inline, kernel
from icpm.vector_math import Scalar
from icpm.waveform.ofdm.layout import Layout, scrambler
from icpm.waveform.ofdm.statistics import scaled


def interleave(layout: Layout, body: np.ndarray) -> np.ndarray:
    """complex64 [block, column, symbol of the word], flat. Pilots' places are left at zero."""
    blocks = layout.blocks(len(body))
    cells = np.ones(blocks * layout.block_cells, np.complex64)
    cells[: len(body)] = body
    grid = np.zeros(blocks * layout.columns * layout.ostbc.symbols, np.complex64)
    _scatter(cells, scrambler(), _positions(layout, blocks), grid)
    return grid


def deinterleave(
    layout: Layout, grid: np.ndarray, snrs: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The first `count` cells of a grid like that of `interleave`, and their SNRs."""
    cells, cell_snrs = np.empty(count, np.complex64), np.empty(count, np.float32)
    _gather(grid, snrs, scrambler(), _positions(layout, layout.blocks(count)), cells, cell_snrs)
    return cells, cell_snrs


@lru_cache(maxsize=4)
def _positions(layout: Layout, blocks: int) -> np.ndarray:
    """Where in the grid each cell lies."""
    block = (np.arange(blocks, dtype=np.uint32)[:, None] + layout.block_offsets(blocks)) % blocks
    place = layout.places[block % layout.stagger, np.arange(layout.block_cells)]
    return (block * (layout.columns * layout.ostbc.symbols) + place).astype(np.uint32).reshape(-1)


@inline
def _signed(cell: Scalar, signs: np.ndarray, index: int) -> Scalar:
    return scaled(cell, signs[np.uint64(index & (len(signs) - 1))])


@kernel
def _scatter(cells: np.ndarray, signs: np.ndarray, positions: np.ndarray, grid: np.ndarray) -> None:
    for index in range(len(cells)):
        grid[positions[index]] = _signed(cells[index], signs, index)


@kernel
def _gather(
    grid: np.ndarray,
    snrs: np.ndarray,
    signs: np.ndarray,
    positions: np.ndarray,
    cells: np.ndarray,
    cell_snrs: np.ndarray,
) -> None:
    for index in range(len(cells)):
        cells[index] = _signed(grid[positions[index]], signs, index)
        cell_snrs[index] = snrs[positions[index]]
