import itertools

import numpy as np
import pytest

from icpm import load_scenario
from icpm.coding.recovery import recovery_equations
from icpm.coding.trellis import build_trellis, least_weight
from support.families import all_messages, random_spread_scheme


def equations(name):
    scheme = load_scenario(name).scheme
    return [
        [str(each) for each in recovery_equations(scheme.code, scheme.problem, demand)]
        for demand in scheme.problem.demands
    ]


def test_l1_gives_the_equations_of_the_thesis():
    assert equations("tartu-l1") == [
        ["x1 = y1 + x2", "x1 = y2 + x3", "x1 = y4 + x2 + x4 + x5"],
        ["x2 = y1 + x1"],
        ["x3 = y2 + x1"],
        ["x4 = y4 + x1 + x2 + x5"],
        ["x5 = y3 + x6"],
        ["x6 = y3 + x5"],
    ]


def test_l_gives_the_first_receiver_one_way():
    assert equations("tartu-l")[0] == ["x1 = y1 + x2"]


def most_disjoint(masks):
    later = (
        [other for other in masks[i + 1 :] if not other & mask] for i, mask in enumerate(masks)
    )
    return max((1 + most_disjoint(rest) for rest in later), default=0)


@pytest.mark.parametrize("seed", range(30))
def test_equations_hold_share_no_bit_and_are_as_many_as_possible(seed):
    scheme = random_spread_scheme(np.random.default_rng(seed), 8, 3 + seed % 4)
    code, messages = scheme.code, all_messages(2, 8).astype(int)
    coded = code.bits(code.encode(messages)).T.astype(int)
    for demand in scheme.problem.demands:
        found = recovery_equations(code, scheme.problem, demand)
        for each in found:
            terms = [coded[y - 1] for y in each.coded] + [messages[x - 1] for x in each.known]
            np.testing.assert_array_equal(sum(terms) % 2, messages[demand.message - 1])
            assert set(each.known) <= set(demand.receiver.knows)
        assert all(set(a.coded).isdisjoint(b.coded) for a, b in itertools.combinations(found, 2))
        unknown = scheme.problem.unknown(demand.receiver)
        valid = [
            mask
            for mask in range(code.label_count)
            if all(
                (mask & code.rows[m - 1]).bit_count() % 2 == (m == demand.message) for m in unknown
            )
        ]
        assert len(found) == most_disjoint(valid)


@pytest.mark.parametrize("seed", range(30))
def test_the_trellis_finds_the_lightest_differences(seed):
    scheme = random_spread_scheme(np.random.default_rng(seed), 12, 4 + seed % 8)
    for demand in scheme.problem.demands:
        weights = [label.bit_count() for label in scheme.effective_sets(demand)[0, 1].tolist()]
        trellis = build_trellis(scheme.code, scheme.problem, demand)
        assert least_weight(trellis) == (min(weights), weights.count(min(weights)))
