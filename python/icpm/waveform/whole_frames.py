"""A frame receiver that withholds the frames of which a part never arrived.

A file's pieces carry checks, but a measurement has none: a frame that a radio's overflow cut in
two would count as thousands of wrong bits. Nothing here looks at the payload, so a noisy frame is
never withheld for its errors.
"""

from __future__ import annotations

import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from icpm.coding.streams import Streams
from icpm.waveform.frame_receiver import AnyFrame, FrameReceiver

# A frame that a break touched is damaged if it is 1 dB noisier than those before it.
# Below −37 dB, noise is the receiver's own and says nothing.
_NOISIER, _NEGLIGIBLE = 1.25, 2e-4
_COMPARED_FRAMES = 9
# A dropout shows as NaNs, or as this many equal samples, of those looked at, in a row.
_STRIDE, _RUN = 8, 4
_KEPT_DROPOUTS = 4096
# How far the next frame may begin from where this one ends: in symbols, and by a clock's error.
_SLACK_SYMBOLS, _SLACK_SHARE = 2, 2e-4


class WholeFrames(FrameReceiver):
    """A FrameReceiver that yields no damaged frame.

    A frame is damaged if the stream ends within it. It is also damaged if it is noisier than the
    frames before it, and either holds a dropout or is not followed on time by the next. Such a
    frame is therefore held until the next is heard. `is_last` tells from a header that none is
    to follow.

    Attributes:
        damaged: How many frames were withheld, not counting one that the stream's end cut short.
        newest: The last frame heard, whether it was yielded or not.
    """

    def __init__(
        self, sps: int = 2, antennas: int = 1, is_last: Callable[[Any], bool] = lambda _: False
    ) -> None:
        super().__init__(sps, antennas)
        self._is_last = is_last
        self.damaged = self._received = 0
        self.newest: AnyFrame | None = None
        self._held: AnyFrame | None = None
        self._distortions: deque[float] = deque(maxlen=_COMPARED_FRAMES)
        self._dropouts: deque[int] = deque(maxlen=_KEPT_DROPOUTS)
        self._last_looked_at = np.zeros(_RUN, np.complex64)

    def push(self, samples: Streams, behind: bool = False) -> Iterator[AnyFrame]:
        self._find_dropouts(samples[0])
        self._received += len(samples[0])
        yield from self._screen(super().push(samples, behind))

    def flush(self) -> Iterator[AnyFrame]:
        yield from self._screen(super().flush())
        held, self._held = self._held, None
        if held is not None:
            yield from self._settle(held, None)

    def _find_dropouts(self, samples: np.ndarray) -> None:
        """Note where each dropout begins. One that began before a frame has taken its header."""
        skipped = -self._received % _STRIDE
        values = np.concatenate([self._last_looked_at, samples[skipped::_STRIDE]])
        self._last_looked_at = values[-_RUN:]
        dead = (values[1:] == values[:-1]) | ~np.isfinite(values[1:])
        if dead.any():
            runs = np.convolve(dead, np.ones(_RUN - 1, int), "valid") == _RUN - 1
            starts = np.flatnonzero(runs[1:] & ~runs[:-1]) - (_RUN - 1)
            self._dropouts.extend((self._received + skipped + _STRIDE * starts).tolist())

    def _screen(self, frames: Iterable[AnyFrame]) -> Iterator[AnyFrame]:
        for frame in frames:
            self.newest = frame
            held, self._held = self._held, None
            if held is not None:
                yield from self._settle(held, frame)
            if frame.signal is None or not len(frame.snrs):
                yield frame
            elif frame.start + frame.length > self._received + self.sps:
                continue
            elif self._distortions and (own := _distortion(frame)) <= _limit(self._distortions):
                self._distortions.append(own)
                yield frame
            else:
                self._held = frame

    def _settle(self, frame: AnyFrame, following: AnyFrame | None) -> Iterator[AnyFrame]:
        """Yield a frame that was held, unless it is damaged."""
        end, own = frame.start + frame.length, _distortion(frame)
        is_broken = any(frame.start < place < end for place in self._dropouts)
        if following is None:  # the transmitter may have been stopped within it
            is_broken |= bool(self._distortions) and not self._is_last(frame.header)
        else:
            slack = _SLACK_SYMBOLS * self.sps + _SLACK_SHARE * frame.length
            is_next = (following.header.sequence - frame.header.sequence) & 0xFFFF == 1
            is_broken |= not is_next or abs(following.start - end) > slack
            if is_broken and not self._distortions and len(following.snrs):
                is_broken = own > _limit([_distortion(following)])
        if is_broken:
            self.damaged += 1
        else:
            self._distortions.append(own)
            yield frame


def _limit(distortions: Iterable[float]) -> float:
    return _NOISIER * statistics.median(distortions) + _NEGLIGIBLE


def _distortion(frame: AnyFrame) -> float:
    """The mean square error of the symbols' MMSE estimates, which no single symbol can dominate."""
    return float(np.mean(1 / (1 + frame.snrs)))
