"""Samples to and from recordings, ZMQ sockets and radios, with a port for each antenna."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from icpm.blocks.radios import RadioSink, RadioSource
from icpm.blocks.runtime import WORK_DONE, Block, failing
from icpm.errors import InputError, check_integer
from icpm.io.endpoints import Endpoint
from icpm.io.recording import RecordingReader, RecordingWriter
from icpm.io.sockets import Publisher, SampleSubscriber
from icpm.phy.ostbc import MAX_RX_ANTENNAS

# The longest that a block waits before it lets the scheduler see whether to stop.
_PATIENCE_S = 0.1
# Subscribers try to connect ten times a second, and miss what is sent before they have.
_JOINING_S = 0.5
_MESSAGE_S = 0.02
_MAX_MESSAGE_SAMPLES = 1 << 14


class RecordingSource(Block):
    def __init__(self, endpoint: Endpoint, antennas: int | None) -> None:
        self.reader = RecordingReader(endpoint.target, antennas)
        self.antennas = self.reader.antennas
        self.sample_rate = endpoint.sample_rate or self.reader.sample_rate or endpoint.rate
        super().__init__("icpm_recording_source", [], [np.complex64] * self.antennas)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        samples = self.reader.read(len(outputs[0]))
        for buffer, row in zip(outputs, samples, strict=True):
            buffer[: len(row)] = row
        return samples.shape[1] or WORK_DONE


class RecordingSink(Block):
    def __init__(self, endpoint: Endpoint, antennas: int) -> None:
        self._writer = RecordingWriter(endpoint.target, endpoint.rate, endpoint.frequency)
        super().__init__("icpm_recording_sink", [np.complex64] * antennas, [])

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = min(len(samples) for samples in inputs)
        self._writer.write([samples[:count] for samples in inputs])
        self.gateway.consume_each(count)
        return count

    def stop(self) -> bool:
        if self.failure is not None:
            self._writer.abandon(self.failure)
        with failing(self):
            self._writer.commit()
        return super().stop()


class ZmqSource(Block):
    def __init__(self, endpoint: Endpoint, antennas: int | None) -> None:
        self.antennas, self.sample_rate = antennas or 1, endpoint.rate
        self.subscriber = SampleSubscriber(endpoint.target, self.antennas)
        self._rest: np.ndarray | None = None
        super().__init__("icpm_zmq_source", [], [np.complex64] * self.antennas)

    def start(self) -> bool:
        if self.subscriber.closed:
            with failing(self):
                self.subscriber = SampleSubscriber(self.subscriber.address, self.antennas)
        return super().start()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        filled, room = 0, len(outputs[0])
        while filled < room:
            if self._rest is None:
                self._rest = self.subscriber.receive(0 if filled else _PATIENCE_S)
            if self._rest is None:
                break
            count = min(room - filled, self._rest.shape[1])
            for buffer, row in zip(outputs, self._rest, strict=True):
                buffer[filled : filled + count] = row[:count]
            filled += count
            self._rest = self._rest[:, count:] if count < self._rest.shape[1] else None
        return filled

    def stop(self) -> bool:
        self.subscriber.close()
        return super().stop()


class ZmqSink(Block):
    """Sends at the sample rate if `paced`, as a radio would, once `subscribers` have joined."""

    def __init__(self, endpoint: Endpoint, antennas: int, subscribers: int, paced: bool) -> None:
        self._publisher = Publisher(endpoint.target)
        #: How many subscribers it is waiting for; 0 once they have joined.
        self.awaited = check_integer("subscribers", subscribers, 0, 1 << 16)
        self._sample_s = paced / endpoint.rate
        most = int(endpoint.rate * _MESSAGE_S) + 1 if paced else _MAX_MESSAGE_SAMPLES
        self._message_samples = min(most, _MAX_MESSAGE_SAMPLES)
        self._due = time.monotonic() + (0 if subscribers else _JOINING_S)
        super().__init__("icpm_zmq_sink", [np.complex64] * antennas, [])

    def start(self) -> bool:
        if self._publisher.closed:
            with failing(self):
                self._publisher = Publisher(self._publisher.address)
        return super().start()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        now = time.monotonic()
        if self.awaited and self._publisher.subscriptions() < self.awaited:
            self._due = now + _PATIENCE_S
        else:
            self.awaited = 0
        if self._due > now:
            time.sleep(min(self._due - now, _PATIENCE_S))
            if self.awaited or self._due - now > _PATIENCE_S:
                return 0
        count = min(self._message_samples, *(len(samples) for samples in inputs))
        self._publisher.send_samples([samples[:count] for samples in inputs])
        # A stall is not made up for with a flood, which would overrun the subscribers.
        self._due = max(self._due, now - _PATIENCE_S) + count * self._sample_s
        self.gateway.consume_each(count)
        return count

    def stop(self) -> bool:
        self._publisher.close()
        return super().stop()


def open_source(endpoint: Endpoint, antennas: int | None = None) -> Any:
    """A block with the attributes `antennas` and `sample_rate`. None takes what there is."""
    if antennas is not None:
        antennas = check_integer("rx-antennas", antennas, 1, MAX_RX_ANTENNAS)
    if endpoint.is_radio:
        return RadioSource(endpoint, antennas)
    return (ZmqSource if endpoint.kind == "zmq" else RecordingSource)(endpoint, antennas)


def open_sink(endpoint: Endpoint, antennas: int, subscribers: int = 0, paced: bool = True) -> Any:
    antennas = check_integer("antennas", antennas, 1, MAX_RX_ANTENNAS)
    if endpoint.kind == "zmq":
        return ZmqSink(endpoint, antennas, subscribers, paced)
    if subscribers:
        raise InputError(
            f"only ZMQ has subscribers to wait for, not {endpoint.kind}; leave them out"
        )
    return (RadioSink if endpoint.is_radio else RecordingSink)(endpoint, antennas)


def sample_source(where: str, antennas: int = 1, **settings: Any) -> Any:
    """A block that takes samples from sigmf:PATH, zmq:ADDRESS, soapy:ARGS or uhd:ARGS.

    The settings are `sample_rate` and `frequency`, which a radio must be given, and for a radio
    also `gain`, `antenna`, `channels`, `clock_source` and `lo_offset`.
    """
    return open_source(Endpoint(where, **settings), antennas)


def sample_sink(where: str, antennas: int = 1, subscribers: int = 0, **settings: Any) -> Any:
    """A block that sends samples there, with the settings of `sample_source`.

    Over ZMQ it keeps to the sample rate, and first waits for `subscribers` to join.
    """
    return open_sink(Endpoint(where, **settings), antennas, subscribers)
