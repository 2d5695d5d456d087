"""What every kind of content offers the link: a source of frames, and a sink for them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from icpm.waveform.base import Frame

#: Some frames of one length: their headers, and their payloads as complex64 [frame, symbol].
Batch = tuple[Sequence[Any], np.ndarray]


class Source(Protocol):
    """What a transmitter sends.

    Attributes:
        total_frames: How many frames there are; 0 if there is no end.
    """

    total_frames: int

    def batches(self) -> Iterator[Batch]:
        """All the frames, from the first. The framer fills in a header's `sequence`."""

    def status(self) -> dict[str, Any]:
        """What is being sent, as keys for JSON."""


@dataclass(frozen=True)
class Reception:
    """How reception went, from which a sink can tell why it is not complete.

    Attributes:
        frames: Whole frames that were meant for the sink.
        frames_lost: Frames missed between those, or shed for lack of time.
        snr_db: The recent Es/N0.
    """

    frames: int
    frames_lost: int
    snr_db: float


class Sink(Protocol):
    """What a receiver does with frames.

    `decode` runs on several threads at once, and must change nothing. `deliver` is called for one
    batch at a time, in the order of arrival. The rest may be called meanwhile, and only reads.

    Attributes:
        name: The receiver's name.
    """

    name: str

    def warm_up(self) -> None:
        """Load or compile every kernel, so that no frame has to wait for that."""

    def mismatch(self, frame: Frame[Any]) -> str:
        """What the transmitter uses that this sink cannot, with the remedy; empty if nothing."""

    def margin(self, frame: Frame[Any]) -> float:
        """How promising a frame is. When time is short, the lowest are shed."""

    def decode(self, frames: Sequence[Frame[Any]]) -> Sequence[Any]:
        """The heavy work on frames with no mismatch. No frame's result depends on another."""

    def deliver(self, frames: Sequence[Frame[Any]], decoded: Sequence[Any]) -> None:
        """Take what `decode` returned for them. How frames are grouped changes no outcome."""

    def finish(self) -> None:
        """The stream has ended, or paused: keep what has come."""

    @property
    def complete(self) -> bool:
        """Whether all that is wanted has arrived."""

    @property
    def hopeless(self) -> bool:
        """Whether listening on to the same transmitter cannot help."""

    @property
    def problem(self) -> str:
        """A fault of the set-up that the frames have shown, with its remedy; empty if none."""

    def status(self) -> dict[str, Any]:
        """The totals so far, as keys for JSON."""

    def progress(self) -> tuple[float, str]:
        """The fraction that has arrived, and the same in a few words."""

    def likely_cause(self, reception: Reception) -> str:
        """Why not all has arrived although frames did, with the remedy."""

    def shortfall(self) -> str:
        """What is missing, in words."""
