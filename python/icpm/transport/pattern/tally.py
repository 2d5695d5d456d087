"""The counts of one scenario's test pattern."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from icpm.analysis.counts import CONFIDENCE, Counts
from icpm.analysis.prediction import SNR_BINS, predicted_rates
from icpm.coding.problem import Demand
from icpm.phy.chain import CodedScheme
from icpm.phy.scheme import Scheme

# Fewer frames than this say too little about their own spread.
_LEAST_BATCHES = 5


@dataclass(frozen=True)
class Tally:
    """What has been counted for the `demands` of the scenario called `name`.

    Attributes:
        coded: The scheme with the channel code that was heard; None before its first frame.
        frames: The frames that were counted.
        counts: For each demand. Their groups are codewords, or blocks of the channel code.
        frame_squares: For each demand, the sum of the squares of each frame's errors.
        snr_sum: The sum of each frame's linear Es/N0.
        snr_counts: The histogram of the symbols' estimated SNRs.
    """

    name: str
    scheme: Scheme
    demands: Sequence[Demand]
    coded: CodedScheme | None = None
    frames: int = 0
    counts: Sequence[Counts] = ()
    frame_squares: Sequence[int] = ()
    snr_sum: float = 0.0
    snr_counts: np.ndarray = field(default_factory=lambda: np.zeros(SNR_BINS, np.int64))

    def __post_init__(self) -> None:
        if not self.counts:
            object.__setattr__(self, "counts", [Counts()] * len(self.demands))
            object.__setattr__(self, "frame_squares", [0] * len(self.demands))

    def with_frame(
        self, coded: CodedScheme, counts: Sequence[Counts], snr: float, snr_counts: np.ndarray
    ) -> Tally:
        """A new tally, so that another thread never sees half of a frame counted."""
        squares = zip(self.frame_squares, counts, strict=True)
        return replace(
            self,
            coded=coded,
            frames=self.frames + 1,
            counts=[total + new for total, new in zip(self.counts, counts, strict=True)],
            frame_squares=[total + new.errors**2 for total, new in squares],
            snr_sum=self.snr_sum + snr,
            snr_counts=self.snr_counts + snr_counts,
        )

    @property
    def snr_db(self) -> float | None:
        """The mean Es/N0 of the counted frames."""
        return 10 * math.log10(max(self.snr_sum / self.frames, 1e-10)) if self.frames else None

    def rows(self) -> list[dict[str, Any]]:
        """A dictionary for each demand. docs/measuring.md lists the keys."""
        predicted = self._predicted()
        rows = []
        for demand, counts, squares in zip(
            self.demands, self.counts, self.frame_squares, strict=True
        ):
            low, high = self._interval(counts, squares) if counts.bits else (None, None)
            rows.append(
                {
                    "scenario": self.name,
                    "receiver": demand.receiver.name,
                    "message": demand.message,
                    "bits": counts.bits,
                    "errors": counts.errors,
                    "ber": counts.errors / counts.bits if counts.bits else None,
                    "low": low,
                    "high": high,
                    "snr_db": self.snr_db,
                    "exact_ber": predicted.get(demand),
                }
            )
        return rows

    def _predicted(self) -> dict[Demand, float]:
        if self.coded is None or self.coded.fec.is_coded:
            return {}
        rates = predicted_rates(self.scheme, self.snr_counts)
        if rates is None:
            return {}
        return dict(zip(self.scheme.problem.demands, rates.tolist(), strict=True))

    def _interval(self, counts: Counts, frame_squares: int) -> tuple[float, float]:
        """That of independent groups, widened to that of batch means where frames differ more.

        A fade or a burst of interference hits many groups of one frame together.
        """
        low, high = counts.interval()
        frames = self.frames
        if frames < _LEAST_BATCHES:
            return low, high
        spread = math.sqrt((frames * frame_squares - counts.errors**2) / (frames - 1))
        margin = float(stdtrit(frames - 1, (1 + CONFIDENCE) / 2)) * spread / counts.bits
        rate = counts.errors / counts.bits
        return max(min(low, rate - margin), 0.0), min(max(high, rate + margin), 1.0)
