"""Samples to recordings, pipes and ZMQ sockets."""

from __future__ import annotations

import time

import numpy as np

from icpm.blocks.runtime import WORK_DONE, Block, failing
from icpm.blocks.sample_ends import PATIENCE_S, SampleSink, tuning_for
from icpm.coding.streams import Streams
from icpm.errors import check_integer
from icpm.files import writing
from icpm.io.endpoints import Endpoint
from icpm.io.recorder import PipeRecorder, RecordingWriter
from icpm.io.sockets import Publisher

# Subscribers try to connect ten times a second, and miss what is sent before they have.
_JOINING_S = 0.5
_MESSAGE_S = 0.02
_MAX_MESSAGE_SAMPLES = 1 << 14
_MAX_WRITE_SAMPLES = 1 << 16
# For the few samples that the resampler still holds when the stream ends.
_LAST_WRITE_S = 1.0


class _ResamplingSink(SampleSink, Block):
    """A sink that makes no more than about `most` samples of its own at a time."""

    def __init__(self, name: str, endpoint: Endpoint, antennas: int, most: int) -> None:
        self.tuning = tuning_for(endpoint)
        self._resampler = self.tuning.sending(endpoint.sps, antennas)
        self._resampler.warm_up()
        self._most_input = max(1, int(most * self._resampler.step))
        Block.__init__(self, name, [np.complex64] * antennas, [])

    def _convert(self, inputs: list[np.ndarray]) -> tuple[int, Streams]:
        """How many input samples are taken, and what they become."""
        count = min(self._most_input, *(len(samples) for samples in inputs))
        return count, self._resampler.process([samples[:count] for samples in inputs])

    def _consume(self, count: int) -> int:
        self._sent = self.nitems_read(0) + count
        self.consume_each(count)
        return count


class RecordingSink(_ResamplingSink):
    """Writes a recording, which appears when the flowgraph stops."""

    def __init__(self, endpoint: Endpoint, antennas: int) -> None:
        signal = tuning_for(endpoint).sample_rate, endpoint.frequency
        self._writer = RecordingWriter(
            endpoint.target, *signal, endpoint.datatype, endpoint.container
        )
        super().__init__("icpm_recording_sink", endpoint, antennas, _MAX_WRITE_SAMPLES)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count, samples = self._convert(inputs)
        self._writer.write(samples)
        return self._consume(count)

    def stop(self) -> bool:
        with failing(self):
            if len((rest := self._resampler.flush())[0]):
                self._writer.write(rest)
        if self.failure is None:
            self._writer.commit()
        else:
            self._writer.abandon(self.failure)
        return True


class PipeSink(_ResamplingSink):
    """Writes to a pipe as fast as its reader reads, and ends the stream if that one leaves."""

    def __init__(self, endpoint: Endpoint, antennas: int) -> None:
        signal = tuning_for(endpoint).sample_rate, endpoint.frequency
        self._pipe = PipeRecorder(endpoint.target, *signal, endpoint.datatype)
        # Input is consumed only once it is in the pipe, or the stream could end before that.
        self._in_flight = 0
        super().__init__("icpm_pipe_sink", endpoint, antennas, _MAX_WRITE_SAMPLES)

    @property
    def reader_left(self) -> bool:
        return self._pipe.reader_left

    def start(self) -> bool:
        self._pipe.reader_left, self._in_flight = False, 0
        return True

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self._in_flight:
            self._in_flight, samples = self._convert(inputs)
            self._pipe.write(samples)
        with writing(self._pipe.name):
            if not self._pipe.send(PATIENCE_S):
                return 0
        count, self._in_flight = self._in_flight, 0
        return WORK_DONE if self.reader_left else self._consume(count)

    def stop(self) -> bool:
        with failing(self), writing(self._pipe.name):
            rest = self._resampler.flush()
            if len(rest[0]) and not (self._in_flight or self.reader_left):
                self._pipe.write(rest)
                self._pipe.send(_LAST_WRITE_S)
        self._pipe.close()
        return True


class ZmqSink(_ResamplingSink):
    """Sends at the sample rate if `paced`, as a radio would, once `subscribers` have joined."""

    def __init__(self, endpoint: Endpoint, antennas: int, subscribers: int, paced: bool) -> None:
        self.awaited = check_integer("subscribers", subscribers, 0, 1 << 16)
        self._sample_s = paced / endpoint.rate
        most = _MAX_MESSAGE_SAMPLES
        if paced:
            most = min(most, int(tuning_for(endpoint).sample_rate * _MESSAGE_S) + 1)
        super().__init__("icpm_zmq_sink", endpoint, antennas, most)
        if paced:
            self.accept_small_input(endpoint.rate)
        self._publisher = Publisher(endpoint.target)
        self._due = time.monotonic() + (0 if subscribers else _JOINING_S)

    def start(self) -> bool:
        if self._publisher.closed:
            self._publisher = Publisher(self._publisher.address)
        return True

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        now = time.monotonic()
        if self.awaited and self._publisher.subscriptions() < self.awaited:
            self._due = now + PATIENCE_S
        else:
            self.awaited = 0
        if self._due > now:
            time.sleep(min(self._due - now, PATIENCE_S))
            if self.awaited or self._due - now > PATIENCE_S:
                return 0
        count, samples = self._convert(inputs)
        self._send(samples)
        # A stall is not made up for with a flood, which would overrun the subscribers.
        self._due = max(self._due, now - PATIENCE_S) + count * self._sample_s
        return self._consume(count)

    def _send(self, samples: Streams) -> None:
        if len(samples[0]):
            self._publisher.send_samples(samples)

    def stop(self) -> bool:
        if not self._publisher.closed:
            self._send(self._resampler.flush())
        self._publisher.close()
        return True
