"""Decoding frames on every core, delivering them in order, and shedding load in real time."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from icpm.transport.base import Sink
from icpm.waveform.base import Frame

# The payload symbols that may wait. A recording can be held up, so its queue only has to keep
# the threads busy. A live source cannot, and its queue also rides out a slow write to disk.
_WAITING_SYMBOLS = 1 << 18
_LIVE_WAITING_SYMBOLS = 1 << 22
_MAX_THREADS = 8


@dataclass(eq=False)
class _Job:
    frame: Frame[Any]
    decoded: Future[Any]
    margin: float | None = None


def default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MAX_THREADS)


class DecodingQueue:
    """Runs `sink.decode` on a pool of threads, and `deliver` in the order of arrival.

    Args:
        sink: Decodes frames, and says how promising they are.
        deliver: Takes each frame and what it decoded to, on any thread but never on two at once.
        live: Whether a full queue sheds its least promising frame. Otherwise `put` waits, and
            the results do not depend on the threads or on the machine's speed.
        threads: How many decode; by default one for each core. With 0, `put` does it all.

    Attributes:
        shed: How many frames were dropped for lack of time.
        has_failed: Whether decoding or delivering has ever raised an error.
    """

    def __init__(
        self,
        sink: Sink,
        deliver: Callable[[Frame[Any], Any], None],
        live: bool = False,
        threads: int | None = None,
    ) -> None:
        self._sink, self._deliver, self._live = sink, deliver, live
        self._threads = default_threads() if threads is None else threads
        self._pool: ThreadPoolExecutor | None = None
        self._jobs: deque[_Job] = deque()
        self._changed = threading.Condition()
        self._waiting_symbols = 0
        self._delivering = False
        self._error: Exception | None = None
        self.shed, self.has_failed = 0, False

    def put(self, frame: Frame[Any]) -> None:
        if not self._threads:
            self._deliver(frame, self._sink.decode(frame))
            return
        if self._pool is None:
            self._pool = ThreadPoolExecutor(self._threads, "icpm-decoder")
        with self._changed:
            if not self._live:
                self._changed.wait_for(self._has_room)
            elif not self._has_room() and not self._shed_for(frame):
                return
            job = _Job(frame, self._pool.submit(self._sink.decode, frame))
            self._jobs.append(job)
            self._waiting_symbols += len(frame.symbols)
        job.decoded.add_done_callback(self._deliver_ready)

    def drain(self) -> None:
        """Wait until every frame is delivered, and let the threads go."""
        with self._changed:
            self._changed.wait_for(lambda: not self._jobs and not self._delivering)
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None

    def raise_error(self) -> None:
        """Raise, once, what went wrong on another thread."""
        error, self._error = self._error, None
        if error is not None:
            raise error

    def _has_room(self) -> bool:
        limit = _LIVE_WAITING_SYMBOLS if self._live else _WAITING_SYMBOLS
        return self._waiting_symbols < limit or len(self._jobs) <= self._threads

    def _shed_for(self, frame: Frame[Any]) -> bool:
        """Drop a waiting frame that is less promising than `frame`; False to drop that instead."""
        self.shed += 1
        waiting = [job for job in self._jobs if not (job.decoded.running() or job.decoded.done())]
        worst = min(waiting, key=self._margin, default=None)
        if worst is None or self._margin(worst) >= self._sink.margin(frame):
            return False
        if not worst.decoded.cancel():  # a thread has just taken it
            return False
        self._jobs.remove(worst)
        self._waiting_symbols -= len(worst.frame.symbols)
        return True

    def _margin(self, job: _Job) -> float:
        if job.margin is None:
            job.margin = self._sink.margin(job.frame)
        return job.margin

    def _deliver_ready(self, finished: Future[Any]) -> None:
        if finished.cancelled():
            return
        with self._changed:
            if self._delivering:
                return
            self._delivering = True
        while (job := self._next_ready()) is not None:
            try:
                self._deliver(job.frame, job.decoded.result())
            except Exception as error:
                self._error, self.has_failed = self._error or error, True

    def _next_ready(self) -> _Job | None:
        with self._changed:
            self._changed.notify_all()
            if self._jobs and self._jobs[0].decoded.done():
                self._waiting_symbols -= len(self._jobs[0].frame.symbols)
                return self._jobs.popleft()
            self._delivering = False
            return None
