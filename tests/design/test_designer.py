import dataclasses
import itertools
import math
import threading

import pytest

from icpm import (
    IcpmError,
    InputError,
    Scenario,
    find_design,
    load_scenario,
    minrank,
    optimal_designs,
)
from icpm.coding import gf2
from icpm.coding.binary_code import BinaryCode
from icpm.design.budget import Budget, Watch
from icpm.design.codes.candidates import CodeSearch, ranks
from icpm.design.codes.decoding_formula import DecodingFormula
from icpm.design.codes.minrank import code_of
from icpm.design.codes.row_spaces import RowSpaces
from icpm.design.codes.side_information import Graph, mask_of
from icpm.design.conflicts import decodings
from icpm.design.designer import complete
from support.brute_force import label_pairs, unicast_problem


def distances(design):
    return [round(figures.inter_set_distance, 4) for figures in design.demands]


def with_floors(name, floors, **changes):
    scenario = load_scenario(name)
    receivers = [
        dataclasses.replace(receiver, floor=floors.get(receiver.name, 0.0))
        for receiver in scenario.problem.receivers
    ]
    problem = dataclasses.replace(scenario.problem, receivers=receivers)
    return dataclasses.replace(scenario, problem=problem, **({"mapping": None} | changes))


class StopAfter(threading.Event):
    """Set from its nth reading on, which cuts a search short at a repeatable place."""

    def __init__(self, readings):
        super().__init__()
        self._readings = itertools.count(-readings)

    def is_set(self):
        return next(self._readings) >= 0


def test_a_floor_is_met_at_the_cost_of_higher_priorities():
    design = find_design(with_floors("sudhakaran-2.2", {"R4": 1.6}))
    assert design.proven_optimal
    assert distances(design)[3] >= 1.6
    assert distances(design) < distances(find_design("sudhakaran-2.2"))


def test_a_floor_copied_from_a_report_is_met():
    assert distances(find_design(with_floors("sudhakaran-2.1", {"R5": 0.7654})))[4] == 0.7654


def test_floors_that_clash_name_the_one_that_gives_way():
    with pytest.raises(InputError, match=r"cannot all be met.*, R2 \(x2\) gets 1.4142 against"):
        find_design(with_floors("sudhakaran-2.1", {"R1": 1.8, "R2": 1.8}))


@pytest.mark.parametrize("floor, angle", [(0.5176, 15), (0.2611, 30), (0.7654, 0), (0, 22.5)])
def test_the_angle_grows_until_it_meets_a_floor(floor, angle):
    design = find_design(with_floors("paul", {"R7": floor}, rotation="auto"))
    assert design.proven_optimal
    assert design.scheme.rotation == pytest.approx(angle, abs=0.01)
    assert distances(design)[6] == (floor or 0.3902)


def test_lengths_are_compared_by_their_distances_when_the_angle_is_open():
    design = find_design(load_scenario("sudhakaran-2.1-open", length="best", rotation="auto"))
    assert design.proven_optimal
    assert distances(design) == max(distances(each) for each in design.lengths)
    # R1's halves are 7 steps of 16-PSK apart, and the rotation adds half a step.
    assert distances(design)[0] == round(2 * math.sin(math.pi * 7.5 / 16), 4)


def test_an_angle_for_error_rates_is_not_called_optimal():
    scenario = load_scenario("(1|2),(2|)", objective="error-rate", snr=5, rotation="auto")
    assert not find_design(scenario).proven_optimal


def test_ordering_by_side_information_serves_the_smallest_effective_set_first():
    scenario = load_scenario("mahesh-5-length-3")
    problem = dataclasses.replace(scenario.problem, receivers=scenario.problem.receivers[::-1])
    listed = dataclasses.replace(scenario, problem=problem)
    squared = [
        round(3 * figures.minimum_distance**2, 2)
        for figures in find_design(dataclasses.replace(listed, order="side-information")).demands
    ]
    assert squared[-1] == 12 and sorted(squared) == [1.76, 1.76, 6, 12]


