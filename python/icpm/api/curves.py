"""Error curves in one call."""

from __future__ import annotations

import os

from numpy.typing import ArrayLike

from icpm.analysis.simulation import Chain
from icpm.curves.result import Curves
from icpm.curves.runner import SweepRunner
from icpm.curves.sweep import Sweep, make_limits, snr_values
from icpm.fec.registry import make_fec
from icpm.phy.channel_model import ChannelModel
from icpm.phy.scheme import Scheme
from icpm.scenario.load import ScenarioLike, as_scenario


def error_curves(
    scenario: ScenarioLike,
    snr_db: ArrayLike,
    channel: ChannelModel | str = "awgn",
    *,
    exact: bool = False,
    axis: str = "es",
    baseline: bool = False,
    rule: str = "ml",
    fec: str | os.PathLike[str] = "none",
    seed: int = 0,
    max_errors: int | None = None,
    max_bits: int | None = None,
    time_limit_s: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    output: str | os.PathLike[str] | None = None,
) -> Curves:
    """The bit error rate of every demand at every SNR, simulated or, with `exact`, integrated.

    `snr_db` is numbers, or text such as "0:20:2"; it is Es/N0, or Eb/N0 with `axis="eb"`.
    `baseline` gives instead the curves of the same code sent as N BPSK symbols of equal total
    energy. A simulation runs on `workers` threads, by default one a core, or on the Dask cluster
    at `scheduler`. Each receiver stops at `max_errors` (10⁴, or 100 blocks with `fec`) or
    `max_bits` (10⁷), and all stop after `time_limit_s`. `output`, a .csv or .json file, is kept up
    to date, and the same call resumes from it.

    >>> curves = error_curves("sudhakaran-2.1", [6, 10], exact=True)
    >>> curves.ber.shape, f"{curves.ber[0, 0]:.3e}"
    ((5, 2), '4.568e-03')
    """
    snrs = snr_values(snr_db)
    model = channel if isinstance(channel, ChannelModel) else ChannelModel(channel)
    name, scheme = _named_scheme(scenario)
    chain = Chain(scheme, model, rule, make_fec(fec), seed)
    sweep = Sweep(name, chain, snrs, make_limits(chain, max_errors, max_bits), axis, exact)
    if baseline:
        sweep = sweep.baseline()
    runner = SweepRunner([sweep], [] if output is None else [output])
    runner.run(workers, scheduler, time_limit_s)
    return runner.curves(sweep)


def _named_scheme(scenario: ScenarioLike) -> tuple[str, Scheme]:
    if isinstance(scenario, Scheme):
        return "scenario", scenario
    loaded = as_scenario(scenario)
    return loaded.name, loaded.scheme
