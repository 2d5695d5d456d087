"""Running one end of the link until it is done, is stopped, or cannot succeed."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from icpm.blocks.link_ends import ReceiverBlock, TransmitterBlock
from icpm.blocks.relay import chain
from icpm.blocks.runtime import run_flowgraph
from icpm.errors import IcpmError, InputError
from icpm.io.diagnosis import Diagnosis
from icpm.transport.receiver import Receiver

#: Takes the fraction done, and a few words.
Progress = Callable[[float, str], None]


def send(
    source: TransmitterBlock, sink: Any, stop: threading.Event, progress: Progress
) -> tuple[int, bool]:
    """Run until all is sent or `stop` is set: the frames sent, and whether those were all.

    `sink` is a SampleSink. A frame counts as sent once it has been written or transmitted.
    """
    link = source.link

    def frames_sent() -> int:
        return link.frames_within(sink.samples_sent - source.padding)

    def keep_going() -> bool:
        frames, total = frames_sent(), link.source.total_frames
        detail = "waiting for subscribers" if sink.awaited else f"{frames} frames"
        if sink.underruns:
            detail += f", {sink.underruns} underruns"
        progress(frames / total if total else 0.0, detail)
        return not stop.is_set()

    finished = run_flowgraph(chain(source, sink), keep_going) and not sink.reader_left
    return link.frames_sent if finished else frames_sent(), finished


class Outcome(NamedTuple):
    """Why a reception is incomplete, or ""; and what the samples held, if they are to blame."""

    failure: str
    diagnosis: Diagnosis | None = None


def listen(
    source: Any, sink: ReceiverBlock, timeout_s: float, stop: threading.Event, progress: Progress
) -> Outcome:
    """Run until all has come or cannot come, and say why it has not, if it has not.

    `source` is a SampleSource; a recording is searched for the signal. With a `timeout_s` of 0,
    only `stop` or the end of the samples ends a run that is incomplete.
    """
    link, sink.source = sink.link, source
    source.search()
    link.on_frame.append(source.tuner.mark_frame)
    latest, since, reason = None, time.monotonic(), ""

    def keep_going() -> bool:
        nonlocal latest, since, reason
        progress(link.sink.progress()[0], sink.summary())
        if link.latest is not latest:
            latest, since = link.latest, time.monotonic()
            source.tuner.frames_are_heard()
        if stop.is_set():
            reason = "interrupted"
        elif timeout_s and time.monotonic() - since > timeout_s:
            reason = f"gave up after {timeout_s:g} s without a frame"
        return not (reason or link.complete or (timeout_s and link.hopeless))

    try:
        run_flowgraph(chain(source, sink), keep_going)
    except IcpmError as error:
        # A pipe shows only now that its input is bad.
        if isinstance(getattr(source, "failure", None), InputError):
            raise source.failure from None
        return Outcome(str(error))
    if link.complete:
        return Outcome("")
    diagnosis, cause = _examine(source, link)
    lost = f"{source.overflows} overflows lost samples" if source.overflows else ""
    return Outcome("; ".join(filter(None, [reason, lost, link.failure(cause)])), diagnosis)


def _examine(source: Any, link: Receiver) -> tuple[Diagnosis | None, str]:
    """The diagnosis and its cause, where they tell more than the receiver can."""
    if link.latest is None:
        diagnosis = source.diagnose()
        is_better = diagnosis.is_conclusive or not link.problem
        return diagnosis, f"no frame was heard: {diagnosis.cause()}" if is_better else ""
    # Headers are so robust that they get through samples of the wrong type, or real-valued ones.
    if link.status().get("bad_chunks") and not link.sink.problem:
        diagnosis = source.diagnose()
        if diagnosis.is_conclusive:
            return diagnosis, f"the frames were damaged: {diagnosis.cause()}"
    return None, ""
