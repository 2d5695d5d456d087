"""Error curves in one call."""

from __future__ import annotations

import os

from numpy.typing import ArrayLike

from icpm.curves.result import Curves
from icpm.curves.runner import SweepRunner
from icpm.curves.settings import SweepSettings
from icpm.errors import check_choice, check_flag, check_path
from icpm.fec.registry import CodeRateLike
from icpm.phy.channel_model import ChannelModel, as_channel
from icpm.phy.demapper import RULES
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
    code_rate: CodeRateLike = None,
) -> Curves:
    """The bit error rate of every demand at every SNR, simulated or, with `exact`, integrated.

    Args:
        scenario: A Scenario, a Scheme, or anything that `load_scenario` reads.
        snr_db: Numbers in dB, or text such as "0:20:2".
        channel: A ChannelModel, or "awgn" (the default), "rayleigh" or "rician".
        exact: Integrate instead of simulating. Default False.
        axis: Whether `snr_db` is Es/N0 ("es", the default) or Eb/N0 ("eb").
        baseline: Give instead the curves of the same code sent as N BPSK symbols of equal total
            energy. Default False.
        rule: The decoding rule, as for `gr-icpm ber --rule`. Default "ml".
        fec: The channel code: "none" (the default), a built-in code's name, or an alist file.
        seed: The same seed gives the same counts. Default 0.
        max_errors: A receiver stops at so many errors. Default 10⁴, or 100 blocks with `fec`.
        max_bits: Or at so many bits. Default 10⁷.
        time_limit_s: All stop after so many seconds. By default there is no limit.
        workers: Threads to simulate on. By default one a core.
        scheduler: The address of a Dask cluster to simulate on instead. None by default.
        output: A .csv or .json file that is kept up to date, and from which the same call
            resumes. None by default.
        code_rate: With "nr-ldpc", the rate of all messages, such as 2/3, or {message: rate}, where
            key 0 is for the others. None, the default, is 1/2.

    Returns:
        Curves, with the arrays `ber`, `low`, `high`, `bits` and `errors` indexed [demand, SNR],
        and the methods `plot`, `rows`, `report` and `required_snr_db`.

    >>> curves = error_curves("sudhakaran-2.1", [6, 10], exact=True)
    >>> curves.ber.shape, f"{curves.ber[0, 0]:.3e}"
    ((5, 2), '4.568e-03')
    """
    model = as_channel(channel)
    exact, baseline = check_flag("exact", exact), check_flag("baseline", baseline)
    rule = check_choice("rule", rule, RULES)
    settings = SweepSettings(
        snr_db, axis, exact, baseline, [rule], fec, seed, max_errors, max_bits, code_rate
    )
    sweep = settings.sweeps([_named_scheme(scenario)], model)[-1]  # a baseline comes last
    runner = SweepRunner([sweep], [] if output is None else [check_path("output", output)])
    runner.run(workers, scheduler, time_limit_s)
    return runner.curves(sweep)


def _named_scheme(scenario: ScenarioLike) -> tuple[str, Scheme]:
    if isinstance(scenario, Scheme):
        return "scenario", scenario
    loaded = as_scenario(scenario)
    return loaded.name, loaded.scheme
