import collections
import random

import pytest

from icpm import Scheme
from icpm.analysis.distances import inter_set_distance
from icpm.analysis.gains import demand_figures
from icpm.coding.binary_code import BinaryCode
from support.brute_force import label_pairs, random_problem, valid_codes


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("modulation, rotation", [("psk", 0), ("psk", 7), ("qam", 0)])
def test_distances_follow_their_definitions(seed, modulation, rotation):
    problem, draw = random_problem(seed, 5, 0.7), random.Random(seed)
    sums, mapping = draw.choice(valid_codes(problem, 4)), draw.sample(range(16), 16)
    scheme = Scheme(problem, BinaryCode(5, sums), modulation, mapping, rotation)
    point = dict(zip(mapping, scheme.constellation, strict=True))
    rows = zip(problem.demands, demand_figures(scheme), label_pairs(problem, sums), strict=True)
    for demand, figures, (across, within) in rows:
        counted = collections.Counter(round(abs(point[a] - point[b]), 8) for a, b in across)
        spectrum = [(round(each, 8), pairs) for each, pairs in figures.distance_spectrum]
        assert spectrum == sorted(counted.items())
        assert figures.multiplicity == counted[min(counted)]
        assert inter_set_distance(scheme, demand) == pytest.approx(min(counted))
        assert figures.inter_set_distance <= figures.inter_set_distance_bound + 1e-12
        least = pytest.approx(min(abs(point[a] - point[b]) for a, b in within))
        assert figures.minimum_distance == least
