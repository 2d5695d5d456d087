"""Choosing the code and its basis for BPSK and QPSK."""

import itertools
import random

import numpy as np
import pytest

import icpm
from icpm.coding import gf2
from icpm.coding.problem import Problem, Receiver
from icpm.design.budget import Budget
from icpm.design.codes.bases import HammingObjective, sums_of, systematic_basis
from support.families import random_spread_scheme


def weights(design):
    spacing = {"bpsk": 4, "qpsk": 2}[design.scheme.modulation]
    return [round(each.inter_set_distance**2 / spacing) for each in design.demands]


def random_problem(seed, messages, density=0.55):
    draw, numbers = random.Random(seed), range(1, messages + 1)
    wanted = [draw.choice(numbers) for _ in numbers] if seed % 2 else numbers
    return Problem(
        messages,
        [
            Receiver(f"R{place}", [m], [k for k in numbers if k != m and draw.random() < density])
            for place, m in enumerate(wanted, 1)
        ],
    )


def all_weights(problem, length):
    """Each demand's weight [code, demand], for every set of independent sums that decodes."""
    vectors = np.arange(1 << problem.messages)
    parity = np.array(
        [[(a & b).bit_count() % 2 for b in vectors.tolist()] for a in vectors.tolist()]
    )
    codes = [
        s for s in itertools.combinations(range(1, len(vectors)), length) if gf2.rank(s) == length
    ]
    label_weights = parity[np.array(codes)].sum(axis=1)
    columns = []
    for demand in problem.demands:
        known = sum(1 << m - 1 for m in demand.receiver.knows)
        rivals = (vectors & known == 0) & (vectors >> demand.message - 1 & 1 == 1)
        columns.append(label_weights[:, rivals].min(axis=1))
    table = np.array(columns).T
    return table[table.min(axis=1) > 0].tolist()


@pytest.mark.parametrize("seed", range(16))
def test_the_design_is_the_best_of_all_matrices(seed):
    problem = random_problem(seed, 5 if seed < 8 else 4)
    length = min(4, icpm.minrank(icpm.Scenario(problem)).length + seed // 4 % 2)
    table = all_weights(problem, length)
    for objective, key in (("inter-set", None), ("max-min", lambda row: (min(row), row))):
        scenario = icpm.Scenario(problem, length=length, modulation="bpsk", objective=objective)
        design = icpm.find_design(scenario, time_limit_s=200)
        assert design.proven_optimal and weights(design) == max(table, key=key)


def test_the_thesis_problem_does_better_than_l1():
    designed, l1 = icpm.find_design("tartu-open"), icpm.find_design("tartu-l1")
    assert weights(l1) == [3, 1, 1, 1, 1, 1]
    assert weights(designed) == [3, 1, 2, 2, 1, 1] and designed.proven_optimal
    assert l1.scheme == icpm.load_scenario("tartu-l1").scheme
    assert not l1.proven_optimal and "Another basis" in l1.notes[0]
    assert icpm.load_scenario("tartu-open").scheme == designed.scheme


def test_listed_codes_are_searched_in_all_their_bases():
    problem = icpm.load_scenario("tartu-l").problem
    codes = tuple(icpm.load_scenario(name).scheme.code for name in ("tartu-l", "tartu-l1"))
    design = icpm.find_design(icpm.Scenario(problem, codes, modulation="qpsk"))
    assert design.proven_optimal and weights(design) == [3, 1, 2, 2, 1, 1]
    assert gf2.rank(sums_of(codes[0]) + sums_of(design.scheme.code)) == 4


def test_the_best_length_is_compared_with_the_others():
    design = icpm.find_design(icpm.load_scenario("tartu-open", length="best"))
    assert [weights(each)[0] for each in design.lengths] == [3, 4, 5]
    assert design.proven_optimal and design.scheme.code.length == 6


def with_floor(floor):
    problem = icpm.load_scenario("tartu-open").problem
    receivers = [*problem.receivers[:1], Receiver("R2", [2], [1], floor), *problem.receivers[2:]]
    return icpm.Scenario(Problem(6, receivers), length=5, modulation="bpsk")


def test_a_floor_comes_before_priority():
    assert weights(icpm.find_design(with_floor(2.8284)))[1] == 2
    with pytest.raises(icpm.InputError, match=r"cannot all be met.*R2 \(x2\) gets 2.8284"):
        icpm.find_design(with_floor(3))


def test_an_objective_for_one_symbol_is_refused():
    with pytest.raises(icpm.InputError, match="inter-set or max-min"):
        icpm.find_design(icpm.load_scenario("tartu-open", objective="min-distance"))


@pytest.mark.parametrize("seed", range(8))
def test_the_first_demand_reaches_singletons_bound_without_a_solver(seed):
    scheme = random_spread_scheme(np.random.default_rng(seed), 24, 18)
    scorer = HammingObjective(icpm.Scenario(scheme.problem, modulation="bpsk"))
    sums = systematic_basis(scorer, sums_of(scheme.code), Budget())
    interference = scheme.code.interference(scheme.problem, scheme.problem.demands[0])
    assert gf2.rank(sums) == gf2.rank(sums + sums_of(scheme.code)) == 18
    assert scorer.score(sums, Budget())[0] == 18 - len(interference)


def test_64_messages_get_a_valid_design_and_an_honest_gap():
    scenario = icpm.Scenario(random_problem(0, 64, 0.2), modulation="qpsk")
    design = icpm.find_design(scenario, time_limit_s=1)
    assert design.scheme.code.length > 16 and not design.proven_optimal
    assert design.gap.achieved < design.gap.bound and min(weights(design)) >= 1
