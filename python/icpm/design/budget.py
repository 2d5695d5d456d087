"""Allowances of work for searches, and the clock and Ctrl-C that can cut them short."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

#: One unit of work is about a microsecond on a laptop, but is counted, never timed.
SECOND = 1_000_000
QUICK_WORK = 4 * SECOND
#: A search that uses less than one part in this many of its budget is not short of work.
_IDLE = 1000
#: Searches stop this much early, to leave a command time to start, finish the design and report it.
_WIND_UP_S = 2.0

#: Called with the fraction of the time limit that has passed, and what is being searched.
Progress = Callable[[float, str], None]


@dataclass
class Watch:
    """What ends a search from outside. The default never does, so only work decides."""

    time_limit_s: float = math.inf
    stop: threading.Event | None = None
    progress: Progress | None = None
    activity: str = ""
    #: Whether a search has been told to stop, so that its result may depend on the host.
    fired: bool = False
    _start: float = field(default_factory=time.monotonic)

    def expired(self) -> bool:
        elapsed = time.monotonic() - self._start
        deadline = max(self.time_limit_s - _WIND_UP_S, 0.8 * self.time_limit_s)
        if elapsed >= deadline or (self.stop is not None and self.stop.is_set()):
            self.fired = True
        elif self.progress is not None:
            self.progress(elapsed / self.time_limit_s, self.activity)
        return self.fired


class Budget:
    """An amount of work. Searches charge what they do, and wind up once it is exhausted."""

    def __init__(
        self, work: float = math.inf, watch: Watch | None = None, parent: Budget | None = None
    ) -> None:
        self.left = work
        self.watch = watch or Watch()
        self._parent = parent

    @property
    def exhausted(self) -> bool:
        return self.left <= 0 or self.watch.expired()

    def spend(self, work: float) -> None:
        self.left -= work
        if self._parent is not None:
            self._parent.spend(work)

    def share(self, fraction: float) -> Budget:
        """A part of what is left. Whatever the part does not use stays with this budget."""
        return Budget(self.left * fraction, self.watch, self)

    def at_most(self, work: float) -> Budget:
        """Like `share`, for an amount."""
        return Budget(min(self.left, work), self.watch, self)


def rounds(watch: Watch, quick: bool) -> Iterator[Budget]:
    """Budgets that double, until `watch` expires or a search has no use for more.

    The first is the same everywhere, and is the only one of a `quick` search.
    """
    work = QUICK_WORK
    while True:
        budget = Budget(work, watch)
        yield budget
        if quick or watch.expired() or (work - budget.left) * _IDLE < work:
            return
        work *= 2
