"""`objective: rate` against a search of every code and mapping, from the definition."""

import functools
import itertools

import numpy as np
import pytest

import icpm
from icpm.analysis.distances import inter_set_distance
from icpm.analysis.information_kernels import plane_information
from icpm.design.rate import search
from icpm.phy.constellations import psk, qam

POSITIONS = np.array(list(itertools.permutations(range(8))))  # [mapping, label] → point
CHAIN = [(1, [2, 3]), (2, [3]), (3, [])]


def scenario(demands, snrs_db, **keys):
    receivers = [
        {"wants": wants, "knows": knows, "snr": snr_db}
        for (wants, knows), snr_db in zip(demands, snrs_db, strict=True)
    ]
    return {"messages": len(demands), "receivers": receivers, "objective": "rate"} | keys


def designed(source):
    design = icpm.find_design(source)
    return design, icpm.mutual_information(design).alone


@functools.cache
def subset_bits(modulation, snr_db):
    points = (psk(3) if modulation == "psk" else qam(3)) * 10 ** (snr_db / 20)
    subsets = [[k for k in range(8) if mask >> k & 1] for mask in range(1, 256)]
    return np.array([0, *(plane_information(points[subset]) for subset in subsets)])


def all_rates(demands, snrs_db, modulation):
    """[design, demand] for each decodable code of length 3, up to its basis, and each mapping."""
    words, seen, rates = np.arange(1 << len(demands)), set(), []
    parity = np.array([bin(word).count("1") % 2 for word in words])
    for a, b, c in itertools.combinations(words[1:], 3):
        span = frozenset([a, b, c, a ^ b, a ^ c, b ^ c, a ^ b ^ c])
        if a ^ b == c or span in seen:
            continue
        seen.add(span)
        labels = 4 * parity[words & a] + 2 * parity[words & b] + parity[words & c]

        def sets(known, labels=labels):
            mask = sum(1 << message - 1 for message in known)
            return {
                tuple(sorted(set(labels[words & mask == value]))) for value in set(words & mask)
            }

        def capacity(known, snr_db, sets=sets):
            masks = [(1 << POSITIONS[:, list(each)]).sum(axis=1) for each in sets(known)]
            return subset_bits(modulation, snr_db)[masks].mean(axis=0)

        if all(sets(knows) != sets([wants, *knows]) for wants, knows in demands):
            pairs = zip(demands, snrs_db, strict=True)
            rates.append([capacity(k, snr) - capacity([w, *k], snr) for (w, k), snr in pairs])
    return np.hstack(rates).T


def best(rates):
    for column in range(rates.shape[1]):
        rates = rates[rates[:, column] >= rates[:, column].max() - 1e-4]
    return rates[0]


@pytest.mark.parametrize("seed", range(6))
def test_against_brute_force(seed):
    random, modulation = np.random.default_rng(seed), ("psk", "qam")[seed % 2]
    knows = [[m for m in range(1, 5) if m != w and random.random() < 0.6] for w in range(1, 5)]
    knows[:2] = [sorted({2, *knows[0]}), sorted({1, *knows[1]})]  # so that three bits will do
    demands, snrs_db = list(enumerate(knows, 1)), random.integers(-3, 10, 4).tolist()
    rates = all_rates(demands, snrs_db, modulation)
    source = scenario(demands, snrs_db, length=3, modulation=modulation)
    design, found = designed(source)
    assert design.proven_optimal and found == pytest.approx(best(rates), abs=2e-4)
    design, found = designed(source | {"order": "max-min"})
    assert design.proven_optimal
    assert np.sort(found) == pytest.approx(best(np.sort(rates, axis=1)), abs=2e-4)


@pytest.mark.parametrize(
    ("snrs_db", "decoding", "symbols"),
    [
        ((0, 4, 9), "alone", 1.734),
        ((0, 4, 9), "successive", 1.386),
        ((-1.7, 2.3, 7.3), "alone", 2.220),
        ((-1.7, 2.3, 7.3), "successive", 1.703),
        ((6, 6, 6), "alone", 1.558),
    ],
)
def test_symbols_for_a_bit_of_three_files(cli, tmp_path, snrs_db, decoding, symbols):
    source = repr(scenario(CHAIN, snrs_db, order="max-min", decoding=decoding))
    report = cli("design", source, "--json", "-o", tmp_path / "pinned.yaml").json
    least = min(demand["mutual_information"][decoding] for demand in report["demands"])
    assert report["proven_optimal"] and 1 / least == pytest.approx(symbols, abs=1e-3)
    again = cli("design", tmp_path / "pinned.yaml", "--json").json
    assert again["proven_optimal"] and again["demands"] == report["demands"]


def test_the_local_search_finds_the_optimum_but_claims_no_proof(monkeypatch):
    monkeypatch.setattr(search, "listed_mappings", lambda *arguments: None)
    monkeypatch.setattr("icpm.design.budget.QUICK_WORK", 100_000)
    design, found = designed(scenario(CHAIN, (0, 4, 9), order="max-min"))
    assert 1 / found.min() == pytest.approx(1.734, abs=1e-3)
    assert not design.proven_optimal and design.gap.bound == pytest.approx(0.7215, abs=1e-4)


def test_sixteen_points_beat_the_design_for_distance(monkeypatch):
    monkeypatch.setattr("icpm.design.budget.QUICK_WORK", 200_000)
    by_distance = icpm.load_scenario("sudhakaran-3.1", objective="max-min", snr=3)
    by_rate = icpm.load_scenario("sudhakaran-3.1", objective="rate", order="max-min", snr=3)
    least = [icpm.mutual_information(each).alone.min() for each in (by_distance, by_rate)]
    assert least[1] > least[0] + 0.01


def test_a_pinned_mapping_is_judged(cli):
    source = repr(scenario(CHAIN, (0, 4, 9), order="max-min", code="x1, x2, x3", mapping="natural"))
    report = cli("design", source, "--json").json
    assert not report["proven_optimal"] and report["mapping"] == list(range(8))
    assert report["gap"]["bound"] == pytest.approx(1 / 1.734, abs=1e-3)


def test_floors_named_mappings_rotation_and_fading():
    source = scenario(CHAIN, (0, 4, 9), order="max-min")
    fixed = designed(source)[1].min()
    design, found = designed(source | {"rotation": "auto"})
    assert found.min() > fixed + 1e-3 and design.scheme.rotation > 0 and not design.proven_optimal
    design, found = designed(source | {"mapping": "gray", "channel": "rayleigh"})
    assert design.scheme.mapping == (0, 1, 3, 2, 6, 7, 5, 4) and found.min() < fixed
    source["receivers"][0]["floor"] = 2
    scheme = designed(source)[0].scheme
    assert inter_set_distance(scheme, scheme.problem.demands[0]) == pytest.approx(2)


def test_what_cannot_be_designed(cli):
    cli("design", "paul", "--objective", "rate").refused("Es/N0 of R1", "`snr`")
    cli("design", "paul", "--order", "max-min").refused("objective: rate")
    rate = ["--objective", "rate", "--snr", 5]
    cli("design", "paul", *rate, "--decoding", "successive").refused("order: max-min")
    cli("design", "tartu-open", *rate).refused("not for rate")
