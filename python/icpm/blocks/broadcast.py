"""Running one end of the link until it is done, is stopped, or cannot succeed."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any

from icpm.blocks.link_ends import ReceiverBlock, TransmitterBlock
from icpm.blocks.relay import chain
from icpm.blocks.runtime import run_flowgraph
from icpm.errors import IcpmError
from icpm.io.endpoints import Endpoint

#: Takes the fraction done, and a few words.
Progress = Callable[[float, str], None]

_STALL_S = 10.0


def _stall_watch(device: Any, endpoint: Endpoint) -> Callable[[], None]:
    """A function that raises once the radio has taken no samples for a long time."""
    taken, since = 0, time.monotonic()

    def check() -> None:
        nonlocal taken, since
        if (now_taken := device.nitems_read(0)) != taken:
            taken, since = now_taken, time.monotonic()
        elif time.monotonic() - since > _STALL_S:
            raise IcpmError(f"{endpoint.where} has stopped taking samples; check its connection")

    return check


def send(
    source: TransmitterBlock,
    sink: Any,
    endpoint: Endpoint,
    stop: threading.Event,
    progress: Progress,
) -> tuple[int, bool]:
    """Run until all is sent or `stop` is set: the frames sent, and whether those were all."""
    link, outlet = source.link, sink.device if endpoint.is_radio else sink
    check_radio = _stall_watch(outlet, endpoint) if endpoint.is_radio else lambda: None

    def frames_sent() -> int:
        """Those that the transmitter has made may still be waiting in the buffer."""
        return link.frames_within(outlet.nitems_read(0) - source.padding)

    def keep_going() -> bool:
        check_radio()
        frames, total = frames_sent(), link.source.total_frames
        waiting = endpoint.kind == "zmq" and sink.awaited
        detail = "waiting for subscribers" if waiting else f"{frames} frames"
        progress(frames / total if total else 0.0, detail)
        return not stop.is_set()

    finished = run_flowgraph(chain(source, sink), keep_going)
    return link.frames_sent if finished else frames_sent(), finished


def listen(
    source: Any, sink: ReceiverBlock, timeout_s: float, stop: threading.Event, progress: Progress
) -> str:
    """Run until all has come or cannot come, and say why it has not, if it has not.

    With a `timeout_s` of 0, only `stop` or the end of the samples ends a run that is incomplete.
    """
    link, latest, since, reason = sink.link, None, time.monotonic(), ""

    def keep_going() -> bool:
        nonlocal latest, since, reason
        progress(link.sink.progress()[0], sink.summary())
        if link.latest is not latest:
            latest, since = link.latest, time.monotonic()
        if stop.is_set():
            reason = "interrupted"
        elif timeout_s and time.monotonic() - since > timeout_s:
            reason = f"gave up after {timeout_s:g} s without a frame"
        return not (reason or link.complete or (timeout_s and link.hopeless))

    try:
        run_flowgraph(chain(source, sink), keep_going)
    except IcpmError as error:
        return str(error)
    return "" if link.complete else "; ".join(filter(None, [reason, link.failure()]))
