"""Where everything lies in an OFDM frame. docs/frame-format-ofdm.md is the specification.

    preamble | signal symbol | body symbols ...

What is defined here is on the air and in users' recordings, so a change needs a new format version.
Times are in periods of 1/Rs. To keep them apart from OFDM symbols, the constellation symbols that
the carriers hold are called cells.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, reduce

import numpy as np

from icpm.phy.constellations import qpsk_symbols
from icpm.phy.ostbc import STBC_NAMES, Ostbc, ostbc
from icpm.waveform.fields import pseudo_random_bits, pseudo_random_bytes
from icpm.waveform.header import FORMAT_VERSION

WAVEFORM_NUMBER = 1
FFT_SIZES = (64, 128, 256, 512, 1024)
GUARD_STEP = 4
MAX_GUARD = 128
#: Each symbol fades in over this time, before its guard, while the last one fades out.
TAPER = 4

# The preamble and the signal symbol are the same whatever the body's settings.
OPENING_FFT = 256
OPENING_GUARD = 60
OPENING_EDGE = 154
OPENING_CARRIERS = np.delete(np.arange(-OPENING_EDGE, OPENING_EDGE + 1), OPENING_EDGE)
PREAMBLE_PERIODS = TAPER + OPENING_GUARD + 2 * OPENING_FFT
OPENING_PERIODS = PREAMBLE_PERIODS + TAPER + OPENING_GUARD + OPENING_FFT
#: Where each QPSK symbol of the signal field lies among the opening's carriers.
SIGNAL_PLACES = np.arange(len(OPENING_CARRIERS)) * 117 % len(OPENING_CARRIERS)
#: The cyclic delay from one antenna to the next, which makes them orthogonal over the band.
CYCLIC_DELAY = 5 / 6

_SCRAMBLER_LENGTH = 1 << 16
_PILOT_SIGNS_LENGTH = 1 << 10


def _sequence(label: str, count: int) -> np.ndarray:
    return pseudo_random_bits(f"ofdm {label}", count, FORMAT_VERSION)


@cache
def preamble_cells() -> np.ndarray:
    """complex64 QPSK for each of the opening's carriers."""
    return qpsk_symbols(_sequence("preamble", 2 * len(OPENING_CARRIERS))).astype(np.complex64)


@cache
def opening_weights(antennas: int) -> np.ndarray:
    """complex64 [antenna, carrier]: cyclic delay diversity, as the opening has no space-time code.

    The quadratic phases keep an array with a line of sight from beaming at a few carriers.
    """
    antenna = np.arange(antennas)[:, None]
    turns = antenna**2 / (2 * antennas) - antenna * CYCLIC_DELAY * OPENING_CARRIERS / OPENING_FFT
    return (np.exp(2j * np.pi * turns) / math.sqrt(antennas)).astype(np.complex64)


