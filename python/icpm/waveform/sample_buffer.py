"""The recent samples of a stream, kept in one piece and addressed by their place in the stream."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from icpm.coding.streams import Streams

# Spare room saves moving samples at every append. It is thrice what is held, up to this.
_MAX_SPARE_SAMPLES = 1 << 22


class SampleBuffer:
    """Holds samples `origin` to `end` of a stream, at the start of `samples` [antenna, sample].

    It grows only with samples that have arrived, and shrinks again when fewer are kept.
    """

    def __init__(self, antennas: int, origin: int = 0) -> None:
        self.samples = np.empty((antennas, 0), np.complex64)
        self.origin = self.end = origin

    def append(self, streams: Streams, keep_from: int) -> None:
        """Add samples [antenna, sample]. Those before sample `keep_from` may be forgotten."""
        room = self.extend(len(streams[0]), keep_from)
        for antenna in range(len(room)):
            room[antenna] = streams[antenna]

    def extend(self, count: int, keep_from: int) -> np.ndarray:
        """`append`, with the view [antenna, sample] that is returned left to be filled."""
        if self.end - self.origin + count > self.samples.shape[1]:
            self._make_room(count, min(max(keep_from, self.origin), self.end))
        self.end += count
        return self.between(self.end - count, self.end)

    def skip_to(self, sample: int) -> None:
        """Forget all, and go on from this sample of the stream."""
        self.origin = self.end = sample

    def between(self, first: int, end: int) -> np.ndarray:
        """A view [antenna, sample], which the next `append` may spoil."""
        return self.samples[:, first - self.origin : end - self.origin]

    def _make_room(self, count: int, keep_from: int) -> None:
        kept = self.between(keep_from, self.end)
        needed = kept.shape[1] + count
        spare = min(3 * needed, _MAX_SPARE_SAMPLES)
        capacity = self.samples.shape[1]
        if not needed + spare // 3 <= capacity <= needed + max(spare, _MAX_SPARE_SAMPLES):
            self.samples = np.empty((len(kept), needed + spare), np.complex64)
        for row, source in zip(self.samples, kept, strict=True):
            row[: len(source)] = source
        self.origin = keep_from


def pieces(streams: Streams, limit: int) -> Iterator[Streams]:
    """`streams` [antenna, sample] cut into pieces of at most `limit` samples, uncopied."""
    total = len(streams[0])
    if 0 < total <= limit:
        yield streams
        return
    for first in range(0, total, limit):
        yield [stream[first : first + limit] for stream in streams]


def silence(antennas: int, count: int) -> np.ndarray:
    """What lies before a stream and after it: NaN, which no DC offset is taken from."""
    return np.broadcast_to(np.complex64(np.nan), (antennas, count))
