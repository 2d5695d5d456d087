"""Both solvers behind `Formula`, against brute force and the pigeonhole principle."""

import itertools
import sys

import numpy as np
import pytest

import icpm
from icpm.design import sat, sat_solvers
from icpm.design.budget import Budget
from icpm.design.sat_solvers import Cadical, CryptoMiniSat


@pytest.fixture(params=[Cadical, CryptoMiniSat])
def solver(request, monkeypatch):
    monkeypatch.setattr(sat, "installed_solver", lambda: request.param)
    return request.param


class Listed(sat.Formula):
    def __init__(self, clauses):
        super().__init__()
        self._listed = clauses

    def clauses(self):
        return self._listed


def holds(values, clause):
    """For each row of truth values, whether it satisfies the clause."""
    return np.any([values[..., abs(each) - 1] == (each > 0) for each in clause], axis=0)


def test_a_growing_formula_agrees_with_brute_force(solver):
    generator = np.random.default_rng(0)
    for _ in range(10):
        left = np.array(list(itertools.product([False, True], repeat=10)))
        formula, clauses = Listed([]), []
        variables = formula.variables(10)
        while len(left):
            chosen = generator.choice(variables, 3, replace=False) * generator.choice([-1, 1], 3)
            clauses.append(chosen.tolist())
            formula.add(clauses[-1:])
            left = left[holds(left, clauses[-1])]
            assert formula.solve(Budget()) == bool(len(left))
            assert not len(left) or all(holds(formula.model(variables), each) for each in clauses)


def test_a_proof_is_carried_on_in_slices_that_each_cost_work(solver):
    holes = np.arange(1, 8 * 7 + 1).reshape(8, 7)
    pairs = [pair for hole in (-holes.T).tolist() for pair in itertools.combinations(hole, 2)]
    search = solver()
    search.add([*holes.tolist(), *pairs])
    assert search.solve(50) is None
    assert search.work >= 50
    answers = (search.solve(500) for _ in range(1000))
    assert next(answer for answer in answers if answer is not None) is False


@pytest.mark.parametrize(("name", "length"), [("petersen", 5), ("cycle-9", 5)])
def test_either_proves_the_minrank(solver, name, length):
    result = icpm.minrank(name)
    assert (result.length, result.proven_optimal) == (length, True)


def test_cadical_is_preferred(monkeypatch):
    assert sat_solvers.installed_solver() is Cadical
    monkeypatch.setitem(sys.modules, "pysat", None)
    assert sat_solvers.installed_solver() is CryptoMiniSat