@cache
def scrambler() -> np.ndarray:
    """float32 signs for the body's cells, repeated as often as needed."""
    return 1 - 2 * _sequence("scrambler", _SCRAMBLER_LENGTH).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Layout:
    """The grid of carriers and OFDM symbols that holds a frame's body.

    A *block* is one word of the space-time code on each carrier: `slots` OFDM symbols. Pilots lie
    on a *comb* of carriers. Each block uses a part of the comb, and `stagger` blocks use it all.

    `layout_for` makes them, and they are compared by identity, which is quicker to hash.
    """

    fft_size: int
    guard: int
    ostbc: Ostbc

    @cached_property
    def pitch(self) -> int:
        """From one OFDM symbol to the next, in periods."""
        return TAPER + self.guard + self.fft_size

    @cached_property
    def slots(self) -> int:
        return self.ostbc.slots

    @cached_property
    def comb_spacing(self) -> int:
        """Close enough to tell apart all delays within twice the guard."""
        return 4 if 8 * self.guard <= self.fft_size else 2

    @cached_property
    def pilot_spacing(self) -> int:
        """Between the pilots of one OFDM symbol, in carriers."""
        return 12 if self.ostbc.antennas <= 2 else 8

    @cached_property
    def stagger(self) -> int:
        return self.pilot_spacing // self.comb_spacing

    @cached_property
    def cycle(self) -> int:
        """The OFDM symbols after which the pilots' places and Walsh rows repeat."""
        return self.stagger * self.slots

    @cached_property
    def edge(self) -> int:
        """The highest carrier."""
        return 12 * (self.fft_size * 13 // 256) - self.comb_spacing // 2

    @cached_property
    def columns(self) -> int:
        """The grid's width. Column c is carrier c − edge, so the middle one is empty."""
        return 2 * self.edge + 1

    @cached_property
    def pilots(self) -> int:
        """How many an OFDM symbol has."""
        return (2 * self.edge // self.comb_spacing + 1) // self.stagger

    @cached_property
    def _pilot_hops(self) -> np.ndarray:
        """Without these, an echo could put all the pilots of a symbol into its nulls."""
        return pseudo_random_bytes("ofdm hops", self.pilots, FORMAT_VERSION).astype(np.int64)

    @cached_property
    def pilot_teeth(self) -> np.ndarray:
        """[symbol of the cycle, pilot]: which carrier of the comb each pilot is on."""
        block = np.arange(self.cycle)[:, None] // self.slots
        within = (block + self._pilot_hops // 8) % self.stagger
        return np.arange(self.pilots) * self.stagger + within

    @cached_property
    def pilot_columns(self) -> np.ndarray:
        return self.pilot_teeth * self.comb_spacing

    @cached_property
    def pilot_carriers(self) -> np.ndarray:
        """As int32, counted from the middle."""
        return (self.pilot_columns - self.edge).astype(np.int32)

    @cached_property
    def walsh(self) -> np.ndarray:
        """float32 [antenna, slot, pilot]: the signs that tell the antennas apart over a block."""
        doublings = [np.array([[1, 1], [1, -1]])] * (self.slots.bit_length() - 1)
        hadamard = reduce(np.kron, doublings, np.ones((1, 1)))[: self.ostbc.antennas]
        rows = (np.arange(self.slots)[:, None] + self._pilot_hops) % self.slots
        return np.ascontiguousarray(hadamard[:, rows], np.float32)

    @cached_property
    def pilot_signs(self) -> np.ndarray:
        """float32 [symbol, pilot], repeated in time as often as needed."""
        bits = _sequence("pilots", _PILOT_SIGNS_LENGTH * self.pilots)
        return 1 - 2 * bits.astype(np.float32).reshape(_PILOT_SIGNS_LENGTH, -1)

    @cached_property
    def block_cells(self) -> int:
        """How many of the body's cells a block holds."""
        return (self.columns - 1 - self.pilots) * self.ostbc.symbols

    @cached_property
    def places(self) -> np.ndarray:
        """The frequency interleaver, as uint32 [block mod stagger, cell mod block_cells].

        A place is the column times the code's symbols a word, plus the symbol's number in its word.
        """
        count, per_word = self.block_cells, self.ostbc.symbols
        step = count * 382 // 1000
        while math.gcd(step, count) != 1:
            step += 1
        word, symbol = np.divmod(np.arange(count) * step % count, per_word)
        taken = self.pilot_columns[:: self.slots]
        free = np.array([np.delete(np.arange(self.columns), [*row, self.edge]) for row in taken])
        return np.ascontiguousarray(free[:, word] * per_word + symbol, np.uint32)

    def block_offsets(self, blocks: int) -> np.ndarray:
        """The time interleaver: cell q·block_cells + r goes to block (q + offset[r]) mod blocks."""
        return _block_offsets(self.block_cells, blocks)

    def blocks(self, body_symbols: int) -> int:
        """The blocks of a frame: never so few that a pilot is not repeated."""
        return max(-(-body_symbols // self.block_cells), 2 * self.stagger)

    def periods(self, body_symbols: int) -> int:
        """From the start of a frame to the start of the next."""
        return OPENING_PERIODS + self.blocks(body_symbols) * self.slots * self.pitch


@lru_cache(maxsize=32)
def _block_offsets(block_cells: int, blocks: int) -> np.ndarray:
    return (np.arange(block_cells) * 27145 % 65536 * blocks >> 16).astype(np.uint32)


@lru_cache(maxsize=16)
def layout_for(fft_size: int, guard: int, antennas: int) -> Layout:
    return Layout(fft_size, guard, ostbc(STBC_NAMES[antennas - 1]))


def pack_settings(fft_size: int, guard: int) -> int:
    return FFT_SIZES.index(fft_size) << 6 | guard // GUARD_STEP - 1


def unpack_settings(settings: int) -> tuple[int, int] | None:
    """(FFT size, guard); None for a value that this release does not define."""
    size_code, guard = settings >> 6, GUARD_STEP * ((settings & 63) + 1)
    if not 0 <= size_code < len(FFT_SIZES) or guard > min(MAX_GUARD, FFT_SIZES[size_code] // 4):
        return None
    return FFT_SIZES[size_code], guard
