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
from icpm.errors import check_flag, check_number, refusal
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

    Args:
        scenario: A `Scenario`, or anything that `load_scenario` reads. If it leaves nothing open,
            its scheme is compared with the other mappings, bases or generators.
        time_limit_s: Seconds after which the search ends without a proof; 30 by default.
        stop: A `threading.Event` that ends the search once it is set. None by default.
        progress: Called as `progress(fraction_of_time, activity)` as the search goes. None by
            default.

    Returns:
        The best `Design` found: its `scheme`, whether it is `proven_optimal` within its `scope`,
        its `gap` to the bound if not, and the distances of its `demands`.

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

    Args:
        scenario: A `Scenario`, or anything that `load_scenario` reads.
        time_limit_s: Seconds after which the search ends without a proof; 30 by default.
        stop: A `threading.Event` that ends the search once it is set. None by default.
        progress: Called as `progress(fraction_of_time, activity)` as the search goes. None by
            default.

    Returns:
        The shortest `code` found, its `length`, the `lower_bound` on any code's length, and
        whether it is `proven_optimal`.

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

    Args:
        scenario: A `Scenario`, or anything that `load_scenario` reads.
        demands: How many of the first demands count; by default all.
        fewest_pairs: Whether ties are broken by the fewest nearest pairs; False by default.
        time_limit_s: Seconds after which IcpmError is raised; 30 by default.

    Returns:
        The designs, which can be counted with `len` and iterated as `Scheme`s.

    >>> len(optimal_designs("sudhakaran-2.1", demands=1)), len(optimal_designs("sudhakaran-2.1"))
    (32, 4)
    """
    return list_optimal(
        as_scenario(scenario),
        demands,
        check_flag("fewest_pairs", fewest_pairs),
        _watch(time_limit_s, None, None),
    )


def _watch(time_limit_s: float, stop: threading.Event | None, progress: Progress | None) -> Watch:
    if stop is not None and not callable(getattr(stop, "is_set", None)):
        raise refusal("stop", stop, "a threading.Event, or None")
    if progress is not None and not callable(progress):
        raise refusal("progress", progress, "a function of two arguments, or None")
    return Watch(check_number("time_limit_s", time_limit_s, 0, math.inf), stop, progress)
