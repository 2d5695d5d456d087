"""Finding the link's signal in samples whose symbol rate or offset is not what was assumed.

The spectrum suggests tunings. One counts only if a frame's header, with its CRC, is read there.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from icpm.errors import InputError
from icpm.io import spectrum
from icpm.io.endpoints import DEFAULT_SAMPLE_RATE
from icpm.io.spectrum import Band
from icpm.io.tuning import OCCUPIED, Tuning, headroom
from icpm.waveform.frame_receiver import AnyFrame, FrameReceiver

_DEFAULT_SYMBOL_RATE = DEFAULT_SAMPLE_RATE / 2
_ROUND_RATES = [step * 10.0**power for power in range(3, 8) for step in (1, 1.25, 2, 2.5, 4, 5, 8)]
_RECORDERS_RATES = [1e6 * rate for rate in (2.048, 2.4, 1.024, 1, 2, 2.5, 3, 4, 5, 6, 8, 10, 20)]
# Two cheap clocks differ by less. The receiver follows what rounding leaves.
_CLOCK_TOLERANCE = 150e-6
# A trial needs the start of one frame, and usual frames are under 30,000 symbols long.
_GLANCE_SYMBOLS, _TRIAL_SYMBOLS = 1 << 12, 1 << 16
_TRIAL_PIECE = 1 << 14
_MAX_TRIALS = 8


@dataclass
class Search:
    """Looks for frames in one stretch of a stream after another.

    Attributes:
        sps: The link's samples a symbol.
        vary: Which fields of a Tuning it may change: "offset", and one of the two rates.
    """

    sps: int
    vary: frozenset[str]
    _seen: Counter[tuple[tuple[int, int], ...]] = field(default_factory=Counter)

    def find(self, samples: np.ndarray, assumed: Tuning, insist: bool = True) -> Tuning | None:
        """The tuning at which [antenna, sample] holds a frame; `assumed` if that one will do.

        Unless told to `insist`, it tries ever more rarely on a spectrum that has failed before, so
        that a stranger's signal costs little.
        """
        if samples.shape[1] < spectrum.FEWEST_SAMPLES:
            return None
        if not self._seen:
            self._seen[()] += 1
            # Usually all is as assumed, and the first few samples show it.
            first = samples[:, : int(_GLANCE_SYMBOLS / _per_sample(assumed))]
            if found := self._confirmed(first, assumed):
                return found
        bands = spectrum.find_bands(spectrum.power_spectrum(samples))
        if not (self._is_due(bands) or insist):
            return None
        tried: list[Tuning] = []
        for tuning in self._candidates(samples, assumed, bands):
            if len(tried) < _MAX_TRIALS and not any(_alike(tuning, each) for each in tried):
                tried.append(tuning)
                stretch = spectrum.loudest(samples, int(_TRIAL_SYMBOLS / _per_sample(tuning)))
                if found := self._confirmed(stretch, tuning):
                    return found
        return None

    def _confirmed(self, samples: np.ndarray, tuning: Tuning) -> Tuning | None:
        """`tuning` if there is a frame at it; moved to that frame if the filter would cut it."""
        frame = self._first_frame(samples, tuning)
        if frame is None:
            return None
        is_filtered = not math.isclose(tuning.sample_rate, tuning.symbol_rate * self.sps)
        if is_filtered and abs(frame.frequency) > headroom(self.sps):
            return self._centred(tuning, tuning.offset + frame.frequency * tuning.symbol_rate)
        return tuning

    def _is_due(self, bands: list[Band]) -> bool:
        """Whether this spectrum has now been seen 1, 2, 4, 8 ... times."""
        look = tuple((round(32 * b.centre), round(4 * math.log2(b.width))) for b in bands[:2])
        self._seen[look] += 1
        return self._seen[look].bit_count() == 1

    def _first_frame(self, samples: np.ndarray, tuning: Tuning) -> AnyFrame | None:
        """The first frame whose header can be read at this tuning."""
        try:
            resampler = tuning.receiving(self.sps, len(samples))
        except InputError:
            return None
        receiver = FrameReceiver(self.sps, len(samples))
        piece = math.ceil(_TRIAL_PIECE * resampler.step)
        for start in range(0, samples.shape[1], piece):
            for frame in receiver.push(resampler.process(samples[:, start : start + piece])):
                return frame
        return next(receiver.flush(), None)

    def _candidates(
        self, samples: np.ndarray, assumed: Tuning, bands: list[Band]
    ) -> Iterator[Tuning]:
        usual, rate = self._usual_rates(assumed), assumed.sample_rate
        # What is assumed goes first, so that a stronger neighbour is not taken for the signal.
        in_its_place = [each for each in bands if each.holds(assumed.offset / rate, 1.0)]
        if all(_fits(assumed, band) for band in in_its_place):
            yield assumed
        for band in [*in_its_place, *(each for each in bands if each not in in_its_place)]:
            measured = self._measured_rates(samples, assumed, band) if len(usual) > 1 else []
            for tuning in [*measured, *(each for each in usual if _fits(each, band))]:
                yield self._centred(tuning, band.centre * tuning.sample_rate)
        # A signal that is weak, or has come through echoes, does not show its true width.
        for tuning in usual[:2]:
            yield tuning
            yield from (self._centred(tuning, b.centre * tuning.sample_rate) for b in bands[:1])

    def _usual_rates(self, assumed: Tuning) -> list[Tuning]:
        """`assumed`, and then with the rates that people use, the likeliest first."""
        if "sample_rate" in self.vary:
            return [assumed, *(replace(assumed, sample_rate=rate) for rate in _RECORDERS_RATES)]
        if "symbol_rate" in self.vary:
            whole_sps = [assumed.sample_rate / sps for sps in range(2, 17)]
            rates = [_DEFAULT_SYMBOL_RATE, *_ROUND_RATES, *whole_sps]
            return [assumed, *(replace(assumed, symbol_rate=rate) for rate in rates)]
        return [assumed]

    def _measured_rates(self, samples: np.ndarray, assumed: Tuning, band: Band) -> list[Tuning]:
        per_sample = spectrum.find_symbol_rate(samples, band)
        if per_sample is None:
            return []
        for usual in self._usual_rates(assumed):
            if math.isclose(_per_sample(usual), per_sample, rel_tol=_CLOCK_TOLERANCE):
                return [usual]
        if "sample_rate" in self.vary:
            return [replace(assumed, sample_rate=_rounded(assumed.symbol_rate / per_sample))]
        return [replace(assumed, symbol_rate=_rounded(assumed.sample_rate * per_sample))]

    def _centred(self, tuning: Tuning, centre: float) -> Tuning:
        """`tuning` moved to `centre` Hz. A small offset is left for the receiver to measure."""
        if abs(centre - tuning.offset) < 0.1 * tuning.symbol_rate:
            return tuning
        if "offset" not in self.vary:  # but a recorder that swaps I and Q changes its sign
            is_mirrored = abs(centre + tuning.offset) < 0.2 * tuning.symbol_rate
            return replace(tuning, offset=-tuning.offset) if is_mirrored else tuning
        step = 10.0 ** math.floor(math.log10(tuning.symbol_rate / 20))
        return replace(tuning, offset=round(centre / step) * step)


def _per_sample(tuning: Tuning) -> float:
    return tuning.symbol_rate / tuning.sample_rate


def _fits(tuning: Tuning, band: Band) -> bool:
    return 0.8 <= band.width / _per_sample(tuning) <= OCCUPIED


def _alike(one: Tuning, other: Tuning) -> bool:
    apart = abs(one.offset / one.sample_rate - other.offset / other.sample_rate)
    same_rate = math.isclose(_per_sample(one), _per_sample(other), rel_tol=_CLOCK_TOLERANCE)
    return same_rate and apart < 0.05 * _per_sample(one)


def _rounded(rate: float) -> float:
    """The shortest figure that a clock's error could have turned into `rate`."""
    figures = (float(f"{rate:.{digits}g}") for digits in range(1, 7))
    return next(each for each in figures if math.isclose(each, rate, rel_tol=_CLOCK_TOLERANCE))
