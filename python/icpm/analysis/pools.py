"""Where batches run: on this machine's threads, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

from icpm.analysis.counts import Counts
from icpm.analysis.simulation import Batch, run_batch
from icpm.errors import IcpmError, InputError, check_integer, quote, require
from icpm.version import __version__

MAX_WORKERS = 1024
CONNECT_TIMEOUT_S = 6.0
#: How long a cluster may stay without any worker before the sweep gives up.
WORKER_TIMEOUT_S = 30.0
_REPLY_TIMEOUT_S = 60.0
_CENSUS_INTERVAL_S = 1.0


@dataclass(frozen=True)
class Pool:
    """`threads` tells how many batches can run just now, or raises if none ever will."""

    executor: Executor
    threads: Callable[[], int]

    def submit(self, batch: Batch) -> Future[dict[int, list[Counts]]]:
        return self.executor.submit(_run, batch, __version__)


def _run(batch: Batch, version: str) -> dict[int, list[Counts]]:
    if version != __version__:
        raise IcpmError(f"a worker has gr-icpm {__version__}; install {version} on all of them")
    return run_batch(batch)


def open_pool(
    workers: int | None = None, scheduler: str | None = None
) -> contextlib.AbstractContextManager[Pool]:
    """`workers` threads, one a core if None, or the cluster whose scheduler has this address."""
    if scheduler is None:
        return _threads(
            check_integer("workers", _cores() if workers is None else workers, 1, MAX_WORKERS)
        )
    if workers is not None:
        raise InputError("a cluster has its own workers; give either workers or a scheduler")
    return _cluster(scheduler)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def _threads(count: int) -> Iterator[Pool]:
    # Threads are enough, because the kernels release the GIL.
    executor = ThreadPoolExecutor(count, "icpm-sweep")
    try:
        yield Pool(executor, lambda: count)
    finally:
        executor.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    with _connect(address) as client:
        try:
            yield Pool(client.get_executor(pure=False), _Census(client, address))
        except IcpmError:
            raise
        except Exception as error:  # whatever a remote machine raised
            raise IcpmError(
                f"the Dask cluster at {address} failed ({type(error).__name__}: "
                f"{str(error)[:200]}); check that its scheduler and workers run, and have gr-icpm"
            ) from error


def _connect(address: str) -> Any:
    distributed = require("distributed", "distributed", "a scheduler")
    host, _, port = address.rpartition("://")[2].rpartition(":")
    remedy = "give it as `dask scheduler` prints it, such as tcp://127.0.0.1:8786"
    if not (host and port.isdecimal() and 0 < int(port) < 1 << 16):
        raise InputError(f"scheduler {quote(address)} is no address; {remedy}")
    client: Future[Any] = Future()
    settings = {"timeout": 2 * CONNECT_TIMEOUT_S, "set_as_default": False}

    def connect() -> None:
        try:
            client.set_result(distributed.Client(address, **settings))
        except Exception as error:
            client.set_exception(error)

    # Dask's own timeout does not cover a port that accepts and stays silent, as its dashboard does.
    threading.Thread(target=connect, daemon=True).start()
    if not wait([client], CONNECT_TIMEOUT_S).done or client.exception():
        cause = f" ({client.exception()})" if client.done() else ""
        raise IcpmError(
            f"no Dask scheduler answered at {address}{cause}; "
            "start one with `dask scheduler`, or correct the address"
        )
    return client.result()


class _Census:
    """Counts a cluster's threads now and then, since workers come and go."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads, self._due, self._last_seen = 0, 0.0, time.monotonic()

    def __call__(self) -> int:
        now = time.monotonic()
        if now >= self._due:
            self._due = now + _CENSUS_INTERVAL_S
            self._threads = sum(self._client.nthreads(callback_timeout=_REPLY_TIMEOUT_S).values())
        if self._threads:
            self._last_seen = now
        elif now - self._last_seen > WORKER_TIMEOUT_S:
            raise IcpmError(
                f"the Dask cluster at {self._address} has had no workers for "
                f"{WORKER_TIMEOUT_S:g} s; start some with `dask worker {self._address}`"
            )
        return self._threads
