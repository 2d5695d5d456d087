"""From checked pieces that come in any order, or never, to the bytes of one wanted file."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import groupby

import numpy as np

from icpm.files import writing
from icpm.transport.files import fountain
from icpm.transport.files.chunks import DATA_BYTES, Description, Opened
from icpm.transport.files.incoming import IncomingFile
from icpm.transport.files.message_file import HASH_BYTES
from icpm.transport.files.order import PieceOrder
from icpm.transport.files.phases import Part

# Pieces wait in memory until a header has said which file they are of: so many frames' worth.
_WAITING_FRAMES = 256
# With this many more repair pieces than it lacks, a generation fails once in 2^64 tries.
_SURPLUS_PIECES = 64
# The journal is cleared past this and eight times the file, which no honest transmitter reaches.
_JOURNAL_SLACK_BYTES = 1 << 24

_piece_order = lru_cache(maxsize=64)(PieceOrder)


@dataclass(frozen=True)
class Pieces:
    """One message's pieces of a frame of format 2.

    Attributes:
        first: How many pieces were sent before these.
        contents: uint8 [piece, byte].
        good: Whether each passed its check.
        is_fountain: Whether they are a fountain's, or a carousel's.
        part: Where they belong; None for the whole file.
        size: The message's bytes, if zeros follow `part` in it.
    """

    first: int
    contents: np.ndarray
    good: list[bool]
    is_fountain: bool
    part: Part | None = None
    size: int = 0

    def follows(self, other: Pieces) -> bool:
        """Whether these are the pieces that were sent next after `other`."""
        kind = self.is_fountain, self.contents.shape[1]
        is_alike = kind == (other.is_fountain, other.contents.shape[1])
        return is_alike and self.first == other.first + len(other.good)


class Collector:
    """Fills `file` from the chunks of format 1 or the pieces of format 2.

    What cannot complete the file is gathered until `settle`, and then written in one go.
    """

    def __init__(self, file: IncomingFile) -> None:
        self.file = file
        self._waiting: deque[Callable[[], None]] = deque(maxlen=_WAITING_FRAMES)
        self._is_in_doubt = False
        self._chunks: list[Opened] = []
        self._pieces: list[Pieces] = []
        self._gathered_bytes = 0

    @property
    def is_waiting(self) -> bool:
        """Whether good pieces have come, but no word on which file they are of."""
        return bool(self._waiting)

    def identify(self, digest: bytes, length: int | None = None) -> None:
        """Take a header's word on which file is being sent, and then the pieces that waited."""
        if not self._is_in_doubt and not self._waiting and self.file.is_known_as(digest, length):
            return
        self.settle()
        self.file.identify(digest, length, padding=DATA_BYTES - 1)
        self.release()

    def doubt(self) -> None:
        """The transmitter has started again, maybe with another file: let pieces wait for word."""
        self.settle()
        self._is_in_doubt = True

    def release(self) -> None:
        """Take the pieces that have waited, as far as the file is known."""
        self._is_in_doubt = False
        for _ in range(len(self._waiting)):
            self._waiting.popleft()()

    def settle(self) -> None:
        """Write what has been gathered."""
        chunks, pieces = self._chunks, self._pieces
        self._chunks, self._pieces, self._gathered_bytes = [], [], 0
        if chunks:
            self._take_chunks(chunks)
        if pieces:
            contents = np.frombuffer(b"".join(each.contents.tobytes() for each in pieces), np.uint8)
            good = [passed for each in pieces for passed in each.good]
            whole = contents.reshape(len(good), -1), good, pieces[0].is_fountain
            self._take_pieces(Pieces(pieces[0].first, *whole))

    def _gathers(self, size: int) -> bool:
        """Whether so many more bytes can wait, as they cannot complete the file."""
        file, self._gathered_bytes = self.file, self._gathered_bytes + size
        at_most = file.held.total + file.journal.size + self._gathered_bytes
        return not file.unconfirmed and (file.length is None or at_most < file.length)

    def add_chunks(self, chunks: list[Opened]) -> None:
        """Take the chunks of one frame that passed their check, each with its number, in order."""
        file = self.file
        if len(chunks) == 1 and isinstance(data := chunks[0][1], bytes):
            end = (chunks[0][0] - 1) * DATA_BYTES + len(data)
            is_inside = end <= file.max_bytes and (file.length is None or end <= file.length)
            if is_inside and self._gathers(len(data)):
                self._chunks += chunks
                return
        self.settle()
        self._take_chunks(chunks)

    def _take_chunks(self, chunks: list[Opened]) -> None:
        file, start, run = self.file, 0, b""
        for _, content in chunks:
            if isinstance(content, Description):
                self.identify(content.sha256, content.length)
        if file.unconfirmed:
            self._waiting.append(partial(self._take_chunks, chunks))
            return
        for index, content in chunks:
            if isinstance(content, Description):
                continue
            if (index - 1) * DATA_BYTES != start + len(run):
                self._store_chunks(start, run)
                start, run = (index - 1) * DATA_BYTES, b""
            run += content
        self._store_chunks(start, run)

    def _store_chunks(self, start: int, data: bytes) -> None:
        file = self.file
        if not data or file.verified:
            return
        if file.length is not None and start + len(data) - DATA_BYTES >= file.length:
            file.forget()  # the transmitter has been restarted with a longer file
        file.store(start, data if file.length is None else data[: file.length - start])

    def add_pieces(self, pieces: Pieces) -> None:
        """Take the pieces of one frame."""
        if self._pieces and not pieces.follows(self._pieces[-1]):
            self.settle()
        is_placed = pieces.part is None and self.file.length is not None and not self._is_in_doubt
        if is_placed and self._gathers(pieces.contents.size):
            self._pieces.append(pieces)
        else:
            self.settle()
            self._take_pieces(pieces)

    def _take_pieces(self, pieces: Pieces) -> None:
        file, length = self.file, self.file.length
        if file.verified or file.too_large or not any(pieces.good):
            return
        if length is None or file.unconfirmed or self._is_in_doubt:
            self._waiting.append(partial(self._take_pieces, pieces))
            return
        part, done = pieces.part or Part.whole(file.message, length), 0
        if part.stop > length + HASH_BYTES:
            return
        size = pieces.size or part.stop - part.start
        order = _piece_order(size, pieces.contents.shape[1], pieces.is_fountain)
        for generation, number, count in order.runs(pieces.first, len(pieces.good)):
            target = _Generation(file, (part.start, part.stop), order, generation)
            own = slice(done, done + count)
            target.add(number, pieces.contents[own], pieces.good[own])
            done += count


