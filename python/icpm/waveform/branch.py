"""One hypothesis of a search: a tuning, and the demodulators that listen behind it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from icpm.coding.streams import Streams
from icpm.waveform.base import Demodulator, Frame
from icpm.waveform.sample_buffer import SampleBuffer
from icpm.waveform.tuner import Tuner


class Find(NamedTuple):
    """A frame, with its start and frequency as in the raw stream, and who found it."""

    frame: Frame[Any]
    branch: Branch
    demodulator: Demodulator[Any]


class Branch:
    """Demodulators behind one tuner, which hear the stream from sample `origin` on.

    Attributes:
        heard_until: The sample that they will hear next.
        expiry: The sample at which the search closes the branch, unless its signal shows again.
    """

    def __init__(self, tuner: Tuner, demodulators: list[Demodulator[Any]], origin: int) -> None:
        self.tuner, self.demodulators = tuner, demodulators
        self._origin = self.heard_until = origin
        self.expiry = np.inf
        self._taken_bad_headers = 0

    @property
    def offset(self) -> float:
        return self.tuner.tuning.offset

    @property
    def advice(self) -> str:
        return next((advice for each in self.demodulators if (advice := each.advice)), "")

    @property
    def bad_headers(self) -> int:
        return sum(each.bad_headers for each in self.demodulators) - self._taken_bad_headers

    def take_bad_headers(self) -> int:
        """The count so far, which then starts again from 0."""
        count = self.bad_headers
        self._taken_bad_headers += count
        return count

    def advance(self, history: SampleBuffer, end: int) -> Iterator[Find]:
        """Hear the stream up to sample `end`."""
        if end > self.heard_until:
            yield from self.hear(self.tuner.tuned(history, self.heard_until, end))

    def hear(self, tuned: Streams) -> Iterator[Find]:
        """Hear the next samples, which need no more tuning."""
        self.heard_until += len(tuned[0])
        for demodulator in self.demodulators:
            yield from self._finds(demodulator, demodulator.push(tuned))

    def flush(self) -> Iterator[Find]:
        for demodulator in self.demodulators:
            yield from self._finds(demodulator, demodulator.flush())

    def _finds(self, demodulator: Demodulator[Any], frames: Iterator[Frame[Any]]) -> Iterator[Find]:
        for frame in frames:
            yield Find(self.tuner.tuning.as_received(frame, self._origin), self, demodulator)
