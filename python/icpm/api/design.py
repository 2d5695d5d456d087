"""Designing from Python."""

from __future__ import annotations

import math
import threading
from dataclasses import replace

from icpm.design.budget import Progress, Watch
from icpm.design.codes.minrank import Minrank, shortest_code
from icpm.design.designer import complete
from icpm.design.result import Design
from icpm.design.search.counting import OptimalDesigns, list_optimal
from icpm.errors import check_number
from icpm.scenario.load import Source, as_scenario
from icpm.scenario.model import Scenario

DEFAULT_TIME_LIMIT_S = 30.0


def find_design(
    scenario: Scenario | Source,
    *,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    stop: threading.Event | None = None,
    progress: Progress | None = None,
) -> Design:
    """The best code, mapping and rotation for what `scenario` leaves open.

    The search ends with a proof, after `time_limit_s`, or once `stop` is set, and returns the
    best design so far. It calls `progress(fraction_of_time, activity)` as it goes.

    >>> design = find_design("sudhakaran-2.1-open")
    >>> design.proven_optimal, design.scheme.modulation_name
    (True, '8-PSK')
    """
    loaded = as_scenario(scenario)
    return replace(complete(loaded, _watch(time_limit_s, stop, progress)), specification=loaded)


def minrank(
    scenario: Scenario | Source,
    *,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    stop: threading.Event | None = None,
    progress: Progress | None = None,
) -> Minrank:
    """A shortest linear code over GF(2) for the scenario's problem, with a lower bound.

    >>> shortest = minrank("cycle-5")
    >>> shortest.length, shortest.lower_bound
    (3, 3)
    """
    return shortest_code(as_scenario(scenario).problem, _watch(time_limit_s, stop, progress))


def optimal_designs(
    scenario: Scenario | Source,
    *,
    demands: int | None = None,
    fewest_pairs: bool = False,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
) -> OptimalDesigns:
    """All optimal (code, mapping) pairs, up to 16 points. A given mapping is ignored.

    Only the first `demands` demands count, if that is given. With `fewest_pairs`, the
    tie-breaks apply as well.

    >>> len(optimal_designs("sudhakaran-2.1", demands=1)), len(optimal_designs("sudhakaran-2.1"))
    (32, 4)
    """
    return list_optimal(
        as_scenario(scenario), demands, fewest_pairs, _watch(time_limit_s, None, None)
    )


def _watch(time_limit_s: float, stop: threading.Event | None, progress: Progress | None) -> Watch:
    return Watch(check_number("time_limit_s", time_limit_s, 0, math.inf), stop, progress)
