"""The SAT solvers that a `Formula` can use, behind one interface.

CaDiCaL comes with python-sat, which pip installs. Debian does not package that, so its users get
CryptoMiniSat. What one solver proves the other does too, but they may find different solutions.
"""

from __future__ import annotations

import importlib.util
from collections.abc import Sequence
from typing import Protocol

from icpm.errors import require

Clause = Sequence[int]

_WORK_PER_CONFLICT = 25
_WORK_PER_PROPAGATION = 0.2
_PROPAGATIONS_PER_CONFLICT = 200


class Solver(Protocol):
    """An incremental solver. `work` is its effort so far, in the units of a `Budget`."""

    work: float

    def add(self, clauses: list[Clause]) -> None: ...

    def solve(self, conflicts: int) -> bool | None:
        """Whether the clauses can be satisfied, or None if that takes more `conflicts`."""

    def true_variables(self) -> list[int]:
        """Those of the latest solution."""


class Cadical:
    def __init__(self) -> None:
        self._solver = require("pysat.solvers", "python-sat", "this search").Cadical195()
        self.work = 0.0

    def add(self, clauses: list[Clause]) -> None:
        self._solver.append_formula(clauses)

    def solve(self, conflicts: int) -> bool | None:
        self._solver.conf_budget(conflicts)
        answer: bool | None = self._solver.solve_limited()
        counts = self._solver.accum_stats()
        self.work = (
            _WORK_PER_CONFLICT * counts["conflicts"]
            + _WORK_PER_PROPAGATION * counts["propagations"]
        )
        return answer

    def true_variables(self) -> list[int]:
        return [literal for literal in self._solver.get_model() if literal > 0]


class CryptoMiniSat:
    def __init__(self) -> None:
        self._solver = require("pycryptosat", "pycryptosat", "this search").Solver()
        self._values: Sequence[bool | None] = ()
        self.work = 0.0

    def add(self, clauses: list[Clause]) -> None:
        self._solver.add_clauses(clauses)

    def solve(self, conflicts: int) -> bool | None:
        answer: bool | None
        answer, self._values = self._solver.solve(confl_limit=conflicts)
        # It reports no counts, so only a call that used all its conflicts has a known cost.
        if answer is None:
            per_conflict = _WORK_PER_CONFLICT + _WORK_PER_PROPAGATION * _PROPAGATIONS_PER_CONFLICT
            self.work += conflicts * per_conflict
        return answer

    def true_variables(self) -> list[int]:
        return [variable for variable, value in enumerate(self._values) if value]


def installed_solver() -> type[Solver]:
    """CaDiCaL, unless only CryptoMiniSat is installed."""
    if importlib.util.find_spec("pysat") is None and importlib.util.find_spec("pycryptosat"):
        return CryptoMiniSat
    return Cadical
