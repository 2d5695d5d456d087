"""Planning from Python."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

from icpm.design.budget import Progress
from icpm.errors import check_choice, check_number
from icpm.phy.channel_model import ChannelModel
from icpm.planning.clock import Clock
from icpm.planning.link import DEFAULT_MARGIN_DB, DEFAULT_SYMBOL_RATE, PlannedLink, possible_links
from icpm.planning.plan import BASELINES, Plan
from icpm.planning.planner import Planner
from icpm.planning.search.generation import warm_up
from icpm.planning.workload import workload_of
from icpm.scenario.load import Source, load_scenario
from icpm.scenario.model import Scenario

DEFAULT_TIME_LIMIT_S = 30.0

Sizes = int | str | Sequence[int | str]


def make_plan(
    scenario: Scenario | Source,
    *,
    snr_db: float | Sequence[float] | Mapping[str | int, float] | None = None,
    sizes: Sizes | None = None,
    margin_db: float = DEFAULT_MARGIN_DB,
    baseline: str | None = None,
    channel: ChannelModel | str | None = None,
    waveform: str | None = None,
    pilots: str | None = None,
    fft_size: int | None = None,
    guard: int | None = None,
    symbol_rate: float = DEFAULT_SYMBOL_RATE,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    stop: threading.Event | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Plan how to deliver a scenario's files to its receivers in the least airtime.

    Args:
        scenario: Anything that `load_scenario` reads, or a Scenario. Its code, mapping and
            objective play no part.
        snr_db: Es/N0 in dB in place of the scenario's: one for all receivers, one for each, or
            {receiver: Es/N0} for some.
        sizes: The messages' bytes in place of the scenario's: one for all or one for each, as a
            number or as text such as "100 kB".
        margin_db: How far below its Es/N0 each receiver must still decode; 0.5 by default.
        baseline: "unicast" or "xor" keeps the plan to that baseline. By default it is free.
        channel: A ChannelModel, or "awgn", "rayleigh" or "rician"; by default the scenario's.
            Fading with no pace has a Doppler shift of 1e-4 of the symbol rate.
        waveform: "single-carrier" (default) or "ofdm".
        pilots: For single carrier: "normal", "sparse" or "dense". By default normal, or dense
            where fast fading or a weak receiver makes that shorter.
        fft_size: For OFDM; docs/ofdm.md has the choices and the default.
        guard: For OFDM, the guard interval in periods of the symbol rate; likewise.
        symbol_rate: In Hz, 5e5 by default. It only turns symbols into seconds.
        time_limit_s: Seconds after which to settle for the best plan so far; 30 by default. The
            first run after installing also compiles for a few seconds.
        stop: An event that ends the search likewise.
        progress: Called as `progress(fraction_of_time, activity)`.

    Returns:
        The Plan, which is never longer than either baseline unless it is kept to unicast.

    >>> plan = icpm.make_plan("(1|2,3),(2|3),(3|)", snr_db=[0, 4, 9], sizes="100 kB")
    >>> plan.lower_bound < plan.symbols < 0.8 * plan.baselines["xor"]
    True
    """
    began, limit_s = time.monotonic(), check_number("time_limit_s", time_limit_s, 0, math.inf)
    kept_to = None if baseline is None else check_choice("baseline", baseline, BASELINES)
    loaded = sized_scenario(scenario, sizes)
    if not isinstance(channel, ChannelModel):
        channel = loaded.channel if channel is None else ChannelModel(channel)
    link = PlannedLink(channel=channel, margin_db=margin_db, symbol_rate=symbol_rate)
    workload = workload_of(loaded, snr_db)
    weakest_db = workload.snrs_db.min()
    links = possible_links(link, weakest_db, waveform, pilots, fft_size=fft_size, guard=guard)
    spent_s = time.monotonic() - began
    warm_up()
    clock = Clock(limit_s, stop, progress, time.monotonic() - spent_s)
    planners = [Planner(workload, each) for each in links]
    return min(planners, key=Planner.trial_symbols).plan(kept_to, clock)


def sized_scenario(scenario: Scenario | Source, sizes: Sizes | None) -> Scenario:
    """The scenario, with `sizes` in place of its own if they are given."""
    if not isinstance(scenario, Scenario):
        return load_scenario(scenario, **({} if sizes is None else {"sizes": sizes}))
    if sizes is None:
        return scenario
    bare = {"messages": scenario.problem.messages, "receivers": [{"wants": [1]}]}
    return replace(scenario, sizes=load_scenario(bare, sizes=sizes).sizes)
