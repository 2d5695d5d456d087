"""Scrambling a body's cells and spreading them over frequency and time, and the way back."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from icpm.compiled import inline_uncounted, kernel
from icpm.waveform.ofdm.layout import Layout, scrambler


class Body(NamedTuple):
    """A body's cells in their own order, and one more, to which pilots and empty carriers go.

    Attributes:
        places: uint32 [block, symbol of the word, column]: twice the number of the cell that lies
            there, plus 1 if the scrambler changes its sign.
        cells: complex64.
        snrs: float32.
    """

    places: np.ndarray
    cells: np.ndarray
    snrs: np.ndarray


def empty_body(layout: Layout, body_symbols: int) -> Body:
    """Its cells are yet to be filled."""
    blocks = layout.blocks(body_symbols)
    size = blocks * layout.block_cells + 1
    return Body(_places(layout, blocks), np.empty(size, np.complex64), np.empty(size, np.float32))


@inline_uncounted
def erase(body: Body) -> None:
    """It also fetches the cells into the cache, which `put_cells` would do far more slowly."""
    words = body.cells.view(np.uint64)
    for cell in range(len(words)):
        words[cell] = 0
    for cell in range(len(words)):
        body.snrs[cell] = 0


@inline_uncounted
def put_cells(body: Body, block: int, cells: np.ndarray, snrs: np.ndarray) -> None:
    """Unscramble and deinterleave one block's `cells` [symbol of the word, column]."""
    words = body.cells.view(np.uint64)
    for symbol in range(len(cells)):
        places, heard = body.places[block, symbol], cells[symbol].view(np.uint64)
        for column in range(len(places)):
            place = np.uint64(places[column])
            words[place >> np.uint64(1)] = _signed(heard[column], place)
            body.snrs[place >> np.uint64(1)] = snrs[column]


def interleave(layout: Layout, body: np.ndarray) -> np.ndarray:
    """complex64 [block, column, symbol of the word], flat. Pilots' places are left at zero."""
    blocks = layout.blocks(len(body))
    cells = np.empty(blocks * layout.block_cells + 1, np.complex64)
    cells[: len(body)], cells[len(body) :], cells[-1] = body, 1, 0
    return _gather(cells.view(np.uint64), _places(layout, blocks)).view(np.complex64).reshape(-1)


@lru_cache(maxsize=4)
def _places(layout: Layout, blocks: int) -> np.ndarray:
    block = (np.arange(blocks, dtype=np.uint32)[:, None] + layout.block_offsets(blocks)) % blocks
    place = layout.places[block % layout.stagger, np.arange(layout.block_cells)]
    count, per_word = block.size, layout.ostbc.symbols
    places = np.full((blocks, layout.columns * per_word), 2 * count, np.uint32)
    marked = 2 * np.arange(count) + np.resize(scrambler() < 0, count)
    places[block, place] = marked.reshape(block.shape)
    return np.ascontiguousarray(places.reshape(blocks, -1, per_word).swapaxes(1, 2))


@inline_uncounted
def _signed(word: np.uint64, place: np.uint64) -> np.uint64:
    """A complex64 as one 64-bit word, negated without a branch if `place` is odd."""
    sign = place << np.uint64(63)
    return word ^ sign ^ sign >> np.uint64(32)


@kernel
def _gather(words: np.ndarray, places: np.ndarray) -> np.ndarray:
    blocks, per_word, columns = places.shape
    grid = np.empty((blocks, columns, per_word), np.uint64)
    for block in range(blocks):
        for symbol in range(per_word):
            for column in range(columns):
                place = np.uint64(places[block, symbol, column])
                grid[block, column, symbol] = _signed(words[place >> np.uint64(1)], place)
    return grid
