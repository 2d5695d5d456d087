"""The pieces of one message, made from its file and their position alone."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from icpm.transport.files import fountain
from icpm.transport.files.message_file import MessageFile
from icpm.transport.files.order import PieceOrder
from icpm.transport.files.phases import Terms, size_of
from icpm.transport.pieces import PieceFormat


class PartEncoder:
    """Makes any stretch of a message, for a transmitter or as a receiver's side information.

    Args:
        pieces: The format of the phase's pieces.
        message: The message's number in the phase's scheme.
        terms: The byte ranges whose XOR it carries.
        files: The files of those, by their numbers.
        is_fountain: Whether repair pieces follow the source pieces, or those are repeated.
        size: The message's bytes, if `terms` are only some of its terms.
    """

    def __init__(
        self,
        pieces: PieceFormat,
        message: int,
        terms: Terms,
        files: Mapping[int, MessageFile],
        is_fountain: bool,
        size: int | None = None,
    ) -> None:
        self._format, self._message, self._terms, self._files = pieces, message, terms, files
        self.order = PieceOrder(size or size_of(terms), pieces.content_bytes(message), is_fountain)
        self._loaded: tuple[int, np.ndarray] | None = None

    def bits(self, first: int, count: int) -> np.ndarray:
        """The information bits of `count` pieces, from the `first` sent on."""
        return self._format.seal(self._message, first, self.contents(first, count))

    def contents(self, first: int, count: int) -> np.ndarray:
        """Those pieces without their checks, as uint8 [piece, byte]. They are linear in `terms`."""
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
        return np.concatenate(contents)

    def _source(self, first: int, count: int) -> np.ndarray:
        size = self.order.piece_bytes
        total = np.zeros(count * size, np.uint8)
        for term in self._terms:
            start = term.start + first * size
            if start < term.stop:
                stop = min(start + count * size, term.stop)
                data = self._files[term.file].read_with_hash(start, stop)
                total[: len(data)] ^= np.frombuffer(data, np.uint8)
        return total.reshape(count, size)

    def _generation(self, number: int) -> np.ndarray:
        loaded = self._loaded  # read once, as another thread may replace it
        if loaded is None or loaded[0] != number:
            words = fountain.as_words(self._source(*self.order.generation(number)))
            self._loaded = loaded = number, words
        return loaded[1]
