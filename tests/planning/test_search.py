"""The parts of the search, against brute force and the published figures."""

import itertools

import numpy as np
import pytest

import icpm
from icpm.analysis.information import Information
from icpm.analysis.rates import successive_rate
from icpm.fec.thresholds import required_information
from icpm.planning.bounds import lower_bound
from icpm.planning.labellings import GRAY_QAM
from icpm.planning.search.clique_kernel import heaviest_clique
from icpm.planning.streams import group_files
from support.plans import THREE, random_scenario


@pytest.mark.parametrize("seed", range(20))
def test_the_heaviest_clique_is_that_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    colours = rng.integers(6, size=11)
    audiences = (1 << colours).astype(np.uint64)
    knowers = (rng.integers(64, size=11) | rng.integers(64, size=11)).astype(np.uint64) & ~audiences
    weights = rng.random(11)

    def is_clique(members):
        pairs = itertools.permutations(members, 2)
        return all(audiences[first] & knowers[second] for first, second in pairs)

    subsets = (c for size in range(6) for c in itertools.combinations(range(1, 11), size))
    best = max(weights[[0, *others]].sum() for others in subsets if is_clique([0, *others]))
    order = np.argsort(-weights).astype(np.int32)
    found = heaviest_clique(0, order, weights, audiences, knowers, colours, 10**6)
    assert is_clique(found) and 0 in found
    assert weights[found].sum() == pytest.approx(best)


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_is_that_of_the_best_acyclic_demands(seed):
    scenario = random_scenario(seed, most_receivers=4, shared=seed % 2)
    receivers, sizes = scenario["receivers"], scenario["sizes"]
    capacities = np.log2(1 + 10 ** (np.array([each["snr"] for each in receivers]) / 10))
    best = 0
    for order in itertools.permutations(range(len(receivers))):
        for count in range(1, len(order) + 1):
            closed, decoded = set(), set()
            for index in order[:count]:
                decoded |= set(receivers[index]["wants"]) - closed
                closed |= set(receivers[index]["knows"])
            bits = 8 * sum(sizes[message - 1] for message in decoded)
            best = max(best, bits / capacities[list(order[:count])].max())
    groups = group_files(sizes, *([each[key] for each in receivers] for key in ("wants", "knows")))
    assert lower_bound(groups, capacities) == pytest.approx(best)


@pytest.mark.parametrize(("snrs", "bound"), [([0, 4, 9], 1.104), ([6, 6, 6], 1.295)])
def test_the_bound_of_the_three_receivers(snrs, bound):
    plan = icpm.make_plan(THREE, snr_db=snrs, sizes=10_000, baseline="unicast")
    assert plan.lower_bound / 80_000 == pytest.approx(bound, abs=5e-4)


def test_gray_qam_levels_add_up_to_the_constellation():
    for labelling in GRAY_QAM:
        bits = 2 * labelling.levels
        code = [f"x{message}" for message in range(1, bits + 1)]
        scenario = {"messages": bits, "receivers": [{"wants": [1]}], "code": code}
        scheme = icpm.load_scenario(scenario, modulation="qam", mapping="gray").scheme
        table = labelling.information(11.2)
        chain = sum(table[level, (1 << level) - 1] for level in range(labelling.levels))
        assert 2 * chain == pytest.approx(Information(scheme).remaining([], 11.2), abs=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_every_rate_is_within_what_the_finished_scheme_carries(seed):
    """Judged from each phase's Scheme, by code that knows nothing of levels or layers."""
    plan = icpm.make_plan(random_scenario(seed, (50_000, 90_000), 4), margin_db=1)
    assert plan.saving > 0
    for phase in plan.schedule.phases:
        scheme, fec = phase.coded.scheme, phase.coded.fec
        messages, width = range(1, scheme.problem.messages + 1), scheme.bits_per_message
        needed = [width * required_information(fec.rate(m), fec.length, 1e-3) for m in messages]
        information = Information(scheme)
        for demand in scheme.problem.demands:
            snr_db = plan.problem.receiver(demand.receiver.name).snr_db - 1
            carried = successive_rate(information, demand, needed, snr_db, sums=False)
            assert carried >= needed[demand.message - 1]
