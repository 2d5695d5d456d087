"""Running many points to their stop rules, with the same counts for any number of workers.

A point's stream is cut into batches at places that depend on nothing but the chain. Workers run
ahead, but batches are added strictly in order and the stop rule is asked after each one, so
whatever ran past the stop is dropped.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from time import sleep

from icpm.analysis.counts import Counts
from icpm.analysis.pools import Pool
from icpm.analysis.simulation import Batch, Chain
from icpm.errors import check_integer

DEFAULT_MAX_BITS = 10**7
DEFAULT_MAX_ERRORS = 10**4
DEFAULT_MAX_FAILED_BLOCKS = 100
_HIGHEST_LIMIT = 10**15
_POLL_S = 0.1

# A saved sweep resumes to the same counts only while these stay as they are.
_FIRST_CODEWORDS = 1 << 14
_FEWEST_CODEWORDS = 1 << 10
_MOST_CODEWORDS = 1 << 21
_BATCH_WORK = 1 << 26
_FEC_WORK = 16


@dataclass(frozen=True)
class Limits:
    """A receiver stops at `max_bits`, or once each of its demands has `max_errors` errors.

    Errors within one group count once, so a single deep fade cannot end a point.
    """

    max_errors: int = DEFAULT_MAX_ERRORS
    max_bits: int = DEFAULT_MAX_BITS

    def __post_init__(self) -> None:
        for name in ("max_errors", "max_bits"):
            value = check_integer(name, getattr(self, name), 1, _HIGHEST_LIMIT)
            object.__setattr__(self, name, value)


class Point:
    """One chain at one Es/N0. `counts` has an entry a demand, and may start from a saved one."""

    def __init__(
        self, chain: Chain, es_n0_db: float, limits: Limits, saved: Sequence[Counts] = ()
    ) -> None:
        self._chain, self._es_n0_db, self._limits = chain, es_n0_db, limits
        most_bits = max(chain.group_bits(each.message) for each in chain.scheme.problem.demands)
        self._max_groups = max(1, limits.max_bits // most_bits)
        rows, receivers = iter(saved), chain.scheme.problem.receivers
        self._counts = [[next(rows, Counts()) for _ in each.wants] for each in receivers]
        self._active = tuple(index for index in range(len(receivers)) if not self._finished(index))
        self._issued = self._counts[self._active[0]][0].groups if self._active else 0
        self.running: deque[Future[dict[int, list[Counts]]]] = deque()

    @property
    def counts(self) -> list[Counts]:
        return [counts for receiver in self._counts for counts in receiver]

    @property
    def done(self) -> bool:
        return not self._active

    @property
    def started(self) -> bool:
        return self._counts[0][0].groups > 0

    @property
    def fraction_done(self) -> float:
        return min((self._fraction(index) for index in self._active), default=1.0)

    @property
    def wants_work(self) -> bool:
        return not self.done and self._issued < self._max_groups

    def submit(self, pool: Pool) -> None:
        groups = min(self._batch_groups(), self._max_groups - self._issued)
        batch = Batch(self._chain, self._es_n0_db, self._issued, groups, self._active)
        self.running.append(pool.submit(batch))
        self._issued += groups

    def collect(self) -> None:
        """Add the batches that have ended, as far as they follow on without a gap."""
        while self.running and self.running[0].done() and not self.done:
            result = self.running.popleft().result()
            for index in self._active:
                pairs = zip(self._counts[index], result[index], strict=True)
                self._counts[index] = [total + more for total, more in pairs]
            self._active = tuple(index for index in self._active if not self._finished(index))
        if self.done:
            self.cancel()

    def cancel(self) -> None:
        while self.running:
            self.running.pop().cancel()

    def _fraction(self, receiver: int) -> float:
        counts = self._counts[receiver]
        failed = min(each.failed_groups for each in counts)
        return max(failed / self._limits.max_errors, counts[0].groups / self._max_groups)

    def _finished(self, receiver: int) -> bool:
        return self._fraction(receiver) >= 1

    def _batch_groups(self) -> int:
        """Batches double, so that an easy point ends early, up to a fixed amount of work."""
        chain = self._chain
        scheme, size = chain.scheme, chain.group_codewords
        width = scheme.symbols_per_codeword
        candidates = min(scheme.code.label_count, 1 << 12 if width == 1 else 1 << 6)
        work = len(scheme.problem.receivers) * (candidates + 2 * width * chain.channel.paths)
        fitting = _BATCH_WORK // (work * (_FEC_WORK if chain.fec.is_coded else 1))
        largest = min(max(fitting, _FEWEST_CODEWORDS), _MOST_CODEWORDS)
        return max(1, min(max(self._issued * size, _FIRST_CODEWORDS), largest) // size)


def advance(points: Sequence[Point], pool: Pool) -> Generator[None, None, None]:
    """Run `points` side by side until all are done, yielding whenever counts may have grown."""
    turns = deque(point for point in points if point.wants_work)
    busy: set[Point] = set()
    try:
        while turns or busy:
            room = 2 * pool.threads() - sum(len(point.running) for point in busy)
            while room > 0 and turns:
                point = turns.popleft()
                if point.wants_work:
                    point.submit(pool)
                    busy.add(point)
                    turns.append(point)
                    room -= 1
            if busy:
                wait([point.running[0] for point in busy], _POLL_S, FIRST_COMPLETED)
            elif turns:  # a cluster without workers
                sleep(_POLL_S)
            for point in busy:
                point.collect()
            busy = {point for point in busy if point.running}
            yield
    finally:
        for point in busy:
            point.cancel()
