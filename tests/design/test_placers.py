"""The shortcuts of the large searches, against methods that take none."""

import itertools
import random

import numpy as np
import pytest
from pysat.solvers import Cadical195

from icpm.coding import gf2
from icpm.design.budget import Budget
from icpm.design.conflicts import Conflict, Need, essential
from icpm.design.mappings.crowding import overcrowded
from icpm.design.mappings.geometry import Geometry
from icpm.design.mappings.linear_placer import LinearPlacer, mapping_for_one
from icpm.design.mappings.placement import FreePlacer
from icpm.design.mappings.sat_placer import MappingFormula
from icpm.design.mappings.symmetry import equivalence_classes
from icpm.design.mappings.table_placer import TablePlacer, all_relabellings

SIGNALS = [("psk", 0.0), ("psk", 9.0), ("qam", 0.0)]


def random_conflict(draw, length):
    basis = gf2.Basis()
    rank = draw.randint(1, length)
    while len(basis) < rank:
        basis.add(draw.getrandbits(length))
    return Conflict.of(basis.vectors[0], basis.vectors[1:], whole_set=draw.random() < 0.2)


def borderline_needs(draw, geometry, place, count):
    """Yield lists of needs, tightening one at a time until `place` fails, as a search does."""
    held = []
    for _ in range(count):
        conflict = random_conflict(draw, geometry.length)
        bound = geometry.bound(conflict.size, not conflict.offset)
        for level in range(bound - draw.choice([0, 0, 1]), -1, -1):
            needs = (*held, Need(conflict, level))
            yield needs
            if (found := place(needs)) is not False:
                held = list(needs)
                break
    for need in [need for need in held if need.conflict.offset][:2]:
        while found is not False:
            pairs = int(geometry.profile(found).pairs_at(need.conflict, need.level)) - 1
            if pairs < 0:
                break
            needs = (*held, Need(need.conflict, need.level, pairs))
            yield needs
            before, found = found, place(needs)
            if found is False:
                held.append(Need(need.conflict, need.level, pairs + 1))
                found = before
                break


def meets(geometry, mapping, needs):
    for need in needs:
        levels = [
            geometry.levels[p, q]
            for p, q in itertools.combinations(range(geometry.size), 2)
            if mapping[p] ^ mapping[q] in need.conflict.differences
        ]
        if min(levels) < need.level:
            return False
        if need.pairs is not None and levels.count(need.level) > need.pairs:
            return False
    return True


@pytest.mark.parametrize("modulation, rotation", SIGNALS)
def test_the_solver_and_counting_agree_with_all_40320_mappings(modulation, rotation):
    geometry, draw = Geometry(modulation, 3, rotation), random.Random(1)
    table = TablePlacer(geometry, np.array(list(itertools.permutations(range(8)))))
    answers = []
    for _ in range(25):
        for needs in borderline_needs(draw, geometry, lambda n: table.place(n, Budget()), 3):
            answers.append(bool(table.meeting(needs).any()))
            formula = MappingFormula(geometry, essential(needs))
            assert formula.solve(Budget()) == answers[-1], needs
            if answers[-1]:
                assert meets(geometry, formula.mapping(), needs)
                assert not overcrowded(geometry, needs, Budget())
    assert 0.2 < np.mean(answers) < 0.8


def plainly_satisfiable(geometry, needs):
    """One clause for each way of breaking a need, with no symmetry broken but label 0's."""
    on = np.arange(1, geometry.size**2 + 1).reshape(geometry.size, -1)
    labels = np.arange(geometry.size)
    with Cadical195(bootstrap_with=[[1]]) as solver:
        for line in on.tolist() + on.T.tolist():
            solver.append_formula([line, *((-a, -b) for a, b in itertools.combinations(line, 2))])
        for need in needs:
            first, second = np.nonzero(geometry.levels < need.level)
            for difference in set(need.conflict.differences.tolist()) - {0}:
                pairs = np.stack([on[:, first], on[labels ^ difference][:, second]], axis=-1)
                solver.append_formula((-pairs).reshape(-1, 2).tolist())
        solver.conf_budget(3000)
        return solver.solve_limited()


@pytest.mark.parametrize("modulation, rotation", SIGNALS)
def test_sixteen_points_agree_with_a_plain_formula(modulation, rotation):
    geometry, draw = Geometry(modulation, 4, rotation), random.Random(2)
    placer, refuted = FreePlacer(geometry), 0

    def place(needs):
        return False if needs[-1].pairs is not None else placer.place(essential(needs), Budget())

    for _ in range(5):
        for needs in borderline_needs(draw, geometry, place, 3):
            if needs[-1].pairs is not None:
                break
            if (found := place(needs)) is False:
                assert plainly_satisfiable(geometry, needs) is not True, needs
                refuted += 1
            else:
                assert meets(geometry, found, needs)
                assert MappingFormula(geometry, essential(needs)).solve(Budget())
    assert refuted >= 5


@pytest.mark.parametrize("modulation, rotation", SIGNALS)
def test_the_linear_search_agrees_with_all_changes_of_basis(modulation, rotation):
    geometry, draw = Geometry(modulation, 3, rotation), random.Random(3)
    for _ in range(20):
        mapping = draw.sample(range(8), 8)
        table = TablePlacer(geometry, all_relabellings(mapping))
        assert len({tuple(each) for each in table.mappings}) == 168
        for needs in borderline_needs(draw, geometry, lambda n, t=table: t.place(n, Budget()), 3):
            found = LinearPlacer(geometry, mapping).place(needs, Budget())
            if found is False:
                assert not table.meeting(needs).any()
            else:
                assert (table.mappings[table.meeting(needs)] == found).all(axis=1).any()


@pytest.mark.parametrize("length", range(1, 9))
@pytest.mark.parametrize("turn", [0, 0.3])
def test_one_demand_reaches_its_bound_on_psk(length, turn):
    geometry, draw = Geometry("psk", length, turn * 360 / 2**length), random.Random(length)
    for _ in range(8):
        conflict = random_conflict(draw, length)
        level = geometry.profile(mapping_for_one(conflict, length)).level(conflict)
        assert level == geometry.bound(conflict.size, whole_set=not conflict.offset)


def test_codes_share_a_class_only_if_a_change_of_basis_links_them():
    colours = np.random.default_rng(0).integers(0, 3, (300, 8), dtype=np.int32)
    colours[:, 0] = 0
    bases = all_relabellings(range(8))
    orbits = [min(map(tuple, row[bases])) for row in colours]
    classes = equivalence_classes(colours).tolist()
    assert len(set(zip(classes, orbits, strict=True))) == len(set(classes)) < 150
