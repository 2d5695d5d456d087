"""From what a user asks for to the sweeps that answer it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from icpm.analysis.simulation import Chain
from icpm.curves.sweep import Sweep, make_limits, snr_values
from icpm.fec.registry import CodeRateLike, FecLike, make_fec
from icpm.phy.channel_model import ChannelModel
from icpm.phy.scheme import Scheme


@dataclass(frozen=True)
class SweepSettings:
    """The arguments of `error_curves` that decide the results, with one or more `rules`."""

    snr_db: ArrayLike
    axis: str
    exact: bool
    baseline: bool
    rules: Sequence[str]
    fec: FecLike
    seed: int
    max_errors: int | None = None
    max_bits: int | None = None
    code_rate: CodeRateLike = None

    def sweeps(self, schemes: Iterable[tuple[str, Scheme]], channel: ChannelModel) -> list[Sweep]:
        """A sweep for each named scheme and rule, each followed by its baseline if that is set."""
        snrs, fec = snr_values(self.snr_db), make_fec(self.fec, self.code_rate)
        sweeps, seen = [], Counter[str]()
        for name, scheme in schemes:
            seen[name] += 1
            unique = name if seen[name] == 1 else f"{name} ({seen[name]})"
            for rule in dict.fromkeys(self.rules):
                chain = Chain(scheme, channel, rule, fec, self.seed)
                limits = make_limits(chain, self.max_errors, self.max_bits)
                sweep = Sweep(unique, chain, snrs, limits, self.axis, self.exact)
                sweeps += [sweep, sweep.baseline()] if self.baseline else [sweep]
        return sweeps
