import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from icpm import (
    ChannelModel,
    InputError,
    Scenario,
    Scheme,
    find_design,
    load_scenario,
    minrank,
    optimal_designs,
)
from icpm.analysis.exact import exact_error_rates
from icpm.coding.binary_code import BinaryCode
from icpm.coding.problem import Problem
from support import brute_force
from support.brute_force import best_score, random_problem, score_of, valid_codes

seeds = st.integers(0, 10**6)
densities = st.sampled_from([0.3, 0.5, 0.7, 0.9])
objectives = st.sampled_from(["inter-set", "min-distance", "max-min"])
signals = st.sampled_from([("psk", 0.0), ("psk", 10.0), ("psk", 30.0), ("qam", 0.0)])


@given(seeds, st.integers(2, 5), densities)
def test_minrank(seed, messages, density):
    problem = random_problem(seed, messages, density)
    found = minrank(Scenario(problem))
    assert found.length == found.lower_bound == brute_force.minrank(problem)
    assert brute_force.label_pairs(problem, found.code.sums)


@given(seeds, st.integers(3, 5), densities, st.integers(2, 3), objectives, signals, st.booleans())
def test_code_and_mapping(seed, messages, density, length, objective, signal, floors):
    problem = random_problem(seed, messages, density, (0.6, 0.9, 1.3, 1.7) if floors else ())
    codes = valid_codes(problem, length)
    best = max((best_score(problem, sums, objective, *signal) for sums in codes), default=())
    modulation, rotation = signal
    scenario = Scenario(problem, (), length, modulation, None, rotation, objective)
    if not best:
        with pytest.raises(InputError, match="floors cannot all be met" if codes else "no code"):
            find_design(scenario)
        return
    design = find_design(scenario)
    assert design.proven_optimal and design.ties_proven
    assert score_of(design.scheme, objective) == best


@settings(max_examples=15)
@given(seeds, densities, objectives, st.permutations(range(8)))
def test_code_for_a_given_mapping(seed, density, objective, labels):
    problem, mapping = random_problem(seed, 4, density), tuple(labels)
    numbers = range(1, 5)
    sums = [terms for size in numbers for terms in itertools.combinations(numbers, size)]
    spaces = {frozenset(map(frozenset, _span(code))) for code in valid_codes(problem, 3)}
    assume(0 < len(spaces) < 6)
    best = max(
        best_score(problem, code, objective, mapping=mapping)
        for code in itertools.permutations(sums, 3)
        if frozenset(map(frozenset, _span(code))) in spaces
    )
    design = find_design(Scenario(problem, mapping=mapping, objective=objective))
    assert design.proven_optimal and design.scheme.mapping == mapping
    assert score_of(design.scheme, objective) == best


def _span(sums):
    span = [set()]
    for terms in sums:
        span += [each ^ set(terms) for each in span]
    return span


@settings(max_examples=15)
@given(seeds, densities, objectives, st.sampled_from([None, "natural"]))
def test_given_codes_of_several_lengths(seed, density, objective, mapping):
    problem = random_problem(seed, 4, density)
    listed = valid_codes(problem, 2)[:2] + valid_codes(problem, 3)[:3]
    assume(len(listed) > 1)
    codes = tuple(BinaryCode(4, sums) for sums in listed)
    design = find_design(Scenario(problem, codes, mapping=mapping, objective=objective))
    count = len(problem.demands) + (objective == "max-min")
    best = max(
        best_score(problem, sums, objective, mapping=mapping and tuple(range(1 << len(sums))))
        for sums in listed
    )
    assert design.proven_optimal and design.scheme.code in codes
    assert score_of(design.scheme, objective)[:count] == best[:count]


@settings(max_examples=10)
@given(seeds, densities)
def test_no_angle_on_a_grid_beats_the_chosen_one(seed, density):
    receivers = random_problem(seed, 4, density, (0.5, 0.62, 0.9, 1.2)).receivers
    problem = Problem(4, [dataclasses.replace(r, floor=r.floor or 0.3) for r in receivers])
    codes = valid_codes(problem, 3)
    assume(codes)
    count = len(problem.demands)
    scores = [best_score(problem, codes[0], "inter-set", "psk", a) for a in range(0, 43, 6)]
    assume(max(scores))
    design = find_design(Scenario(problem, (BinaryCode(4, codes[0]),), rotation="auto"))
    assert design.proven_optimal
    assert score_of(design.scheme, "inter-set")[:count] >= max(scores)[:count]


@pytest.mark.parametrize(
    "seed, snr_db, channel",
    [(1, 0.0, ChannelModel()), (2, 8.0, ChannelModel()), (5, 6.0, ChannelModel("rayleigh"))],
)
def test_error_rate(seed, snr_db, channel):
    problems = (random_problem(each, 4, 0.75) for each in itertools.count(100 * seed))
    problem = next(each for each in problems if len(valid_codes(each, 2)) > 1)
    rates = [
        exact_error_rates(Scheme(problem, BinaryCode(4, sums), "psk", mapping), channel, [snr_db])
        for sums in valid_codes(problem, 2)
        for mapping in itertools.permutations(range(4))
    ]
    scenario = Scenario(problem, length=2, objective="error-rate", snr_db=snr_db, channel=channel)
    design = find_design(scenario)
    best = min(np.log(each[:, 0]).round(6).tolist() for each in rates)
    assert design.proven_optimal
    found = exact_error_rates(design.scheme, channel, [snr_db])[:, 0]
    assert np.log(found) == pytest.approx(best, abs=1e-3)


def test_error_rate_on_eight_points():
    scenario = load_scenario("paul", objective="error-rate", snr=-3)
    problem, (code,) = scenario.problem, scenario.codes
    # Of a mapping and its mirror image, one is enough.
    mappings = [(0, *rest) for rest in itertools.permutations(range(1, 8)) if rest[0] < rest[-1]]
    schemes, best = [Scheme(problem, code, "psk", mapping) for mapping in mappings], []
    for demand in problem.demands:
        rates = np.array(
            [exact_error_rates(s, ChannelModel(), -3, [demand]).item() for s in schemes]
        )
        best.append(rates.min())
        schemes = list(itertools.compress(schemes, rates < best[-1] * 1.0005))
    design = find_design(scenario)
    assert design.proven_optimal
    assert exact_error_rates(design.scheme, ChannelModel(), -3)[:, 0] == pytest.approx(best, 1e-3)


@settings(max_examples=10)
@given(seeds, densities, objectives, st.booleans())
def test_listing(seed, density, objective, fewest_pairs):
    problem = random_problem(seed, 4, density)
    codes = valid_codes(problem, 2)
    assume(codes)
    count = None if fewest_pairs else len(problem.demands) + (objective == "max-min")
    scores = [
        best_score(problem, sums, objective, mapping=mapping)[:count]
        for sums in codes
        for mapping in itertools.permutations(range(4))
    ]
    scenario = Scenario(problem, length=2, objective=objective)
    listed = optimal_designs(scenario, fewest_pairs=fewest_pairs)
    assert len(listed) * listed.translations == scores.count(max(scores))
    assert {score_of(scheme, objective)[:count] for scheme in listed} == {max(scores)}
