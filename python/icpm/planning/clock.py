"""What cuts planning short: the time limit, or Ctrl-C."""

from __future__ import annotations

import math
import threading
import time
from dataclasses import dataclass, field, replace

from icpm.design.budget import Progress


@dataclass(frozen=True)
class Clock:
    """A deadline within `time_limit_s`, which also reports progress."""

    time_limit_s: float = math.inf
    stop: threading.Event | None = None
    progress: Progress | None = None
    start: float = field(default_factory=time.monotonic)
    #: The fraction of the limit at which this stage of the work must end.
    share: float = 1.0

    def until(self, share: float) -> Clock:
        return replace(self, share=share)

    @property
    def seconds_left(self) -> float:
        if self.stop is not None and self.stop.is_set():
            return 0.0
        return max(0.0, self.start + self.share * self.time_limit_s - time.monotonic())

    def report(self, activity: str) -> None:
        if self.progress is not None and self.time_limit_s:
            self.progress(min((time.monotonic() - self.start) / self.time_limit_s, 1), activity)
