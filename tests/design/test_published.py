"""The design figures of the papers, as recomputed from their definitions."""

import dataclasses

import pytest

from icpm import find_design, load_scenario, minrank, optimal_designs
from icpm.analysis.distances import inter_set_distance
from icpm.design.budget import Budget
from icpm.design.codes.row_spaces import RowSpaces

EXAMPLE_2_1 = {
    3: [1.8478, 1.4142, 1.4142, 0.7654, 0.7654],
    4: [1.9616, 1.4142, 0.7654, 0.3902, 0.3902],
    5: [1.9139, 1.4142, 0.7654, 0.3902, 0.1960],
}
EXAMPLE_2_2 = [2, 1.8478, 0.7654, 0.7654, 0.3902, 0.3902]
PAUL = {
    0: [1.8478, 1.4142, *[0.7654] * 4, 0.7654],
    15: [1.9319, 1.4142, *[1.0] * 4, 0.5176],
    30: [1.9829, 1.4142, *[1.2175] * 4, 0.2611],
}


def column(design, name, digits=4):
    return [round(getattr(figures, name), digits) for figures in design.demands]


def distances(scheme):
    return [round(inter_set_distance(scheme, demand), 4) for demand in scheme.problem.demands]


def without_mapping(name, **changes):
    return dataclasses.replace(load_scenario(name), mapping=None, **changes)


@pytest.mark.parametrize(
    "name, length",
    {
        "cycle-5": 3,
        "cycle-9": 5,
        "cycle-15": 8,
        "cycle-9-complement": 3,
        "petersen": 5,
        "petersen-complement": 3,
        "tartu-l": 4,
        "sudhakaran-2.1": 3,
        "sudhakaran-2.2": 4,
        **{f"mahesh-{number}": length for number, length in enumerate([4, 3, 4, 3, 2, 3], 1)},
    }.items(),
)
def test_minrank(name, length):
    found = minrank(name)
    assert found.length == found.lower_bound == length
    found.code.check(load_scenario(name).problem)


@pytest.mark.parametrize(
    "name, expected",
    [
        ("sudhakaran-2.1", EXAMPLE_2_1[3]),
        ("sudhakaran-2.2", EXAMPLE_2_2),
        ("sudhakaran-3.1", [2, 1.9616, 0.3902, 0.3902, 0.3902]),
    ],
)
def test_a_given_code_gets_the_optimal_mapping(name, expected):
    assert distances(without_mapping(name).scheme) == expected


@pytest.mark.parametrize("angle", PAUL)
def test_a_rotated_constellation_gets_the_optimal_mapping(angle):
    assert distances(without_mapping("paul", rotation=angle).scheme) == PAUL[angle]
    assert distances(load_scenario("paul", rotation=angle).scheme) == PAUL[angle]


def test_no_code_gets_a_shortest_one():
    assert distances(load_scenario("sudhakaran-2.1-open").scheme) == EXAMPLE_2_1[3]


def test_example_2_1_is_best_at_length_4():
    design = find_design(load_scenario("sudhakaran-2.1-open", length="best"))
    assert design.proven_optimal and design.scheme.code.length == 4
    assert {
        each.scheme.code.length: distances(each.scheme) for each in design.lengths
    } == EXAMPLE_2_1
    assert all(each.proven_optimal for each in design.lengths)
    assert column(design.lengths[0], "psk_icg_db", 2) == [19.49, 17.16, 17.16, 11.83, 11.83]


def test_example_2_1_counts():
    problem = load_scenario("sudhakaran-2.1").problem
    assert [len(RowSpaces(problem, length).listed(Budget())) for length in (3, 4)] == [6, 9]
    assert len(optimal_designs("sudhakaran-2.1", demands=1)) == 32
    assert len(optimal_designs("sudhakaran-2.1")) == 4
    for_r1 = optimal_designs("sudhakaran-2.1-open", demands=1)
    assert (len(for_r1.codes), len(for_r1.codes) * for_r1.bases) == (2, 56)
    for_all = optimal_designs("sudhakaran-2.1-open")
    assert len(for_all) * for_all.bases == 224
    assert all(distances(scheme) == EXAMPLE_2_1[3] for scheme in for_all)


def test_example_2_2():
    assert distances(load_scenario("sudhakaran-2.2", length=4).scheme) == EXAMPLE_2_2
    bounds = column(find_design("sudhakaran-2.2"), "inter_set_distance_bound")
    assert bounds == [2, 1.9616, 1.6629, 1.6629, 0.3902, 0.3902]
    left = [optimal_designs("sudhakaran-2.2", demands=count) for count in range(1, 7)]
    assert [len(each) for each in left] == [645120, 128, 24, 16, 16, 16]
    assert (0, 3, 14, 15) in {scheme.mapping[:4] for scheme in left[-1]}


@pytest.mark.parametrize(
    "name, squared",
    {
        "1": [16, 8, 8, 0.61, 0.61, 0.61, 0.61],
        "2": [12, 6, *[1.76] * 5],
        "3": [16, 4.94, 2.34, 2.34, 0.61, 0.61],
        "4": [6, *[1.76] * 5],
        "5": [8, 4, 4, 4],
        "5-length-3": [12, 6, 1.76, 1.76],
        "5-length-4": [16, 4.94, 2.34, 2.34],
        "6": [12, 6, 1.76, 1.76, 1.76],
        "6-length-4": [16, 8, 0.61, 0.61, 0.61],
        "6-length-5": [20, 8.05, 1.69, 0.76, 0.19],  # the paper has 0.19 for R3 and R4
    }.items(),
)
def test_mahesh_and_rajan(name, squared):
    design = find_design(f"mahesh-{name}", time_limit_s=200)
    length = design.scheme.code.length
    assert design.proven_optimal
    assert [round(length * each.minimum_distance**2, 2) for each in design.demands] == squared


def test_mahesh_and_rajan_table_1():
    design = find_design("mahesh-1")
    # The paper works from squared distances rounded to two decimals.
    assert column(design, "psk_sicg_db") == pytest.approx(
        [14.19, 11.19, 11.19, 0, 0, 0, 0], abs=0.02
    )
    absolute = [6.02, 3.01, 3.01, *[-8.16] * 4]
    assert column(design, "absolute_coding_gain_db") == pytest.approx(absolute, abs=0.02)
    assert column(design, "bandwidth_gain") == [2] * 7
    assert column(design, "effective_set_size") == [2, 4, 4, 16, 16, 16, 16]


def test_paul_and_rajan_counts():
    plain, rotated = optimal_designs("paul"), optimal_designs("paul-rotated-15")
    # The pairs are counted before the rotation, after which all 32 have equally many.
    fewest = {scheme.mapping for scheme in optimal_designs("paul", fewest_pairs=True)}
    fewest &= {scheme.mapping for scheme in rotated}
    assert [len(each) * plain.translations for each in (plain, rotated, fewest)] == [64, 32, 16]
    assert (0, 1, 3, 2, 5, 4, 6, 7) in fewest
