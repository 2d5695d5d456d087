"""Orthogonal space-time block codes: the designs, their encoder and their combiner."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icpm.coding.streams import Streams, as_matrix, room_in
from icpm.compiled import inline, kernel
from icpm.errors import check_choice
from icpm.phy.strided import MAX_ANTENNAS, TILE, as_antennas, as_words, put_every, take_every
from icpm.vector_math import Scalar, f32

_ANTENNAS = {"none": 1, "alamouti": 2} | {f"ostbc{count}": count for count in range(3, 9)}
STBC_NAMES = tuple(_ANTENNAS)
MAX_RX_ANTENNAS = MAX_ANTENNAS


def _square_design(doublings: int) -> tuple[np.ndarray, np.ndarray]:
    """[[C, c·I], [−c*·I, Cᴴ]] from C = [c1]: signed symbol numbers, and which are conjugated."""
    entries, conjugated = np.ones((1, 1), np.int64), np.zeros((1, 1), bool)
    for symbol in range(2, doublings + 2):
        identity = np.eye(len(entries), dtype=bool)
        entries = np.block([[entries, symbol * identity], [-symbol * identity, entries.T]])
        conjugated = np.block([[conjugated, identity & False], [identity, ~conjugated.T]])
    return entries, conjugated


@dataclass(frozen=True)
class Ostbc:
    """Sends `symbols` symbols in `slots` time slots from `antennas` antennas.

    The design is the smallest recursive square one with enough columns, cut to `antennas`. It
    is scaled so that the mean energy of a slot, summed over the antennas, is 1.
    """

    name: str
    antennas: int

    @property
    def slots(self) -> int:
        return 1 << (self.antennas - 1).bit_length()

    @property
    def symbols(self) -> int:
        return self.slots.bit_length()

    @property
    def rate(self) -> float:
        return self.symbols / self.slots

    @property
    def symbol_energy(self) -> float:
        """The energy of one entry of the design; after combining, SNR is this · ‖H‖² · Es/N0."""
        return 1 / (self.antennas * self.rate)

    @cached_property
    def _terms(self) -> np.ndarray:
        """[symbol, antenna] → (slot, sign of I, sign of Q): each antenna sends each symbol once."""
        entries, conjugated = _square_design(self.symbols - 1)
        terms = np.zeros((self.symbols, self.antennas, 3), np.int64)
        for slot, antenna in zip(*np.nonzero(entries[:, : self.antennas]), strict=True):
            sign = np.sign(entries[slot, antenna])
            flip = -1 if conjugated[slot, antenna] else 1
            terms[abs(entries[slot, antenna]) - 1, antenna] = slot, sign, sign * flip
        return terms

    def slots_for(self, symbols: int) -> int:
        """How many slots `symbols` symbols take, with the last block padded."""
        return -(-symbols // self.symbols) * self.slots

    def encode(self, symbols: np.ndarray) -> np.ndarray:
        """complex64 [antenna, slot] for a symbol stream; zeros pad the last block."""
        stream = as_matrix([symbols], np.complex64, len(symbols))
        if self.antennas == 1:
            return stream
        sent = np.zeros((self.antennas, self.slots_for(len(symbols))), np.complex64)
        _encode(stream[0], self._terms, self.slots, f32(self.symbol_energy**0.5), sent)
        return sent

    def combine(
        self, received: Streams, gains: np.ndarray, snr: float, out: Sequence[np.ndarray] = ()
    ) -> tuple[np.ndarray, np.ndarray]:
        """Equalised symbols and the linear SNR of each, by maximal-ratio combining.

        `received` is [receive antenna, slot] in whole blocks, `gains` is [slot, receive antenna,
        transmit antenna], and `snr` is the linear Es/N0. A null fade gives the symbol 0 at SNR 0.
        The two results are written into `out`, as far as it has arrays for them.
        """
        count = len(received[0])
        if count % self.slots:
            raise ValueError(f"{count} slots are not whole blocks of {self.slots}")
        samples, rx_antennas = as_antennas(received), len(received)
        gains = np.ascontiguousarray(gains, np.complex64).reshape(count, rx_antennas, self.antennas)
        length = count // self.slots * self.symbols
        symbols = room_in(out, 0, length, np.complex64)
        snrs = room_in(out, 1, length, np.float32)
        if self.antennas == rx_antennas == 1:
            _equalise(samples[0], gains.reshape(-1), f32(snr), symbols, snrs)
        else:
            paths = tuple(map(as_words, samples)), rx_antennas, as_words(gains)
            energy = f32(self.symbol_energy)
            _combine(*paths, self._terms, self.slots, energy, f32(snr), as_words(symbols), snrs)
        return symbols, snrs


_CODES = {name: Ostbc(name, antennas) for name, antennas in _ANTENNAS.items()}


def ostbc(name: str) -> Ostbc:
    """The code called "none", "alamouti", or "ostbc3" to "ostbc8"."""
    return _CODES[check_choice("stbc", name, STBC_NAMES)]


@kernel
def _encode(
    symbols: np.ndarray, terms: np.ndarray, slots: int, amplitude: Scalar, sent: np.ndarray
) -> None:
    for place in range(len(terms)):
        source = symbols[place :: len(terms)]
        for antenna in range(len(sent)):
            slot, real_sign, imaginary_sign = terms[place, antenna]
            scale_i, scale_q = amplitude * f32(real_sign), amplitude * f32(imaginary_sign)
            target = sent[antenna, slot::slots]
            for block in range(len(source)):
                target[block] = complex(scale_i * source[block].real, scale_q * source[block].imag)


@inline
def _reciprocal(power: Scalar) -> Scalar:
    return f32(1) / power if power > f32(1e-30) else f32(0)


@kernel
def _equalise(
    samples: np.ndarray, gains: np.ndarray, snr: Scalar, symbols: np.ndarray, snrs: np.ndarray
) -> None:
    """`_combine` for one antenna at each end, where the loop is simple enough to vectorise."""
    for slot in range(len(samples)):
        h, y = gains[slot], samples[slot]
        power = h.real * h.real + h.imag * h.imag
        matched, scale = h.conjugate() * y, _reciprocal(power)
        symbols[slot] = complex(matched.real * scale, matched.imag * scale)
        snrs[slot] = snr * power


@kernel
def _combine(
    samples: tuple[np.ndarray, ...],
    rx_antennas: int,
    gains: np.ndarray,
    terms: np.ndarray,
    slots: int,
    energy: Scalar,
    snr: Scalar,
    symbols: np.ndarray,
    snrs: np.ndarray,
) -> None:
    """`samples` [receive antenna, slot], `gains` and `symbols` are 64-bit words."""
    per_block, antennas, _ = terms.shape
    paths, blocks, amplitude = antennas * rx_antennas, len(samples[0]) // slots, np.sqrt(energy)
    gain_tile, sample_tile = np.empty(TILE, np.uint64), np.empty(TILE, np.uint64)
    h, y = gain_tile.view(np.complex64), sample_tile.view(np.complex64)
    sums = np.empty((3, TILE), np.float32)
    real, imaginary, power = sums[0], sums[1], sums[2]
    for start in range(0, blocks, TILE):
        count = min(TILE, blocks - start)
        for place in range(per_block):
            sums.fill(0)
            for path in range(paths):
                rx_antenna, antenna = divmod(path, antennas)
                slot = start * slots + terms[place, antenna, 0]
                sign_i, sign_q = f32(terms[place, antenna, 1]), f32(terms[place, antenna, 2])
                take_every(gains, slot * paths + path, slots * paths, count, gain_tile)
                take_every(samples[rx_antenna], slot, slots, count, sample_tile)
                for block in range(count):
                    matched = h[block].conjugate() * y[block]
                    real[block] += sign_i * matched.real
                    imaginary[block] += sign_q * matched.imag
                    power[block] += h[block].real * h[block].real + h[block].imag * h[block].imag
            for block in range(count):
                scale = _reciprocal(amplitude * power[block])
                y[block] = complex(real[block] * scale, imaginary[block] * scale)
            first = start * per_block + place
            put_every(symbols, first, per_block, count, sample_tile)
            for block in range(count):
                snrs[first + block * per_block] = snr * energy * power[block]
