"""Finding a transmission of any waveform, anywhere in the sampled band, mirrored or not.

While searching, a *branch* of demodulators, one for each waveform, listens at the centre. Each
signal that the spectrum shows gets two more, plain and mirrored, which first catch up on recent
samples, so that no frame is lost to the search. The first demodulator to read a frame has the
stream to itself until it loses lock. The search then resumes just after its last frame's start.

While a live receiver is behind, a long search mostly keeps to the centre and the last tuning.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

import numpy as np

from icpm.coding.streams import Streams
from icpm.waveform.base import Demodulator, Frame
from icpm.waveform.branch import Branch, Find
from icpm.waveform.sample_buffer import SampleBuffer, pieces
from icpm.waveform.search_pace import SearchPace
from icpm.waveform.single_carrier.matched_filter import mean_of_signal
from icpm.waveform.spectrum import BLOCK_PERIODS, find_signals
from icpm.waveform.tuner import Tuner, Tuning

DemodulatorMaker = Callable[[], Demodulator[Any]]

# Frequencies are over the symbol rate. Every demodulator pulls in a signal from so far off. It
# must be tuned more nearly to find a weak one, and closely to reject a neighbour.
_PULL_IN, _NEARLY, _CLOSELY = 0.35, 0.17, 0.04
# Two signals lie at least so far apart.
_SEPARATION = 0.7
_MAX_BRANCHES = 12
_SEARCH_BLOCKS = 4
_UNTUNED = Tuning()

# Times are in periods of 1/Rs. What is kept for a new search holds four usual frames.
_HISTORY, _MAX_HISTORY_SAMPLES = 1 << 17, 1 << 22
_PIECE = 8 * BLOCK_PERIODS
# A new branch catches up on so much, and is closed so long after its signal was last seen.
_CATCH_UP, _LINGER = 3 * BLOCK_PERIODS, 4 * BLOCK_PERIODS
# Frames that start closer together are one frame, read twice.
_SAME_FRAME = 200
# Of two transmissions, the one nearer the centre is taken for the wanted one. It gets so long to
# show a frame, and a receiver locked off centre looks for one so often.
_RIGHT_OF_WAY = 1 << 16


class Acquisition:
    """A demodulator for all the waveforms that `makers` make demodulators of.

    Frames come in order, with their start and frequency as in the raw stream.

    Attributes:
        narrowed: In how many samples the search was narrowed, for lack of time.
    """

    def __init__(self, makers: Sequence[DemodulatorMaker], sps: int, antennas: int) -> None:
        self._makers, self._sps, self._block = makers, sps, BLOCK_PERIODS * sps
        self._history = SampleBuffer(antennas)
        self._kept = min(_HISTORY * sps, _MAX_HISTORY_SAMPLES)
        self._branches: list[Branch] = []
        self._holder: Find | None = None
        self._finds: list[Find] = []
        # The centres of the signals in the latest spectrum, of those nearer the centre when a
        # lock was last won, and of those further out when it was last lost.
        self._signals: list[float] = []
        self._passed_over: list[float] = []
        self._neighbours: list[float] = []
        # All samples before `_done` have been through the open branches.
        self._done = self._search_start = 0
        self._last_start = -np.inf
        self._ended = False
        self._pace, self._last_tuning, self.narrowed = SearchPace(_HISTORY * sps), _UNTUNED, 0
        # What branches have left behind: those that held the lock, and others closed since then.
        self._earlier_bad_headers = self._closed_bad_headers = 0
        self._closed_advice = ""
        self._open(Tuning(), np.zeros(antennas, complex), 0)

    @property
    def locked(self) -> bool:
        return self._holder is not None and self._holder.demodulator.locked

    @property
    def bad_headers(self) -> int:
        # Several branches may stumble over the same frame.
        counts = [branch.bad_headers for branch in self._branches]
        return self._earlier_bad_headers + max([self._closed_bad_headers, *counts])

    @property
    def advice(self) -> str:
        return next((advice for b in self._branches if (advice := b.advice)), self._closed_advice)

    def warm_up(self) -> None:
        for make in self._makers:
            make().warm_up()
        buffer = SampleBuffer(1)
        buffer.append(np.zeros((1, self._block), np.complex64), 0)
        find_signals(buffer.between(0, self._block), self._sps)
        Tuner(Tuning(0.5), self._sps, np.zeros(1, complex)).tuned(buffer, 0, self._block)

    def push(self, samples: Streams, behind: bool = False) -> Iterator[Frame[Any]]:
        total, first = len(samples[0]), 0
        if total and self._ended:
            self._start_afresh()
        while first < total:
            holder = self._holder
            if holder is not None and holder.branch.tuner.tuning == _UNTUNED:
                first += yield from self._follow_untuned(holder, [row[first:] for row in samples])
            else:
                piece = [row[first : first + _PIECE * self._sps] for row in samples]
                self._history.append(piece, self._oldest_needed())
                first += len(piece[0])
            yield from self._advance(behind)

    def _oldest_needed(self) -> int:
        """A search may yet find a frame that began long ago, and then have to resume there."""
        if self._holder is None:
            return self._done - self._kept - self._block
        return min(self._done - _CATCH_UP * self._sps, self._resumption()) - self._block

    def _follow_untuned(self, holder: Find, samples: Streams) -> Generator[Frame[Any], None, int]:
        """`_follow` while lock lasts, with only those samples copied that a search would need.

        Returns how many samples were taken.
        """
        start = self._done
        try:
            for piece in pieces(samples, _PIECE * self._sps):
                self._done += len(piece[0])
                yield from self._new_frames(holder.branch.hear(piece))
                if not holder.demodulator.locked:
                    break
        finally:  # after an error too, the stream may still be flushed
            taken, needed, history = self._done - start, self._oldest_needed(), self._history
            if needed > start:
                history.skip_to(needed)
            history.append([row[history.end - start : taken] for row in samples], needed)
        if not holder.demodulator.locked:
            self._resume_search(holder)
        return taken

    def flush(self) -> Iterator[Frame[Any]]:
        if self._ended:
            return
        last_holder = None
        # Another transmission may have begun too late for the holder to lose its lock.
        while self._holder is not None:
            last_holder = self._holder
            self._resume_search(last_holder)
            yield from self._advance()
        self._survey(max(self._done - self._block, self._history.origin), self._done)
        for branch in self._branches:
            self._finds += [*branch.advance(self._history, self._done), *branch.flush()]
        yield from self._choose(patient=False)
        if self._holder is None and last_holder is not None and last_holder.demodulator.locked:
            self._lock(last_holder)
        self._ended = True

    def _advance(self, behind: bool = False) -> Iterator[Frame[Any]]:
        while self._done < self._history.end:
            if self._holder is None:
                yield from self._search_on(behind)
            else:
                yield from self._follow(self._holder)

    def _follow(self, holder: Find) -> Iterator[Frame[Any]]:
        before, interval = self._done, _RIGHT_OF_WAY * self._sps
        self._done = min(self._history.end, before + _PIECE * self._sps)
        yield from self._new_frames(holder.branch.advance(self._history, self._done))
        frequency, rival = holder.frame.frequency, False
        if abs(frequency) > _SEPARATION and self._done // interval > before // interval:
            block = self._history.between(self._done - self._block, self._done)
            self._signals = [signal.centre for signal in find_signals(block, self._sps)]
            rival = self._has_rival(frequency)
        if rival or not holder.demodulator.locked:
            self._resume_search(holder)

    def _new_frames(self, finds: Iterator[Find]) -> Iterator[Frame[Any]]:
        for find in finds:
            if self._is_new(find):
                self._last_start = find.frame.start
                yield find.frame

    def _is_new(self, find: Find) -> bool:
        return bool(find.frame.start > self._last_start + _SAME_FRAME * self._sps)

    def _search_on(self, behind: bool) -> Iterator[Frame[Any]]:
        """Take the branches a few blocks further, or to the end of the samples."""
        start, first_end = self._done, (self._done // self._block + 1) * self._block
        self._done = min(self._history.end, first_end + (_SEARCH_BLOCKS - 1) * self._block)
        if self._pace.is_narrow(start, behind and not self._finds):
            self.narrowed += self._done - start
            self._narrow(start)
        else:
            for end in range(first_end, self._done + 1, self._block):
                self._survey(max(end - self._block, self._history.origin), end)
        for branch in self._branches:
            self._finds += branch.advance(self._history, self._done)
        yield from self._choose(patient=True)
        if self._holder is None and not self._finds:
            self._close([each for each in self._branches if each.expiry < self._done])

    def _narrow(self, start: int) -> None:
        """Keep only the centre's branch and the last signal's, though a fade may hide that one."""
        last, kept = self._last_tuning, []
        if last != _UNTUNED:
            kept = [
                branch
                for branch in self._branches
                if branch.tuner.tuning.mirrored == last.mirrored
                and abs(branch.offset - last.offset) < _NEARLY
                and branch.expiry < np.inf
            ] or [self._open_late(last, max(start - self._block, self._history.origin), start)]
        for branch in kept:
            branch.expiry = self._done + _LINGER * self._sps
        self._close([each for each in self._branches if each.expiry < np.inf and each not in kept])

    def _close(self, branches: list[Branch]) -> None:
        for branch in branches:
            self._closed_bad_headers = max(self._closed_bad_headers, branch.bad_headers)
            self._closed_advice = branch.advice or self._closed_advice
            self._branches.remove(branch)

    def _survey(self, first: int, end: int) -> None:
        """Open branches for the signals in these samples, and keep those open that have one."""
        signals = find_signals(self._history.between(first, end), self._sps)
        self._signals = [signal.centre for signal in signals]
        self._neighbours = [each for each in self._signals if _among(each, self._neighbours)]
        for centre, crowded in signals:
            if centre in self._neighbours:
                continue
            missing = self._missing_tunings(centre, _CLOSELY if crowded else _NEARLY)
            for tuning in missing[: _MAX_BRANCHES - len(self._branches)]:
                self._open_late(tuning, first, end)
            for branch in self._branches:
                if abs(branch.offset - centre) < _PULL_IN:
                    branch.expiry = max(branch.expiry, end + _LINGER * self._sps)

    def _missing_tunings(self, centre: float, tolerance: float) -> list[Tuning]:
        """Those that a signal at `centre` needs, and that no branch has for all waveforms."""
        near = [
            branch.tuner.tuning
            for branch in self._branches
            if abs(branch.offset - centre) < _PULL_IN
            and len(branch.demodulators) == len(self._makers)
        ]
        offsets = {tuning.offset for tuning in near}
        offset = min(offsets, key=lambda each: abs(each - centre), default=np.inf)
        # The first estimate may come from a block that the signal only just reaches into.
        if abs(offset - centre) > tolerance and len(offsets - {0}) < 2:
            offset = centre
        return [each for each in (Tuning(offset), Tuning(offset, True)) if each not in near]

    def _open(self, tuning: Tuning, dc_offset: np.ndarray, origin: int) -> Branch:
        tuner = Tuner(tuning, self._sps, dc_offset)
        self._branches.append(Branch(tuner, [make() for make in self._makers], origin))
        return self._branches[-1]

    def _open_late(self, tuning: Tuning, first: int, end: int) -> Branch:
        """Open a branch that catches up, and takes its DC offset from these samples."""
        dc_offset = mean_of_signal(self._history.samples, first - self._history.origin, end - first)
        branch = self._open(tuning, dc_offset, max(end - _CATCH_UP * self._sps, self._search_start))
        branch.expiry = end
        return branch

    def _choose(self, patient: bool) -> Iterator[Frame[Any]]:
        """Lock to the earliest frame of the transmission nearest the centre, if any was found."""
        finds = self._finds = [find for find in self._finds if self._is_new(find)]
        if not finds:
            return
        nearest = min((find.frame.frequency for find in finds), key=abs)
        finds = [find for find in finds if abs(find.frame.frequency - nearest) < _SEPARATION]
        start = min(find.frame.start for find in finds)
        if patient and self._has_rival(nearest) and self._done < start + _RIGHT_OF_WAY * self._sps:
            return
        winner = next(f for f in finds if f.frame.start < start + _SAME_FRAME * self._sps)
        self._lock(winner)
        yield from self._new_frames(f for f in finds if f.demodulator is winner.demodulator)

    def _lock(self, winner: Find) -> None:
        winner.branch.demodulators = [winner.demodulator]
        self._holder, self._branches, self._finds = winner, [winner.branch], []
        self._done = max(self._done, winner.branch.heard_until)
        self._closed_bad_headers, self._closed_advice = 0, ""
        self._passed_over = _nearer(self._signals, winner.frame.frequency)

    def _has_rival(self, frequency: float) -> bool:
        """Whether a signal nearer the centre has not had its chance yet."""
        return any(
            not _among(each, self._passed_over) for each in _nearer(self._signals, frequency)
        )

    def _resumption(self) -> int:
        """The sample at which a search would resume."""
        after_last = int(self._last_start) + _SAME_FRAME * self._sps
        return min(max(after_last, self._done - self._kept, self._search_start), self._done)

    def _resume_search(self, holder: Find) -> None:
        """The last holder listens on where it is, and new branches go back to join it."""
        branch, frequency = holder.branch, holder.frame.frequency
        self._earlier_bad_headers += branch.take_bad_headers()
        branch.expiry = self._done + _LINGER * self._sps
        self._holder, self._done = None, self._resumption()
        self._search_start, self._last_tuning = self._done, branch.tuner.tuning
        self._pace.begin(self._done)
        self._open(Tuning(), branch.tuner.dc_offset, self._done)
        # A fade must not hand the receiver over to a neighbour that was there all along.
        before = self._history.between(
            max(self._done - self._block, self._history.origin), self._done
        )
        self._neighbours = [
            centre
            for centre, _ in find_signals(before, self._sps)
            if abs(centre) >= abs(frequency) and abs(centre - frequency) > _SEPARATION
        ]

    def _start_afresh(self) -> None:
        self._earlier_bad_headers, self._closed_bad_headers = self.bad_headers, 0
        self._branches, self._holder, self._ended = [], None, False
        self._done = self._search_start = self._history.end
        self._pace.begin(self._done)
        self._open(Tuning(), np.zeros(len(self._history.samples), complex), self._done)


def _nearer(centres: list[float], frequency: float) -> list[float]:
    return [centre for centre in centres if abs(centre) < abs(frequency) - _SEPARATION]


def _among(centre: float, centres: list[float]) -> bool:
    return any(abs(centre - other) < _PULL_IN for other in centres)