class _Generation:
    """Generation `number` of the pieces that `order` cuts the bytes `span` of `file` into."""

    def __init__(
        self, file: IncomingFile, span: tuple[int, int], order: PieceOrder, number: int
    ) -> None:
        self._file, self._length, self._piece_bytes = file, file.length, order.piece_bytes
        self._key = *span, order.piece_bytes, number
        first, self._pieces = order.generation(number)
        self._start = span[0] + first * order.piece_bytes
        self._stop = min(self._start + self._pieces * order.piece_bytes, span[1])

    @property
    def _is_open(self) -> bool:
        """Whether bytes are missing, and the file has not been verified or dropped meanwhile."""
        file = self._file
        is_same = file.length is not None and file.length == self._length and not file.verified
        return is_same and not file.held.covers(self._start, self._stop)

    def add(self, first: int, contents: np.ndarray, good: list[bool]) -> None:
        """Take those of the pieces from number `first` on that are `good`."""
        journal, sources, done = self._file.journal, max(self._pieces - first, 0), 0
        for is_good, run in groupby(good[:sources]):
            count = len(list(run))
            if is_good:
                self._store(first + done, contents[done : done + count])
            done += count
        repair = [place for place in range(sources, len(good)) if good[place]]
        if repair and self._is_open:
            with writing(journal.path):
                if journal.size > 8 * (self._length or 0) + _JOURNAL_SLACK_BYTES:
                    journal.clear()
                journal.add(self._key, [first + place for place in repair], contents[repair])
        if journal.count(self._key):
            self._decode()

    def _store(self, first: int, contents: np.ndarray) -> None:
        """Write source pieces, from number `first` on."""
        start = self._start + first * self._piece_bytes
        if self._is_open and start < self._stop:
            self._file.store(start, contents.tobytes()[: self._stop - start])

    def _decode(self) -> None:
        file, size = self._file, self._piece_bytes
        lacking = self._stop - self._start - file.held.within(self._start, self._stop)
        if self._is_open and file.journal.count(self._key) * size >= lacking:
            starts = self._start + size * np.arange(self._pieces)
            held = file.held.covered(starts, np.minimum(starts + size, self._stop))
            missing = np.flatnonzero(~held)
            data = file.read(self._start, self._stop).ljust(self._pieces * size, b"\0")
            source = fountain.as_words(np.frombuffer(data, np.uint8).reshape(-1, size))
            numbers, repair = file.journal.read(self._key, len(missing) + _SURPLUS_PIECES)
            found = fountain.recover(source, missing, numbers, fountain.as_words(repair))
            if found is not None:
                source[missing] = found
                self._store(0, source.view(np.uint8)[:, :size])
        if not self._is_open:
            file.journal.drop(self._key)
