"""Decoding frames on every core, delivering them in order, and shedding load in real time."""

from __future__ import annotations

import contextlib
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from icpm.transport.base import Sink
from icpm.waveform.base import Frame

# A thread takes all the frames that wait, up to so many symbols: Python's share of the work is much
# the same for two dozen frames as for one. A slow code gets fewer, as many as take so long.
_BATCH_SYMBOLS, _BATCH_S = 1 << 19, 0.025
# A recording can be held up, so its queue only has to keep the threads busy. A live source cannot,
# and so many symbols may wait in its queue, which also rides out a slow write to disk.
_LIVE_WAITING_SYMBOLS = 1 << 22
_MAX_THREADS = 8


@dataclass(eq=False)
class _Job:
    frame: Frame[Any]
    margin: float | None = None


@dataclass(eq=False)
class _Batch:
    frames: list[Frame[Any]]
    #: None until they have been decoded, and empty if that failed.
    decoded: Sequence[Any] | None = None


def default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MAX_THREADS)


class DecodingQueue:
    """Runs `sink.decode` on a pool of threads, and `deliver` in the order of arrival.

    Args:
        sink: Decodes frames, and says how promising they are.
        deliver: Takes frames and what they decoded to, on any thread but never on two at once.
        live: Whether a full queue sheds its least promising frame. Otherwise `put` helps to decode
            until there is room, and the results do not depend on the threads or on their speed.
        threads: How many decode; by default one for each core. With 0, `put` does it all.

    Attributes:
        shed: How many frames were dropped for lack of time.
        has_failed: Whether decoding or delivering has ever raised an error.
    """

    def __init__(
        self,
        sink: Sink,
        deliver: Callable[[Sequence[Frame[Any]], Sequence[Any]], None],
        live: bool = False,
        threads: int | None = None,
    ) -> None:
        self._sink, self._deliver, self._live = sink, deliver, live
        self._threads = default_threads() if threads is None else threads
        # A caller that helps takes the place of one: more threads than cores fight for the GIL.
        self._most_workers = self._threads if live else max(1, self._threads - 1)
        self._pool: ThreadPoolExecutor | None = None
        self._waiting: deque[_Job] = deque()
        self._begun: deque[_Batch] = deque()
        self._changed = threading.Condition()
        # What has been put and not yet delivered, and the threads that are at work on it.
        self._frames = self._symbols = self._workers = 0
        self._batch_symbols, self._delivering = 1, False
        self._error: Exception | None = None
        self.shed, self.has_failed = 0, False

    def put(self, frames: Sequence[Frame[Any]], wake: bool = True) -> None:
        """Take the next frames. Without `wake`, no further thread need begin on them yet."""
        if not self._threads:
            self._deliver(frames, self._sink.decode(frames))
            return
        with self._changed:
            for frame in frames:
                if not self._live or self._has_room() or self._shed_for(frame):
                    self._waiting.append(_Job(frame))
                    self._count(frame, 1)
        if wake:
            self.wake()
        if not self._live:
            self._help_until(self._has_room)

    def wake(self) -> None:
        """Have a thread begin on the frames that wait."""
        with self._changed:
            self._start_a_worker()
            is_unattended = self._workers <= 0
        if is_unattended:
            self._help_until(lambda: not self._waiting)

    def drain(self) -> None:
        """Wait until every frame is delivered, and let the threads go."""
        self._help_until(lambda: not self._frames)
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None

    def raise_error(self) -> None:
        """Raise, once, what went wrong on another thread."""
        error, self._error = self._error, None
        if error is not None:
            raise error

    def _count(self, frame: Frame[Any], change: int) -> None:
        self._frames += change
        self._symbols += change * len(frame.symbols)

    def _has_room(self) -> bool:
        limit = _LIVE_WAITING_SYMBOLS if self._live else (self._threads + 1) * self._batch_symbols
        return self._symbols < limit or self._frames <= self._threads

    def _shed_for(self, frame: Frame[Any]) -> bool:
        """Drop a waiting frame that is less promising than `frame`; False to drop that instead."""
        self.shed += 1
        worst = min(self._waiting, key=self._margin, default=None)
        if worst is None or self._margin(worst) >= self._sink.margin(frame):
            return False
        self._waiting.remove(worst)
        self._count(worst.frame, -1)
        return True

    def _margin(self, job: _Job) -> float:
        if job.margin is None:
            job.margin = self._sink.margin(job.frame)
        return job.margin

    def _start_a_worker(self) -> None:
        if self._waiting and self._workers < self._most_workers:
            self._pool = self._pool or ThreadPoolExecutor(self._most_workers, "icpm-decoder")
            # Pools end with the program's main thread. The caller's help must then do.
            with contextlib.suppress(RuntimeError):
                self._pool.submit(self._work)
                self._workers += 1

    def _work(self) -> None:
        while True:
            with self._changed:
                if not self._waiting:
                    self._workers -= 1
                    return
                batch = self._begin_batch()
            self._decode(batch)
            self._deliver_ready()

    def _help_until(self, is_done: Callable[[], bool]) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: is_done() or self._waiting or self._can_deliver())
                if is_done():
                    return
                batch = self._begin_batch() if self._waiting else None
            if batch is not None:
                self._decode(batch)
            self._deliver_ready()

    def _begin_batch(self) -> _Batch:
        batch, symbols = _Batch([]), 0
        while self._waiting and symbols < self._batch_symbols:
            batch.frames.append(self._waiting.popleft().frame)
            symbols += len(batch.frames[-1].symbols)
        self._begun.append(batch)
        self._start_a_worker()
        return batch

    def _decode(self, batch: _Batch) -> None:
        decoded: Sequence[Any] = ()
        began = time.perf_counter()
        try:
            decoded = self._sink.decode(batch.frames)
        except Exception as error:
            self._note(error)
        finally:  # even at Ctrl-C, or the frames after these would wait for ever
            batch.decoded = decoded
        speed = sum(len(f.symbols) for f in batch.frames) / (time.perf_counter() - began + 1e-6)
        self._batch_symbols = min(1 + int(speed * _BATCH_S), _BATCH_SYMBOLS)

    def _deliver_ready(self) -> None:
        while (batch := self._begin_delivery()) is not None:
            try:
                if batch.decoded:
                    self._deliver(batch.frames, batch.decoded)
            except Exception as error:
                self._note(error)
            finally:
                self._end_delivery(batch)

    def _can_deliver(self) -> bool:
        return not self._delivering and bool(self._begun) and self._begun[0].decoded is not None

    def _begin_delivery(self) -> _Batch | None:
        with self._changed:
            if not self._can_deliver():
                return None
            self._delivering = True
            return self._begun.popleft()

    def _end_delivery(self, batch: _Batch) -> None:
        with self._changed:
            self._delivering = False
            for frame in batch.frames:
                self._count(frame, -1)
            self._changed.notify_all()

    def _note(self, error: Exception) -> None:
        self._error, self.has_failed = self._error or error, True
