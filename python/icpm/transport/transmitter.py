"""The transmitting end of the link: any source of frames, on any waveform."""

from __future__ import annotations

import bisect
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from icpm.transport.base import Source

# More frames than any buffer between here and the air can hold.
_REMEMBERED_FRAMES = 1 << 14


class AnyFramer(Protocol):
    """The framer of either format."""

    sps: int

    @property
    def antennas(self) -> int: ...

    def restart(self) -> None: ...

    def frames(self, headers: Sequence[Any], payloads: np.ndarray) -> Sequence[np.ndarray]: ...

    def finish(self) -> np.ndarray: ...


class Transmitter:
    """Turns the frames of `source` into samples with `framer`.

    Attributes:
        frames_sent: The frames that `samples` has yielded.
        samples_sent: Likewise the samples of each antenna.
        samples_per_frame: Those of the longest frame so far.
    """

    def __init__(self, framer: AnyFramer, source: Source) -> None:
        self.framer, self.source = framer, source
        self.frames_sent = self.samples_sent = self.samples_per_frame = 0
        self._ends: deque[int] = deque(maxlen=_REMEMBERED_FRAMES)

    def samples(self) -> Iterator[np.ndarray]:
        """The whole transmission from its start, in pieces of complex64 [antenna, sample]."""
        self.framer.restart()
        self.frames_sent = self.samples_sent = 0
        self._ends.clear()
        for headers, payloads in self.source.batches():
            for frame in self.framer.frames(headers, payloads):
                self.samples_sent += frame.shape[1]
                self.samples_per_frame = max(self.samples_per_frame, frame.shape[1])
                self._ends.append(self.samples_sent)
                self.frames_sent += 1
                yield frame
        tail = self.framer.finish()
        self.samples_sent += tail.shape[1]
        yield tail

    def frames_within(self, samples: int) -> int:
        """How many whole frames lie in the first `samples`, such as those that a sink has taken."""
        frames, ends = self.frames_sent, self._ends.copy()
        return max(0, frames - len(ends) + bisect.bisect_right(ends, samples))

    def status(self) -> dict[str, Any]:
        """What has been sent, as keys for JSON. `symbols` is the airtime in periods of 1/Rs."""
        return {
            "frames": self.frames_sent,
            "symbols": self.samples_sent / self.framer.sps,
            "samples_per_frame": self.samples_per_frame,
            **self.source.status(),
        }
