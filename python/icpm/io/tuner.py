"""From the samples of a recording or a radio to the link's: found, shifted and resampled."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from icpm.coding.streams import Streams
from icpm.io.dc_offset import DcRemover
from icpm.io.endpoints import Endpoint
from icpm.io.monitor import History, Waterfall
from icpm.io.search import Search
from icpm.io.tuning import Tuning
from icpm.waveform.base import Frame


class Tuner:
    """Brings a signal to the centre, at `sps` samples a symbol.

    Args:
        endpoint: The user's settings.
        antennas: How many streams there are.
        sample_rate: The rate that the recording or the radio states, if it does.
        centre: The frequency of the samples' centre in Hz, if that is known.

    Attributes:
        tuning: Where it takes the signal to be.
        was_found: Whether a search has put that in place of what was assumed.
        rate_is_stated: Whether anything has told the sample rate.
        taken: How many samples have come in.
        history: Set by `keep_history`.
        waterfall: Set it to a Waterfall to have that filled.
    """

    def __init__(
        self,
        endpoint: Endpoint,
        antennas: int,
        sample_rate: float | None = None,
        centre: float | None = None,
    ) -> None:
        self.endpoint, self.antennas = endpoint, antennas
        self.history: History | None = None
        self.waterfall: Waterfall | None = None
        self._search: Search | None = None
        self._is_searching = self._is_heard = False
        self.start_over(sample_rate, centre)

    def start_over(self, sample_rate: float | None, centre: float | None) -> None:
        """Begin a stream with this rate and centre."""
        endpoint = self.endpoint
        self.rate_is_stated = bool(sample_rate)
        sample_rate = sample_rate or endpoint.rate
        offset = endpoint.offset or 0.0
        if endpoint.frequency and centre:
            offset += endpoint.frequency - centre
        self.centre, self.was_found = centre, False
        self.taken = self._given = 0
        # For each change of tuning: the output's index, the input's, and their ratio from then on.
        self._legs: list[tuple[int, int, float]] = []
        self._tune(Tuning(sample_rate, endpoint.symbol_rate or sample_rate / endpoint.sps, offset))

    def _tune(self, tuning: Tuning, replayed: int = 0) -> None:
        self.resampler = tuning.receiving(self.endpoint.sps, self.antennas)
        self.resampler.warm_up()
        self.tuning = tuning
        self._dc_remover = DcRemover(self.antennas, tuning.sample_rate / tuning.symbol_rate)
        self._legs.append((self._given, self.taken - replayed, float(self.resampler.step)))

    @property
    def link_rate(self) -> float:
        """The output's sample rate, in Hz."""
        return self.tuning.symbol_rate * self.endpoint.sps

    def input_index(self, output_index: float) -> float:
        """Which sample of the input a sample of the output stands for."""
        legs = [leg for leg in self._legs if leg[0] <= output_index] or self._legs[:1]
        first_out, first_in, step = legs[-1]
        return first_in + (output_index - first_out) * step

    def mark_frame(self, frame: Frame[Any]) -> None:
        """Put a frame that was found in the output on the waterfall."""
        if self.waterfall is not None:
            tuning, ends = self.tuning, (frame.start, frame.start + frame.length)
            centre = tuning.offset + frame.frequency * tuning.symbol_rate
            band = centre / tuning.sample_rate, tuning.width / tuning.sample_rate
            self.waterfall.mark_frame(self.input_index(ends[0]), self.input_index(ends[1]), *band)

    def keep_history(self) -> None:
        """Keep samples for a diagnosis."""
        self.history = self.history or History(self.antennas)

    def search(self) -> None:
        """Look for the signal until it is found, in whatever the user's settings have left open."""
        self.keep_history()
        self._search = Search(self.endpoint.sps, frozenset())
        self._is_searching = True

    def _open_settings(self) -> frozenset[str]:
        names = ["offset"] if self.endpoint.offset is None else []
        if not self.rate_is_stated:
            names.append("sample_rate")
        elif self.endpoint.symbol_rate is None:
            names.append("symbol_rate")
        return frozenset(names)

    def frames_are_heard(self) -> None:
        """The history has enough of the signal to diagnose, so it need not be kept up."""
        self._is_heard = True

    def look_ahead(self, samples: np.ndarray) -> bool:
        """Search part of a file before any is played, and say if the signal is in that part."""
        if found := self._find(samples, insist=False):
            self._tune(found)
        if not self._is_searching and self._meets_dc_offset:
            self._dc_remover.remove(samples)  # so that it starts with an estimate
        return not self._is_searching

    def _find(self, samples: np.ndarray, insist: bool) -> Tuning | None:
        """The tuning to change to, if the search has just ended with another."""
        if self._search is None or not self._is_searching:
            return None
        self._search.vary = self._open_settings()
        found = self._search.find(samples, self.tuning, insist)
        self._is_searching = found is None
        if found in (None, self.tuning):
            return None
        self.was_found = True
        return found

    def process(self, samples: Streams) -> Streams:
        """The link's samples for further [antenna, sample]."""
        self.taken += len(samples[0])
        if self.waterfall is not None:
            self.waterfall.add(samples)
        history = self.history
        is_wanted = self._is_searching or not self._is_heard
        if history is not None and is_wanted and history.add(samples) and self._is_searching:
            replay = self._replay(history, insist=False)
            if replay is not None:
                return replay
        return self._convert(samples)

    def pause(self) -> Streams:
        """No more samples are coming for now: search those that have, and return any replay."""
        history = self.history
        replay = self._replay(history, True) if history and self._is_searching else None
        return np.empty((self.antennas, 0), np.complex64) if replay is None else replay

    def flush(self) -> np.ndarray:
        """The stream has ended: the rest of the link's samples."""
        return np.hstack([self.pause(), self._counted(self.resampler.flush())])

    def _replay(self, history: History, insist: bool) -> Streams | None:
        """The latest samples once more, if they hold the signal at another tuning."""
        samples = history.latest()
        found = self._find(samples, insist)
        if found is None:
            return None
        self._tune(found, samples.shape[1])
        return self._convert(samples)

    @property
    def _meets_dc_offset(self) -> bool:
        """At the centre the receiver deals with a DC offset, and far from it the filter does."""
        return 0 < abs(self.tuning.offset) <= self.link_rate / 2

    def _convert(self, samples: Streams) -> Streams:
        if self._meets_dc_offset:
            samples = self._dc_remover.remove(samples)
        return self._counted(self.resampler.process(samples))

    def _counted(self, samples: Streams) -> Streams:
        self._given += len(samples[0])
        return samples

    def move_centre(self, centre: float | None) -> Streams:
        """The recorder was retuned. The signal is taken to have stayed where it was on the air.

        Returns what `pause` does.
        """
        replay, before, self.centre = self.pause(), self.centre, centre
        if centre and before:
            self.tuning = replace(self.tuning, offset=self.tuning.offset + before - centre)
        elif centre and self.endpoint.frequency:
            carrier = self.endpoint.frequency + (self.endpoint.offset or 0)
            self.tuning = replace(self.tuning, offset=carrier - centre)
        if not self.tuning.is_in_band and not self.endpoint.frequency:
            # Then the recorder has followed the signal, or else there is nothing to lose.
            self.tuning = replace(self.tuning, offset=self.endpoint.offset or 0.0)
        self.resampler.set_offset_in(self.tuning.offset)
        if self._search is not None and not self.endpoint.frequency:
            self.keep_history()
            self._is_searching = True
        if self.history is not None:
            self.history.forget_latest()
        return replay
