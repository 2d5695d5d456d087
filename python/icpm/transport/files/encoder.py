"""The pieces of one message, made from its file and their position alone."""

from __future__ import annotations

import numpy as np

from icpm.transport.files import fountain
from icpm.transport.files.message_file import MessageFile
from icpm.transport.files.phases import Part
from icpm.transport.pieces import PieceFormat


class PartEncoder:
    """Makes any stretch of a message, for a transmitter or as a receiver's side information.

    Args:
        pieces: The format of the phase's pieces.
        message: The message's number in the phase's scheme.
        file: Its file.
        part: The bytes of that file that it carries.
        is_fountain: Whether repair pieces follow the source pieces, or those are repeated.
    """

    def __init__(
        self, pieces: PieceFormat, message: int, file: MessageFile, part: Part, is_fountain: bool
    ) -> None:
        self._format, self._message, self._file = pieces, message, file
        self._start, self._stop = part.start, part.stop
        self.order = part.order(pieces.content_bytes(message), is_fountain)
        self._loaded: tuple[int, np.ndarray] | None = None

    def bits(self, first: int, count: int) -> np.ndarray:
        """The information bits of `count` pieces, from the `first` sent on."""
        contents = []
        for generation, number, run in self.order.runs(first, count):
            offset, size = self.order.generation(generation)
            systematic = max(0, min(run, size - number))
            if systematic:
                contents.append(self._source(offset + number, systematic))
            if systematic < run:
                numbers = np.arange(number + systematic, number + run)
                repair = fountain.repair_pieces(self._generation(generation), numbers)
                contents.append(repair.view(np.uint8)[:, : self.order.piece_bytes])
        return self._format.seal(self._message, first, np.concatenate(contents))

    def _source(self, first: int, count: int) -> np.ndarray:
        size = self.order.piece_bytes
        start = self._start + first * size
        data = self._file.read_with_hash(start, min(start + count * size, self._stop))
        return np.frombuffer(data.ljust(count * size, b"\0"), np.uint8).reshape(count, size)

    def _generation(self, number: int) -> np.ndarray:
        loaded = self._loaded  # read once, as another thread may replace it
        if loaded is None or loaded[0] != number:
            words = fountain.as_words(self._source(*self.order.generation(number)))
            self._loaded = loaded = number, words
        return loaded[1]
