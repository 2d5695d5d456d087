"""Counting the errors that every receiver makes on the test pattern."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from icpm.analysis.counts import Counts, add_group_errors
from icpm.analysis.prediction import count_snrs
from icpm.coding.problem import Receiver
from icpm.phy.chain import CodedScheme, Decoder
from icpm.transport.base import Reception
from icpm.transport.pattern.messages import ENDLESS, Pattern, PatternNote
from icpm.transport.pattern.tally import Tally
from icpm.transport.settings import LinkSettings
from icpm.transport.signalling import (
    Mismatch,
    announced,
    check_content,
    design_number,
    possible_codes,
)
from icpm.waveform.base import Frame


class _Counted(NamedTuple):
    """One frame's counts for each tally that it belongs to, and the histogram of its SNRs."""

    counts: dict[int, tuple[CodedScheme, list[Counts]]]
    snr_counts: np.ndarray


class PatternSink:
    """Decodes each frame as every receiver of its scenario would, and counts the errors.

    Args:
        name: What to call the receivers together.
        tallies: An empty one for each scenario, with the demands to count.
        settings: What is expected of the transmitter.

    Attributes:
        tallies: The counts so far.
        seed: That of the last frame counted.
    """

    def __init__(self, name: str, tallies: Sequence[Tally], settings: LinkSettings) -> None:
        self.name, self.tallies, self._settings = name, list(tallies), settings
        self.seed: int | None = None
        self._codes: dict[int, CodedScheme] = {}
        self._frames_left = ENDLESS
        self._is_finished = False

    def warm_up(self) -> None:
        add_group_errors(np.zeros(1, np.uint8), np.zeros(1, np.uint8), 1, np.zeros(1, np.int64))
        count_snrs(np.ones(1, np.float32))
        for tally in self.tallies:
            for coded in map(_with_symbols, possible_codes(tally.scheme, self._settings)):
                Pattern(coded, 0).all_items(0, 1)
                for receiver in _receivers(tally):
                    coded.decoder(receiver).warm_up()

    def _schemes_of(self, frame: Frame[Any]) -> dict[int, CodedScheme]:
        """The frame's coded scheme, by the place of each tally that it belongs to."""
        if frame.signal is None:
            raise Mismatch("the link for files, not a test pattern; set both ends to the same")
        header = frame.header
        check_content(header, "test-pattern")
        found: dict[int, CodedScheme] = {}
        faults: list[Mismatch] = []
        for place, tally in enumerate(self.tallies):
            try:
                found[place] = _with_symbols(announced(tally.scheme, header, self._settings))
            except Mismatch as fault:
                is_ours = header.design == design_number(tally.scheme.fingerprint)
                faults.insert(0 if is_ours else len(faults), fault)
        if not found:
            raise faults[0]
        for place, coded in found.items():
            symbols, size = len(frame.symbols), coded.block_symbols
            is_whole = symbols > 0 and symbols % size == header.position % size == 0
            if not is_whole or header.rotation is not None or PatternNote.of(header) is None:
                raise Mismatch("a test pattern that this release does not know; upgrade gr-icpm")
            if self._codes.get(place, coded) != coded:
                raise Mismatch("another channel code than at first; start the measurement again")
        return found

    def mismatch(self, frame: Frame[Any]) -> str:
        try:
            self._codes |= self._schemes_of(frame)
        except Mismatch as mismatch:
            return str(mismatch)
        return ""

    def margin(self, frame: Frame[Any]) -> float:
        """The same for all. Shedding the worst frames would flatter the error rates."""
        return 0.0

    def decode(self, frames: Sequence[Frame[Any]]) -> list[_Counted]:
        return [self._decode(frame) for frame in frames]

    def _decode(self, frame: Frame[Any]) -> _Counted:
        counts = {
            place: (coded, _count(frame, coded, self.tallies[place]))
            for place, coded in self._schemes_of(frame).items()
        }
        return _Counted(counts, count_snrs(frame.snrs))

    def deliver(self, frames: Sequence[Frame[Any]], decoded: Sequence[_Counted]) -> None:
        for frame, counted in zip(frames, decoded, strict=True):
            self._add(frame, counted)

    def _add(self, frame: Frame[Any], decoded: _Counted) -> None:
        for place, (coded, counts) in decoded.counts.items():
            tally = self.tallies[place]
            self.tallies[place] = tally.with_frame(coded, counts, frame.snr, decoded.snr_counts)
        self._frames_left, self.seed = _note(frame)
        self._is_finished = False

    def finish(self) -> None:
        self._is_finished = True

    @property
    def complete(self) -> bool:
        """A measurement is whatever was counted by the time that it ended."""
        return self._is_finished and self.seed is not None

    hopeless = False
    problem = ""

    def demands(self) -> list[dict[str, Any]]:
        return [row for tally in self.tallies.copy() for row in tally.rows()]

    def status(self) -> dict[str, Any]:
        return {"seed": self.seed, "demands": self.demands()}

    def progress(self) -> tuple[float, str]:
        frames = sum(tally.frames for tally in self.tallies)
        return 0.0 if self._frames_left == ENDLESS else frames / (frames + self._frames_left), ""

    def likely_cause(self, reception: Reception) -> str:
        return "no whole frame was heard"

    def shortfall(self) -> str:
        return ""


def _receivers(tally: Tally) -> list[Receiver]:
    return list(dict.fromkeys(demand.receiver for demand in tally.demands))


def _note(frame: Frame[Any]) -> PatternNote:
    note = PatternNote.of(frame.header)
    assert note is not None  # or the frame would have been a mismatch
    return note


@lru_cache(maxsize=64)
def _with_symbols(coded: CodedScheme) -> CodedScheme:
    """Uncoded messages are the scheme's own symbols, as they are in the exact curves."""
    return replace(coded, as_symbols=True)


@lru_cache(maxsize=256)
def _decoder(coded: CodedScheme, receiver: Receiver) -> Decoder:
    return coded.decoder(receiver)


def _count(frame: Frame[Any], coded: CodedScheme, tally: Tally) -> list[Counts]:
    """The counts of each of the tally's demands in one frame."""
    blocks = len(frame.symbols) // coded.block_symbols
    sent = Pattern(coded, _note(frame).seed).all_items(frame.header.position, blocks)
    decided = {}
    for receiver in _receivers(tally):
        known = [sent[message - 1] for message in receiver.knows]
        rows = _decoder(coded, receiver).decide(frame.symbols, frame.snrs, known)
        decided[receiver] = dict(zip(receiver.wants, rows, strict=True))
    counts = []
    for demand in tally.demands:
        message, errors = demand.message, np.zeros(blocks, np.int64)
        guess = decided[demand.receiver][message]
        add_group_errors(sent[message - 1], guess, coded.block_items(message), errors)
        counts.append(Counts.of_groups(errors, coded.info_bits(message)))
    return counts
