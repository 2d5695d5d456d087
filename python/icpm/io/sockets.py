"""Samples and status over ZMQ's publish and subscribe sockets.

A message of samples has one part for each antenna, each of raw cf32_le. With one antenna that is
what GNU Radio's own ZMQ blocks exchange, apart from their key and tags. The sender binds.
"""

from __future__ import annotations

import errno
import json
import os
import re
import time
from typing import Any

import numpy as np

from icpm.coding.streams import Streams
from icpm.errors import IcpmError, InputError, quote, require
from icpm.io.stock_zmq import is_key, without_tags
from icpm.phy.ostbc import MAX_RX_ANTENNAS

DEFAULT_PORT = 5555
#: ZMQ drops a peer that announces a larger part, before it allocates anything.
MAX_PART_BYTES = 1 << 21

_TCP = re.compile(r"(?:tcp://)?(?:([\w.*-]*|\[[0-9a-fA-F:.]+(?:%[\w.-]+)?\]):)?([0-9]{1,5})")
_QUEUED_MESSAGES = 1000
_LINGER_MS = 2000
# A peer that loses power closes nothing. TCP's probes find that out on a quiet connection, and a
# stream that stops for this long is connected afresh, which also gets past a dead relay.
_SILENCE_S = 5


def zmq_address(text: str) -> str:
    """The full address for PORT, HOST:PORT, tcp://HOST:PORT or ipc://PATH; loopback by default.

    >>> zmq_address("5555"), zmq_address("[::1]:5555")
    ('tcp://127.0.0.1:5555', 'tcp://[::1]:5555')
    """
    text = text.strip() or str(DEFAULT_PORT)
    if text.startswith("ipc://") and (path := text.removeprefix("ipc://")):
        if os.path.isfile(path):  # ZMQ would delete it to make room for the socket
            raise InputError(f"{quote(path, 200)} is a file; give the socket a name of its own")
        return text
    match = _TCP.fullmatch(text)
    if match is None or not 0 < int(match[2]) < 65536:
        raise InputError(
            f"{quote(text)} is no ZMQ address; give PORT, tcp://HOST:PORT or ipc://PATH, "
            "with a port from 1 to 65535 and an IPv6 host in brackets"
        )
    return f"tcp://{'127.0.0.1' if match[1] in (None, '', 'localhost') else match[1]}:{match[2]}"


class _Socket:
    def __init__(self, kind: str, address: str) -> None:
        self.address = zmq_address(address)
        self._zmq = require("zmq", "pyzmq", "a ZMQ transport")
        self._context = self._zmq.Context()
        self._socket = self._context.socket(getattr(self._zmq, kind))
        self._socket.linger, self._socket.hwm = 0, _QUEUED_MESSAGES
        self._socket.maxmsgsize = MAX_PART_BYTES
        self._socket.ipv6 = self.address.startswith("tcp://[")
        self._socket.tcp_keepalive, self._socket.tcp_keepalive_idle = 1, _SILENCE_S
        self._socket.tcp_keepalive_intvl, self._socket.tcp_keepalive_cnt = 1, _SILENCE_S
        self._socket.connect_timeout = 1000 * _SILENCE_S

    @property
    def closed(self) -> bool:
        return bool(self._context.closed)

    def close(self) -> None:
        self._context.destroy(_LINGER_MS if isinstance(self, Publisher) else 0)


class Publisher(_Socket):
    """Never waits: a subscriber that is absent or too slow misses what is sent."""

    def __init__(self, address: str) -> None:
        super().__init__("XPUB", address)
        self._socket.xpub_verbose = True
        self._subscriptions = 0
        try:
            self._socket.bind(self.address)
        except self._zmq.ZMQError as error:
            self.close()
            raise IcpmError(
                f"cannot listen on {self.address}: {self._zmq.strerror(error.errno)}; "
                "give a free port on an address of this machine"
            ) from None

    def subscriptions(self) -> int:
        """How many have subscribed so far."""
        for _ in range(_QUEUED_MESSAGES):
            if not self._socket.poll(0):
                break
            self._subscriptions += self._socket.recv()[:1] == b"\x01"
        return self._subscriptions

    def send_samples(self, samples: Streams) -> None:
        self.subscriptions()  # or they would queue up without end
        self._socket.send_multipart([np.ascontiguousarray(row, "<c8").data for row in samples])

    def send_json(self, document: dict[str, Any]) -> None:
        self.subscriptions()
        self._socket.send_string(json.dumps(document))


class SampleSubscriber(_Socket):
    """Takes samples for `antennas` antennas, and counts and drops what is anything else.

    One antenna hears the sum of however many are sent, as through a channel with all gains 1.

    Attributes:
        malformed: How many messages were dropped.
        fault: What was wrong with the last of them, with the remedy.
    """

    def __init__(self, address: str, antennas: int) -> None:
        super().__init__("SUB", address)
        self.antennas, self.malformed, self.fault = antennas, 0, ""
        self._heard_at: float | None = None
        self._socket.subscribe(b"")
        self._drops = self._socket.get_monitor_socket(self._zmq.EVENT_DISCONNECTED)
        try:
            self._socket.connect(self.address)
        except self._zmq.ZMQError as error:
            self.close()
            raise InputError(
                f"cannot connect to {self.address}: {self._zmq.strerror(error.errno)}; "
                "give the sender's host and port"
            ) from None

    def receive(self, timeout_s: float) -> np.ndarray | None:
        """One message as complex64 [antenna, sample]; None if none came, or a malformed one."""
        if not self._socket.poll(int(1000 * timeout_s)):
            if timeout_s:
                self._reconnect_if_dropped()
            return None
        parts = self._socket.recv_multipart()
        self._heard_at = time.monotonic()
        if len(parts) == 2 and len(parts[0]) != len(parts[1]) and is_key(parts[0]):
            del parts[0]
        if len(parts) == 1:
            parts[0] = without_tags(parts[0])
        if fault := self._fault_of([len(part) for part in parts]):
            self.malformed, self.fault = self.malformed + 1, fault
            return None
        samples = np.frombuffer(b"".join(parts), "<c8").reshape(len(parts), -1)
        with np.errstate(all="ignore"):
            return samples if len(parts) == self.antennas else samples.sum(axis=0, keepdims=True)

    def _fault_of(self, sizes: list[int]) -> str:
        if not sizes[0] or sizes[0] % 8 or len(set(sizes)) > 1:
            return "they are not whole cf32 samples; set the sender's type to complex"
        if len(sizes) == self.antennas or (self.antennas == 1 and len(sizes) <= MAX_RX_ANTENNAS):
            return ""
        return (
            f"they are for {len(sizes)} antennas, not {self.antennas}; expect as many as are sent"
        )

    def _reconnect_if_dropped(self) -> None:
        """ZMQ reconnects by itself, but not after an oversized message or to a vanished peer."""
        fell_silent = self._heard_at is not None and time.monotonic() - self._heard_at > _SILENCE_S
        if fell_silent or self._drops.poll(0):
            self._heard_at = None
            while self._drops.poll(0):
                self._drops.recv_multipart()
            try:
                self._socket.disconnect(self.address)
            except self._zmq.ZMQError as error:
                if error.errno != errno.ENOENT:
                    raise
            self._socket.connect(self.address)
