"""Telling what a radio has transmitted from what its driver has accepted.

A driver queues up to seconds of samples, drops them when it is closed, and through GNU Radio
reports neither the queue's level nor its running dry. The level follows from the clock: it rises
by what the driver takes, and falls at the sample rate.
"""

from __future__ import annotations

from icpm.io.radio_models import RadioModel

# The radio's clock is taken to be this slow, so that no count errs on the side of success.
_CLOCK_TOLERANCE = 200e-6
# The deepest queue that is allowed for in a driver that is not known.
_DEEPEST_QUEUE = 1 << 23
# For what lies beyond the driver's queue, and for a radio that is late to start.
_SPARE_S = 0.25
_UNKNOWN_SPARE_SAMPLES = 1 << 18
_UNDERRUN_S = 0.002


class Playout:
    """A model of a transmitter's queue. All counts are samples at the radio's `sample_rate`.

    Attributes:
        taken: How many the driver has accepted.
        played: How many have been transmitted, at least.
        underruns: How many times the queue has certainly run dry.
        progressed_at: When the driver last took any, or had none to take.
    """

    def __init__(self, sample_rate: float, model: RadioModel, now: float) -> None:
        self._rate, self._model = sample_rate * (1 - _CLOCK_TOLERANCE), model
        self.taken = self.played = self.underruns = 0
        self.progressed_at = self._updated_at = now
        self._level = self._highest_level = 0.0
        self._is_dry = False

    def update(self, offered: int, taken: int, now: float, has_ended: bool = False) -> None:
        """At the time `now`, the driver has `taken` so many of the samples `offered` to it."""
        # What comes to an idle radio may have come only just now.
        elapsed = now - self._updated_at if self.taken and not self._is_dry else 0.0
        if taken > self.taken or offered == taken:
            # Only this shows that the radio was still running at the last update.
            self.progressed_at, self.played = now, max(self.played, self._played_by_the_clock())
        level = self._level + taken - self.taken - elapsed * self._rate
        # A write counts as taken only when all of it is, so what is offered may be playing.
        is_dry = level + offered - taken < -_UNDERRUN_S * self._rate
        self.underruns += is_dry and not self._is_dry and not has_ended
        self._is_dry = is_dry or (self._is_dry and taken == self.taken)
        depth = self._model.queue_samples or _DEEPEST_QUEUE
        self._level = 0.0 if self._is_dry else min(level, depth)
        self._highest_level = max(self._highest_level, self._level)
        self.taken, self._updated_at = taken, now

    def _played_by_the_clock(self) -> int:
        waiting = max(0.0, self._level) + self._model.hidden_samples
        return max(0, self.taken - round(min(waiting, self._model.queue_samples or waiting)))

    @property
    def silence_needed(self) -> int:
        """How much more the driver must take after a sample for that one to be surely gone."""
        unknown = self._highest_level + _UNKNOWN_SPARE_SAMPLES
        return round((self._model.queue_samples or unknown) + _SPARE_S * self._rate)

    def silence_allowed(self, seconds: float) -> int:
        """How much of that to offer in so long. A driver with no clock would take any amount."""
        return round(
            (self._model.queue_samples or _UNKNOWN_SPARE_SAMPLES) + 2 * self._rate * seconds
        )

    @property
    def seconds_queued(self) -> float:
        """How long it will surely be until all that was taken is gone."""
        return max(0.0, self._level) / self._rate + _SPARE_S
