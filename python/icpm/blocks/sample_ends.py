"""What every source of samples has in common, and every sink, wherever the samples are."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from icpm.coding.streams import Streams
from icpm.io.diagnosis import Diagnosis, diagnose
from icpm.io.endpoints import Endpoint
from icpm.io.tuner import Tuner
from icpm.io.tuning import Tuning, with_unit

#: The longest that a block waits before it lets the scheduler see whether to stop.
PATIENCE_S = 0.1


class PendingOutput:
    """Samples that a block has made, and has not yet had room for."""

    def __init__(self) -> None:
        self._rows: Streams = []

    def __bool__(self) -> bool:
        return len(self._rows) > 0 and len(self._rows[0]) > 0

    def put(self, samples: Streams) -> None:
        """Hold [antenna, sample], after what is held already."""
        self._rows = np.hstack([self._rows, samples]) if self else samples

    def move_to(self, outputs: list[np.ndarray], filled: int = 0) -> int:
        """Move what fits after the first `filled` items of `outputs`; returns the new fill."""
        if not self:
            return filled
        count = min(len(outputs[0]) - filled, len(self._rows[0]))
        for buffer, row in zip(outputs, self._rows, strict=True):
            buffer[filled : filled + count] = row[:count]
        self._rows = [row[count:] for row in self._rows]
        return filled + count


class SampleSource:
    """The readings of a block that `sample_source` makes.

    Attributes:
        tuner: What brings the samples to the link's rate and centre.
        paths: The files that it reads.
    """

    tuner: Tuner
    paths: tuple[Path, ...] = ()

    @property
    def antennas(self) -> int:
        return self.tuner.antennas

    @property
    def sample_rate(self) -> float:
        """The rate of the block's output, in Hz."""
        return self.tuner.link_rate

    @property
    def overflows(self) -> int:
        """How many times samples are known to have been lost."""
        return 0

    @property
    def malformed(self) -> int:
        """How many ZMQ messages were dropped."""
        return 0

    def search(self) -> None:
        """Prepare to `diagnose`. A recording is also searched for the link's signal."""
        self.tuner.keep_history()

    def diagnose(self) -> Diagnosis:
        """What the samples since `search` hold, for when no frame was heard in them."""
        return diagnose(self.tuner)

    def status(self) -> dict[str, Any]:
        """Its own `sample_rate`, the signal's `symbol_rate` and `offset`, and `overflows`."""
        return vars(self.tuner.tuning) | {"overflows": self.overflows}

    def describe(self) -> str:
        """What the samples are taken to be, in words."""
        rate = with_unit(self.tuner.tuning.sample_rate, "S/s")
        return f"{rate}, with {self.tuner.tuning}"

    def notes(self) -> list[str]:
        """What the user should hear: whatever was chosen or guessed, or is amiss."""
        return []


class SampleSink:
    """The readings of a block that `sample_sink` makes.

    Attributes:
        tuning: The rate of what leaves, and where the signal is put in that.
        awaited: How many ZMQ subscribers it is waiting for; 0 once they have joined.
    """

    tuning: Tuning
    awaited = 0
    _sent = 0

    @property
    def samples_sent(self) -> int:
        """How many of this run's input samples have been written or transmitted."""
        return self._sent

    @property
    def underruns(self) -> int:
        """How many times a radio is known to have run out of samples."""
        return 0

    @property
    def reader_left(self) -> bool:
        """Whether the far end has closed a pipe, which ends the stream."""
        return False

    def status(self) -> dict[str, Any]:
        """The sink's own `sample_rate`, the signal's `symbol_rate` and `offset`, and two counts."""
        counts = {"samples_sent": self.samples_sent, "underruns": self.underruns}
        return vars(self.tuning) | counts

    def notes(self) -> list[str]:
        """What the user should hear: whatever was chosen."""
        return []


def tuning_for(endpoint: Endpoint) -> Tuning:
    """How a signal is to lie in a recording or a ZMQ stream."""
    symbol_rate = endpoint.rate / endpoint.sps
    return Tuning(endpoint.sample_rate or endpoint.rate, symbol_rate, endpoint.offset or 0.0)
