"""Between the chunks of every message and the payload of a frame of format 1, which is frozen."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from icpm.errors import InputError
from icpm.fec.registry import FecLike, make_fec
from icpm.phy.chain import CodedScheme
from icpm.phy.ostbc import Ostbc
from icpm.phy.scheme import Scheme
from icpm.transport.files.chunks import CHUNK_BYTES, chunks_of
from icpm.transport.files.message_file import MessageFile
from icpm.waveform.fields import pseudo_random_bytes
from icpm.waveform.format1_header import FIELD_BITS, Format1Header
from icpm.waveform.single_carrier.layout import Layout

_CHUNK_BITS = 8 * CHUNK_BYTES
# With this much payload, all else in a frame comes to under a tenth of it.
_LEAST_PAYLOAD_SLOTS = 8000
_MAX_PAYLOAD_SYMBOLS = 1 << 19


class FrameFormat:
    """All that the two ends of a link share, and the sizes that follow from it.

    A frame carries `chunks` chunks of every message.
    """

    def __init__(self, scheme: Scheme, ostbc: Ostbc, fec: FecLike = None) -> None:
        self.coding = CodedScheme(scheme, make_fec(fec))
        self.scheme, self.coded = scheme, self.coding.fec.is_coded
        block_bits, block_symbols = self.coding.info_bits(1), self.coding.block_symbols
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
            chunks = chunks_of(file, first * self.chunks, frames * self.chunks)
            rows[:, : self.chunks * CHUNK_BYTES] = chunks.reshape(frames, -1)
            rows ^= self._whitening[file.message - 1]
        bits = np.unpackbits(packed, axis=2)[..., : self._bits]
        return bits.reshape(len(files), frames * self._bits)

    def symbols(self, files: Sequence[MessageFile], first: int, frames: int) -> np.ndarray:
        """The payloads [frame, symbol], given the files of all messages in order."""
        return self.coding.modulate(self.bits(files, first, frames)).reshape(frames, -1)

    def chunks_in(self, bits: np.ndarray, message: int) -> np.ndarray:
        """Undo `bits` for one message, as uint8 [frame, chunk, byte]."""
        frames = np.packbits(bits.reshape(-1, self._bits), axis=1) ^ self._whitening[message - 1]
        return frames[:, : self.chunks * CHUNK_BYTES].reshape(-1, self.chunks, CHUNK_BYTES)