def test_a_message_that_nobody_wants_only_fills_the_length():
    scenario = {"messages": 4, "receivers": ["(1|2,4)", "(2|1)"]}
    assert find_design(scenario).scheme.code.sums == ((1, 2),)
    longer = find_design(load_scenario(scenario, length=3))
    assert longer.proven_optimal and distances(longer)[0] == 2
    assert not any(3 in terms for terms in longer.scheme.code.sums)


def test_a_pinned_scheme_is_judged_and_kept():
    assert find_design("sudhakaran-2.1").proven_optimal
    scenario = load_scenario("sudhakaran-2.1", mapping="0, 4, 1, 5, 2, 6, 3, 7")
    design = find_design(scenario)
    assert design.scheme == scenario.scheme and not design.proven_optimal
    assert (design.gap.achieved, design.gap.bound) == pytest.approx((0.7654, 1.8478), abs=1e-4)


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"length": 2}, "no code of length 2 exists: the shortest has length 3"),
        ({"mapping": "0 1 3 2"}, "no code of length 2 exists.*remove `mapping`"),
        ({"mapping": list(range(64))}, "at most 32"),
        ({"length": "best", "mapping": list(range(8))}, "fixes the length"),
        ({"rotation": 50}, "out of range for 8-PSK"),
        ({"rotation": 45 - 1e-10}, "out of range for 8-PSK"),
    ],
)
def test_choices_that_cannot_go_together(changes, words):
    with pytest.raises(InputError, match=words):
        find_design(load_scenario("sudhakaran-2.1-open", **changes))


def test_a_fixed_rotation_rules_out_the_lengths_that_it_does_not_fit():
    design = find_design(load_scenario("sudhakaran-2.1-open", length="best", rotation=15))
    assert [each.scheme.code.length for each in design.lengths] == [3, 4]


def test_limits_are_named():
    with pytest.raises(InputError, match=r"limit is 10 bits.*modulation: qpsk"):
        find_design(Scenario(unicast_problem(0, 64, 0.3)))
    with pytest.raises(InputError, match="limited to 64 points"):
        find_design(load_scenario("cycle-15", objective="error-rate", snr=20))
    for name in ("cycle-9", "mahesh-6-length-5"):
        with pytest.raises(InputError, match="at most 4 bits"):
            optimal_designs(name)
    with pytest.raises(IcpmError, match="in the time"):
        optimal_designs("sudhakaran-2.2", time_limit_s=0)


@pytest.mark.parametrize("objective", ["inter-set", "max-min"])
def test_a_search_cut_short_anywhere_is_honest(objective):
    scenario = Scenario(unicast_problem(3, 7, 0.7), length=4, objective=objective)
    best, unproven = find_design(scenario, time_limit_s=200), 0
    assert best.proven_optimal
    for readings in (0, 3, 10, 30, 60, 100, 150, 220, 300, 500):
        design = find_design(scenario, stop=StopAfter(readings))
        assert label_pairs(scenario.problem, design.scheme.code.sums)
        if design.proven_optimal:
            assert distances(design) == distances(best)
            continue
        unproven += 1
        demands = scenario.problem.demands
        places = [demands.index(design.gap.demand)] if design.gap.demand else range(len(demands))
        optimum = min(best.demands[place].inter_set_distance for place in places)
        assert design.gap.achieved - 1e-8 <= optimum <= design.gap.bound + 1e-8
    assert unproven >= 3


@pytest.mark.parametrize("modulation", ["psk", "qam", "bpsk"])
def test_lengths_that_there_was_no_time_for_still_leave_a_gap(modulation):
    scenario = load_scenario("(1|2,3),(2|1),(3|4),(4|3)", length="best", modulation=modulation)
    best, hasty = find_design(scenario, time_limit_s=200), find_design(scenario, time_limit_s=0)
    assert best.proven_optimal and len(best.lengths) == 3
    assert not hasty.proven_optimal and len(hasty.lengths) < 3
    optimum = best.demands[scenario.problem.demands.index(hasty.gap.demand)].inter_set_distance
    assert hasty.gap.achieved - 1e-8 <= optimum <= hasty.gap.bound + 1e-8


