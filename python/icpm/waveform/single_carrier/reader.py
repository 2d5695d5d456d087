"""Measuring one frame whose place is roughly known: timing, clock, carrier and channel."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from icpm.waveform.single_carrier.detection import locate
from icpm.waveform.single_carrier.estimation import ChannelEstimator, Estimate, fit_tones
from icpm.waveform.single_carrier.layout import Layout
from icpm.waveform.single_carrier.pulse import SPAN, Baseband

# A frame is measured again if its carrier was further off than this, in cycles a symbol, or if a
# tone with more than this share of the noise power was left in it.
_FREQUENCY_TOLERANCE = 2e-4
_TONE_TOLERANCE = 0.03
_MAX_ROUNDS = 4


@dataclass(frozen=True)
class Guess:
    """A frame's first sample, its carrier offset in cycles a symbol, and each antenna's DC offset.

    It is `tracked` if it comes from the frame before, and not from a search.
    """

    position: float
    frequency: float
    dc_offset: np.ndarray
    tracked: bool


@dataclass(frozen=True)
class Reading:
    """The matched filter's output `slots`, their channel, and the guess as it should have been.

    `step` is the samples a slot. If `closed`, the next preamble was found and gave it.
    """

    slots: np.ndarray
    estimate: Estimate
    guess: Guess
    step: float
    closed: bool


class FrameReader:
    def __init__(self, layout: Layout, sps: int) -> None:
        self._layout, self._sps = layout, sps
        self._estimators = [ChannelEstimator(layout, closed) for closed in (False, True)]
        #: The slots that a search and a pulse need on either side of what is read.
        self.margin = SPAN // 2 + layout.period // 2 + 4
        #: The slots that hold a frame and the next preamble, with their margins.
        self.stretch = layout.slots + layout.preamble_slots + layout.drift_slots + 2 * self.margin

    def end_of(self, guess: Guess) -> int:
        """The sample up to which `read` looks."""
        return int(guess.position) + (self.stretch - self.margin) * self._sps

    def read(self, samples: np.ndarray, origin: int, guess: Guess, usual_step: float) -> Reading:
        """`samples` begins at sample `origin`. Without a next preamble, `usual_step` is taken."""
        layout, sps = self._layout, self._sps
        first = int(guess.position) - self.margin * sps
        rough, leak = guess.position - first, np.zeros((len(samples), 1), np.complex64)
        for again in range(_MAX_ROUNDS):
            band = Baseband(
                samples, first - origin, self.stretch, sps, guess.frequency, guess.dc_offset
            )
            exact = guess.tracked and not again
            start, step, closed = self._timing(band, rough, exact, usual_step)
            # A preamble is located by its middle, as if the clock were right.
            true_start = start - (step - sps) * (layout.preamble_slots - 1) / 2
            slots = band.read(np.array([true_start]), step, layout.slots + layout.preamble_slots)[0]
            if again:
                slots -= leak
            estimator = self._estimators[closed]
            estimate = estimator.estimate(slots)
            # Taking the carrier away turned what is left of the DC offset into a tone, and any
            # carrier that leaks from the transmitter into nearly a constant.
            times = (true_start + step * estimator.known_slots) / sps
            tones = fit_tones(estimate.errors, times, (-guess.frequency, estimate.frequency))
            leak[:, 0] += tones[1]
            guess = replace(
                guess,
                position=first + start,
                frequency=guess.frequency + estimate.frequency,
                dc_offset=guess.dc_offset + tones[0],
            )
            clean = (np.abs(tones) ** 2 <= _TONE_TOLERANCE * estimate.noise).all()
            if clean and abs(estimate.frequency) <= _FREQUENCY_TOLERANCE:
                break
        return Reading(slots, estimate, guess, step, closed)

    def _timing(
        self, band: Baseband, start: float, exact: bool, usual_step: float
    ) -> tuple[float, float, bool]:
        """(start, samples a slot, whether the next preamble was found)."""
        layout = self._layout
        if not exact:
            start = locate(band, start, 1, layout) or start
        end = locate(band, start + layout.slots * self._sps, layout.drift_slots, layout)
        return start, usual_step if end is None else (end - start) / layout.slots, end is not None
