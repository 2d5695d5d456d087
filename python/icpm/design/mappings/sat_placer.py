"""Meeting needs with any mapping at all, or proving that none does, by a SAT solver."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from icpm.design.conflicts import Conflict, Need
from icpm.design.mappings.crowding import arc_conflicts
from icpm.design.mappings.geometry import Geometry
from icpm.design.mappings.symmetry import precedences
from icpm.design.sat import Clause, Formula


def clause_estimate(geometry: Geometry, needs: tuple[Need, ...]) -> int:
    """About how large the formula would be."""
    size = geometry.size
    close = [int((geometry.levels[0] < need.level).sum()) for need in needs]
    apart = sum(count // (2 * need.conflict.size) for count, need in zip(close, needs, strict=True))
    return size**2 * (12 + 2 * len(needs) + apart)


class MappingFormula(Formula):
    """One variable for each label and point.

    Needs are stated on cosets ("this point holds a label of that half-set"), which takes far
    fewer clauses than on labels, and lets the solver learn about a whole coset at once.
    """

    def __init__(self, geometry: Geometry, needs: tuple[Need, ...]) -> None:
        super().__init__()
        self._geometry, self._needs = geometry, needs
        self._on = self.variables(geometry.size, geometry.size)
        self._holds: dict[tuple[int, ...], np.ndarray] = {(): self._on}
        self._exceeds: dict[tuple[Conflict, int], list[int]] = {}
        self.size = clause_estimate(geometry, needs)
        self.last = needs[-1] if needs else None

    def tighten(self, need: Need) -> None:
        """Replace the `last` need by a stricter one on the same conflict."""
        if self.last is not None and need != self.last:
            self.add(itertools.chain(self._apart(need, self.last.level), self._few_pairs(need)))
            self.size = clause_estimate(self._geometry, (*self._needs[:-1], need))
            self.last = need

    def mapping(self) -> np.ndarray:
        return self.model(self._on).argmax(axis=0)

    def clauses(self) -> Iterator[Clause]:
        for line in self._on.tolist() + self._on.T.tolist():
            yield line
            yield from self.at_most(line, 1)
        for need in self._needs:
            yield from self._cosets(need.conflict)
            yield from self._apart(need)
            yield from self._few_pairs(need)
        yield from self._label_symmetry()
        yield from self._arcs()

    def _cosets(self, conflict: Conflict) -> Iterator[Clause]:
        """Define `holds[label, point]`: the point has some label of this label's coset."""
        if conflict.basis in self._holds:
            return
        size = self._geometry.size
        cosets = np.argsort(conflict.classes(size), kind="stable").reshape(-1, conflict.size)
        holds = self._holds[conflict.basis] = np.zeros((size, size), int)
        for coset in cosets:
            holds[coset] = self.variables(size)
            for held, on in zip(holds[coset[0]].tolist(), self._on[coset].T.tolist(), strict=True):
                yield (-held, *on)
                yield from ((held, -each) for each in on)
        for line in holds[cosets[:, 0]].T.tolist():
            yield line
            yield from self.at_most(line, 1)

    def _clashes(self, conflict: Conflict, close: np.ndarray) -> np.ndarray:
        """Literals [pair of points, coset, 2], one of which holds unless the pair conflicts."""
        first, second = np.nonzero(np.triu(close))
        leaders = np.unique(conflict.classes(self._geometry.size))
        holds = self._holds[conflict.basis].T
        sides = holds[first][:, leaders], holds[second][:, leaders ^ conflict.offset]
        return -np.stack(sides, axis=-1)

    def _apart(self, need: Need, barred_below: int = 0) -> Iterator[Clause]:
        levels = self._geometry.levels
        clashes = self._clashes(need.conflict, (barred_below <= levels) & (levels < need.level))
        yield from clashes.reshape(-1, 2).tolist()

    def _few_pairs(self, need: Need) -> Iterator[Clause]:
        if need.pairs is None:
            return
        if (key := (need.conflict, need.level)) not in self._exceeds:
            clashes = self._clashes(need.conflict, self._geometry.levels == need.level)
            counted = self.variables(len(clashes)).tolist()
            for pair, literals in zip(counted, clashes.tolist(), strict=True):
                yield from ((pair, *both) for both in literals)
            clauses, self._exceeds[key] = self.counter(counted, need.pairs)
            yield from clauses
        yield from ((-literal,) for literal in self._exceeds[key][need.pairs :])

    def _label_symmetry(self) -> Iterator[Clause]:
        yield (int(self._on[0, 0]),)
        conflicts = [need.conflict for need in self._needs]
        for labels, later in precedences(conflicts, self._geometry.size).items():
            seen: tuple[int, ...] = ()
            for on in self._on.T.tolist():
                yield from ((-on[label], *seen) for label in sorted(later))
                now = self.variable()
                yield (-now, *seen, *(on[label] for label in labels if label not in later))
                seen = (now,)

    def _arcs(self) -> Iterator[Clause]:
        """At its bound, a demand's half-sets fill opposite arcs; turn one to start at point 0."""
        geometry = self._geometry
        tight = arc_conflicts(geometry, self._needs)
        points = np.arange(geometry.size)
        for rank, conflict in enumerate(sorted(tight, key=lambda each: -each.size)):
            holds = self._holds[conflict.basis]
            leaders = np.unique(conflict.classes(geometry.size))
            equals = [np.roll(holds[leaders ^ conflict.offset], geometry.size // 2, axis=1)]
            if rank == 0 and conflict.size > 1:
                equals.append(holds[leaders][:, points - points % conflict.size])
            for equal in equals:
                pairs = np.stack([holds[leaders], -equal], axis=-1)[holds[leaders] != equal]
                yield from pairs.tolist() + (-pairs).tolist()