def test_listing_refuses_a_later_floor_that_cannot_be_met():
    with pytest.raises(InputError, match="floor"):
        optimal_designs(with_floors("sudhakaran-2.1", {"R1": 1, "R5": 1}))


@pytest.mark.parametrize("length", [8, 10])
def test_64_messages_get_a_design_with_the_first_demand_at_its_bound(length):
    scenario = Scenario(unicast_problem(1, 64, 0.95), length=length)
    design = find_design(scenario, stop=StopAfter(1500), time_limit_s=200)
    first, size = design.demands[0], 1 << length
    steps = size // 2 - first.effective_set_size // 2 + 1
    assert first.inter_set_distance == pytest.approx(2 * math.sin(math.pi * steps / size), 1e-12)
    assert not design.proven_optimal and design.gap.bound > design.gap.achieved


def test_the_quick_design_is_the_proven_one():
    scenario = Scenario(unicast_problem(4, 8, 0.7), length=4)
    design = find_design(scenario, time_limit_s=200)
    assert design.proven_optimal and not design.notes
    assert complete(scenario, Watch(), quick=True).scheme == design.scheme == scenario.scheme


@pytest.mark.parametrize("seed", range(6))
def test_the_solver_and_the_listing_agree_on_larger_problems(seed):
    problem = unicast_problem(seed, 9, 0.45 + seed / 20)
    found = minrank(Scenario(problem))
    assert found.proven_optimal
    assert len(RowSpaces(problem, found.length - 1).listed(Budget())) == 0
    rows = RowSpaces(problem, found.length).listed(Budget())
    least = 1 + int(ranks(rows[:, decodings(problem)[0][1]], found.length).min())

    graph = Graph.of(problem)
    unknown = graph.within(~mask_of(problem.receivers[0].knows))
    acyclic = unknown.acyclic_set(Budget())
    for rank in range(len(acyclic), least + 1):
        formula = DecodingFormula(graph, acyclic, found.length, unknown.messages, rank)
        assert formula.solve(Budget()) == (rank == least)
    assert code_of(9, formula.sums()).effective_size(problem, problem.receivers[0]) == 1 << least


@pytest.mark.parametrize("messages, length", [(5, 3), (8, 7), (9, 8)])
def test_each_row_space_is_listed_once(messages, length):
    problem = load_scenario({"messages": messages, "receivers": ["(1|)"]}).problem
    rows = RowSpaces(problem, length, every=True).listed(Budget())
    codes = [BinaryCode.from_rows(each.tolist(), length) for each in rows]
    spaces = {code_of(messages, [mask_of(terms) for terms in code.sums]) for code in codes}
    # They are the spaces that hold x1: a Gaussian binomial coefficient.
    factors = [(2 ** (messages - 1 - i) - 1, 2 ** (i + 1) - 1) for i in range(length - 1)]
    above, below = (math.prod(side) for side in zip(*factors, strict=True))
    assert len(rows) == len(spaces) == above // below


def test_codes_found_by_mutation_are_valid_and_no_worse():
    problem = unicast_problem(2, 30, 0.9)
    shortest = [mask_of(terms) for terms in minrank(Scenario(problem)).code.sums]
    search = CodeSearch(problem, 7, shortest, range(30), first_decides=True)
    before = search.candidates.rows[0]
    search.improve(Budget(300_000))
    assert search.candidates.unlisted_sizes is not None and len(search.candidates.rows) > 1
    for rows in search.candidates.rows:
        BinaryCode.from_rows(rows.tolist(), 7).check(problem)
    sizes = [
        [gf2.rank(rows[others].tolist()) for _, others in decodings(problem)]
        for rows in (search.candidates.rows[0], before)
    ]
    assert sizes[0] < sizes[1]
