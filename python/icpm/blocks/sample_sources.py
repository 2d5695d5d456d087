"""Samples from recordings, pipes and ZMQ sockets."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from icpm.blocks.runtime import WORK_DONE, Block
from icpm.blocks.sample_ends import PATIENCE_S, PendingOutput, SampleSource
from icpm.io.datatypes import CF32
from icpm.io.diagnosis import Diagnosis, diagnose
from icpm.io.endpoints import Endpoint
from icpm.io.recording import RecordingReader
from icpm.io.sockets import SampleSubscriber
from icpm.io.tuner import Tuner
from icpm.io.tuning import with_unit

# A piece of this size is decoded, shifted and filtered without leaving the processor's cache.
_READ_SAMPLES = 1 << 16
# After so many silent waits, a pipe's writer has paused rather than being between two writes.
_PAUSE_WAITS = 5
_LOOK_AHEAD_WINDOWS = 32


class RecordingSource(SampleSource, Block):
    """Plays a recording once in every run, or a pipe for as long as it is open."""

    def __init__(self, endpoint: Endpoint, antennas: int | None) -> None:
        self.reader = RecordingReader(endpoint.path, antennas, endpoint.datatype)
        self.paths = self.reader.paths
        rate, centre = self._rate_and_centre(endpoint)
        if self.reader.is_pipe and not rate and abs(endpoint.offset or 0) > endpoint.rate / 2:
            rate = 2 * abs(endpoint.offset or 0)  # until a header, still to come, tells the rate
        self.tuner = Tuner(endpoint, self.reader.antennas, rate, centre)
        self._pending = PendingOutput()
        self._silent_waits, self._has_ended, self._has_output = 0, False, False
        Block.__init__(self, "icpm_recording_source", [], [np.complex64] * self.antennas)

    def _rate_and_centre(self, endpoint: Endpoint) -> tuple[float | None, float | None]:
        return endpoint.sample_rate or self.reader.sample_rate, self.reader.frequency

    def search(self) -> None:
        self.tuner.search()
        if self.reader.is_pipe or self.tuner.history is None:
            return
        # A signal that starts later is still found, at the cost of playing some samples twice.
        for _ in range(_LOOK_AHEAD_WINDOWS):
            samples = self.reader.read(self.tuner.history.hop)
            if samples is None or not samples.size or self.reader.frequency != self.tuner.centre:
                break
            if self.tuner.look_ahead(samples):
                break
        self.reader.rewind()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        # A new run counts its output from 0 again, and one that was only locked does not.
        if self._has_output and not self.reader.is_pipe and self.nitems_written(0) == 0:
            self._start_over()
        filled = self._pending.move_to(outputs)
        while filled < len(outputs[0]) and not self._has_ended:
            wanted = math.ceil((len(outputs[0]) - filled) * self.tuner.resampler.step)
            if not self._read(min(wanted, _READ_SAMPLES), 0 if filled else PATIENCE_S):
                return self._pending.move_to(outputs, filled)
            filled = self._pending.move_to(outputs, filled)
        self._has_output = True
        return filled or WORK_DONE

    def _start_over(self) -> None:
        self.reader.rewind()
        self.tuner.start_over(*self._rate_and_centre(self.tuner.endpoint))
        self._pending, self._has_ended = PendingOutput(), False

    def _read(self, count: int, timeout_s: float) -> bool:
        """Add to the pending output; False if a pipe has nothing for now."""
        samples, tuner = self.reader.read(count, timeout_s), self.tuner
        if samples is None:
            self._silent_waits += timeout_s > 0
            if self._silent_waits == _PAUSE_WAITS and timeout_s:
                self._pending.put(tuner.pause())
            return False
        self._silent_waits = 0
        if self.reader.is_pipe and not tuner.taken:  # only now has its header been read
            tuner.start_over(*self._rate_and_centre(tuner.endpoint))
        elif self.reader.frequency != tuner.centre:
            self._pending.put(tuner.move_centre(self.reader.frequency))
        self._has_ended = not samples.size
        self._pending.put(tuner.flush() if self._has_ended else tuner.process(samples))
        return True

    @property
    def overflows(self) -> int:
        return self.reader.gaps

    def diagnose(self) -> Diagnosis:
        return diagnose(self.tuner, self.reader.datatype, self.reader.first_bytes)

    def status(self) -> dict[str, Any]:
        return super().status() | {"datatype": str(self.reader.datatype)}

    def describe(self) -> str:
        reader, tuner = self.reader, self.tuner
        origin = reader.contents.origin if reader.contents.datatype else "default"
        rate = with_unit(tuner.tuning.sample_rate, "S/s")
        if not tuner.rate_is_stated:
            rate += " (not stated; `sample_rate` sets it)"
        return f"{reader.datatype} (by {origin}) at {rate}, with {tuner.tuning}"

    def notes(self) -> list[str]:
        reader, tuner = self.reader, self.tuner
        notes = [reader.warning] if reader.warning else []
        if reader.is_pipe and not tuner.taken:
            return notes
        stated, given = reader.sample_rate, tuner.endpoint.sample_rate
        if stated and given and stated != given and tuner.endpoint.symbol_rate:
            notes.append(
                f"{reader.name} states {with_unit(stated, 'S/s')}; `sample_rate` overrides it"
            )
        is_guess = reader.contents.origin == "a guess" and reader.datatype != CF32
        if tuner.was_found:
            notes.append(f"{reader.name}: found frames by taking it as {self.describe()}")
        elif is_guess or not tuner.resampler.is_transparent:
            notes.append(f"{reader.name}: taken as {self.describe()}")
        return notes


class ZmqSource(SampleSource, Block):
    """Subscribes to a sender, which need not be there yet."""

    def __init__(self, endpoint: Endpoint, antennas: int | None) -> None:
        self.tuner = Tuner(endpoint, antennas or 1, endpoint.sample_rate or endpoint.rate)
        self.subscriber = SampleSubscriber(endpoint.target, self.antennas)
        self._pending = PendingOutput()
        Block.__init__(self, "icpm_zmq_source", [], [np.complex64] * self.antennas)

    def start(self) -> bool:
        if self.subscriber.closed:
            self.subscriber = SampleSubscriber(self.subscriber.address, self.antennas)
        return True

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        filled = self._pending.move_to(outputs)
        while filled < len(outputs[0]):
            samples = self.subscriber.receive(0 if filled else PATIENCE_S)
            if samples is None:
                break
            self._pending.put(self.tuner.process(samples))
            filled = self._pending.move_to(outputs, filled)
        return filled

    def stop(self) -> bool:
        self.subscriber.close()
        return True

    @property
    def malformed(self) -> int:
        return self.subscriber.malformed

    def diagnose(self) -> Diagnosis:
        diagnosis = super().diagnose()
        if not self.malformed:
            return diagnosis
        fault = f"{self.malformed} ZMQ messages were dropped, as {self.subscriber.fault}"
        return replace(diagnosis, source_fault=fault)
