"""Between the chunks of every message and the payload symbols of a frame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icpm.coding.problem import Receiver
from icpm.errors import InputError
from icpm.phy.chain import CodedScheme, LdpcCode
from icpm.phy.demapper import make_demapper
from icpm.phy.ostbc import Ostbc
from icpm.phy.scheme import Scheme
from icpm.transport.chunks import CHUNK_BYTES, MessageFile
from icpm.waveform.fields import pseudo_random_bytes
from icpm.waveform.format1_header import FIELD_BITS, Format1Header
from icpm.waveform.single_carrier.layout import Layout

_CHUNK_BITS = 8 * CHUNK_BYTES
# With this much payload, all else in a frame comes to under a tenth of it.
_LEAST_PAYLOAD_SLOTS = 8000
_MAX_PAYLOAD_SYMBOLS = 1 << 19


@dataclass(frozen=True)
class UncodedScheme:
    """What stands in for a CodedScheme without FEC: `info_bits` bits as `codewords` digits.

    That is one digit when the alphabet is a power of 2, and otherwise the number that wastes least.
    """

    scheme: Scheme

    @cached_property
    def codewords(self) -> int:
        alphabet = self.scheme.alphabet
        counts = [count for count in range(1, 63) if alphabet**count <= 1 << 62]
        return max(counts, key=lambda count: ((alphabet**count).bit_length() - 1) / count)

    @cached_property
    def info_bits(self) -> int:
        return int(self.scheme.alphabet**self.codewords).bit_length() - 1

    @property
    def fingerprint(self) -> bytes:
        return self.scheme.fingerprint

    def encode(self, bits: np.ndarray, numbers: Sequence[int] | None = None) -> np.ndarray:
        return _rebase(bits, 2, self.info_bits, self.scheme.alphabet, self.codewords)

    def decoder(self, receiver: Receiver) -> UncodedDecoder:
        return UncodedDecoder(self, receiver)


class UncodedDecoder:
    def __init__(self, uncoded: UncodedScheme, receiver: Receiver) -> None:
        self._uncoded = uncoded
        self._demapper = make_demapper(uncoded.scheme, receiver)

    def decide(self, symbols: np.ndarray, snr: np.ndarray, known: np.ndarray) -> np.ndarray:
        uncoded = self._uncoded
        digits = self._demapper.decide(symbols, snr, uncoded.encode(known))
        return _rebase(digits, uncoded.scheme.alphabet, uncoded.codewords, 2, uncoded.info_bits)


def _rebase(digits: np.ndarray, base: int, width: int, new_base: int, new_width: int) -> np.ndarray:
    """Read each `width` digits of a row as a number, and write it as `new_width` new ones."""
    if base == new_base:
        return digits
    rows, groups = len(digits), digits.shape[1] // width
    numbers = digits.reshape(rows, groups, width) @ base ** np.arange(width)[::-1]
    new = numbers[..., None] // new_base ** np.arange(new_width)[::-1] % new_base
    return new.astype(np.uint8).reshape(rows, groups * new_width)


class FrameFormat:
    """All that the two ends of a link share, and the sizes that follow from it.

    A frame carries `chunks` chunks of every message.
    """

    def __init__(self, scheme: Scheme, ostbc: Ostbc, fec: LdpcCode | None = None) -> None:
        self.scheme, self.coded = scheme, fec is not None
        self.coding = UncodedScheme(scheme) if fec is None else CodedScheme(scheme, fec)
        block_bits = self.coding.info_bits
        block_symbols = self.coding.codewords * scheme.symbols_per_codeword
        least_bits = _LEAST_PAYLOAD_SLOTS * ostbc.symbols * block_bits
        least_chunks = -(-least_bits // (ostbc.slots * block_symbols * _CHUNK_BITS))
        blocks = -(-least_chunks * _CHUNK_BITS // block_bits)
        self._bits = blocks * block_bits
        self.chunks = self._bits // _CHUNK_BITS
        if blocks * block_symbols > _MAX_PAYLOAD_SYMBOLS:
            raise InputError(
                f"a frame would take {blocks * block_symbols} symbols, past the limit of "
                f"{_MAX_PAYLOAD_SYMBOLS}; use a shorter channel code or fewer symbols a codeword"
            )
        self.layout = Layout(ostbc, blocks * block_symbols)
        self.design = (
            int.from_bytes(self.coding.fingerprint[:4], "big") >> 32 - FIELD_BITS["design"]
        )
        self._whitening = [
            pseudo_random_bytes(f"message {message}", -(-self._bits // 8))
            for message in range(1, scheme.problem.messages + 1)
        ]

    def header(self, sequence: int, digest: int) -> Format1Header:
        antennas = self.layout.ostbc.antennas % 8
        return Format1Header(sequence, self.design, antennas, int(self.coded), digest)

    def described_by(self, sequence: int) -> int:
        """The message whose digest is in the header of frame `sequence`."""
        return sequence % self.scheme.problem.messages + 1

    def bits(self, files: Sequence[MessageFile], first: int, frames: int) -> np.ndarray:
        """The whitened bits [file, bit] that `frames` frames from number `first` on carry."""
        packed = np.zeros((len(files), frames, len(self._whitening[0])), np.uint8)
        for rows, file in zip(packed, files, strict=True):
            chunks = np.frombuffer(file.chunks(first * self.chunks, frames * self.chunks), np.uint8)
            rows[:, : self.chunks * CHUNK_BYTES] = chunks.reshape(frames, -1)
            rows ^= self._whitening[file.message - 1]
        bits = np.unpackbits(packed, axis=2)[..., : self._bits]
        return bits.reshape(len(files), frames * self._bits)

    def symbols(self, files: Sequence[MessageFile], first: int, frames: int) -> np.ndarray:
        """The payloads [frame, symbol], given the files of all messages in order."""
        labels = self.scheme.code.encode(self.coding.encode(self.bits(files, first, frames)))
        return self.scheme.modulate(labels).reshape(frames, -1)

    def chunks_in(self, bits: np.ndarray, message: int) -> list[bytes]:
        """Undo `bits` for one message of one frame."""
        data = (np.packbits(bits) ^ self._whitening[message - 1]).tobytes()
        return [data[n * CHUNK_BYTES : (n + 1) * CHUNK_BYTES] for n in range(self.chunks)]
