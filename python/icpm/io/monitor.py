"""Keeping enough of a stream, in fixed memory, to search it, to diagnose it and to draw it."""

from __future__ import annotations

from collections import deque

import numpy as np

from icpm.coding.streams import Streams
from icpm.io import spectrum

# Two frames at 50 samples a symbol.
_HOP = 1 << 20
# A later window replaces the loudest unless it is about 1 dB weaker.
_FADING_MEMORY = 0.8


class History:
    """The latest two million samples or so of a stream, and the loudest such window.

    Attributes:
        hop: So many new samples complete a window, which is twice as long.
    """

    def __init__(self, antennas: int) -> None:
        self.hop = _HOP // ((antennas + 1) // 2)
        self._pieces: deque[np.ndarray] = deque()
        self._held = self._fresh = 0
        self._loudest, self._top_level = np.empty((antennas, 0), np.complex64), 0.0

    def add(self, samples: Streams) -> bool:
        """Take further [antenna, sample], and say whether they complete a window."""
        self._pieces.append(np.array(samples, np.complex64))
        self._held += len(samples[0])
        self._fresh += len(samples[0])
        while self._held - self._pieces[0].shape[1] >= 2 * self.hop:
            self._held -= self._pieces.popleft().shape[1]
        if self._fresh < self.hop:
            return False
        self._compare()
        return True

    def _compare(self) -> None:
        self._fresh = 0
        glimpses = spectrum.usable(np.hstack([piece[:, ::61] for piece in self._pieces]))
        level = float(np.mean(np.abs(glimpses), dtype=float)) ** 2
        if level >= _FADING_MEMORY * self._top_level:
            self._loudest, self._top_level = self.latest(), max(level, self._top_level)

    def latest(self) -> np.ndarray:
        """The last window, as [antenna, sample]."""
        return np.hstack([self._loudest[:, :0], *self._pieces])

    def loudest(self) -> np.ndarray:
        """The window that is likeliest to hold a signal."""
        if self._fresh:
            self._compare()
        return self._loudest

    def forget_latest(self) -> None:
        """Start a new window, because what follows was tuned elsewhere."""
        self.loudest()
        self._pieces.clear()
        self._held = 0


class Waterfall:
    """Power spectra over a whole stream. As it grows, neighbouring rows are merged.

    Attributes:
        row_samples: How many samples each row stands for.
        frames: The first and last sample, centre and width of each frame or run of frames, with
            frequencies in cycles a sample.
        frame_count: How many frames those are.
    """

    BINS = 512
    _MAX_ROWS = 1024
    _MAX_DISTINCT_FRAMES = 150
    # Only so much of each row is measured, which keeps a fast stream cheap.
    _MEASURED = 32 * BINS

    def __init__(self) -> None:
        self.row_samples = 2 * self.BINS
        self._rows: list[np.ndarray] = []
        self._pieces: list[np.ndarray] = []
        self._filled = self.frame_count = 0
        self.frames: list[tuple[float, float, float, float]] = []

    def mark_frame(self, start: float, end: float, centre: float, width: float) -> None:
        """Note a frame. Once they are too many to tell apart, neighbours are joined."""
        self.frame_count += 1
        self.frames.append((start, end, centre, width))
        if self.frame_count > self._MAX_DISTINCT_FRAMES:
            joined = self.frames[:1]
            for frame in self.frames[1:]:
                if frame[0] - joined[-1][1] < 2 * self.row_samples:
                    joined[-1] = (joined[-1][0], *frame[1:])
                else:
                    joined.append(frame)
            self.frames = joined

    def add(self, samples: Streams) -> None:
        """Take further [antenna, sample]."""
        start, total = 0, len(samples[0])
        while start < total:
            count = min(total - start, self.row_samples - self._filled)
            if (wanted := min(count, self._MEASURED - self._filled)) > 0:
                self._pieces.append(np.array([row[start : start + wanted] for row in samples]))
            start, self._filled = start + count, self._filled + count
            if self._filled == self.row_samples:
                self._close_row()

    def _close_row(self) -> None:
        self._rows.append(spectrum.power_spectrum(np.hstack(self._pieces), self.BINS))
        self._pieces, self._filled = [], 0
        if len(self._rows) == self._MAX_ROWS:
            self._rows = list(self.rows().reshape(-1, 2, self.BINS).mean(axis=1))
            self.row_samples *= 2

    def rows(self) -> np.ndarray:
        """The power as [row, bin], with the lowest frequency first."""
        return np.array(self._rows).reshape(-1, self.BINS)
