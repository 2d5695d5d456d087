"""The codes that may still be optimal, grouped so that each question is asked only once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from icpm.design.budget import Budget
from icpm.design.codes.label_sets import LabelSets
from icpm.design.conflicts import Decoding
from icpm.design.mappings.symmetry import distinct_rows, equivalence_classes
from icpm.design.search.criteria import Criterion


class CodeClasses:
    """Equivalence classes of codes, by what they ask of a mapping.

    Each difference of two labels gets a *colour*: a number for what the criteria so far require of
    it. Codes whose colours agree, after a change of basis if `relabel` allows one, stand or fall
    together. `complete` stays true while no code has been dropped without a proof.
    """

    def __init__(
        self, rows: np.ndarray, demands: Sequence[Decoding], labels: int, relabel: bool
    ) -> None:
        self.rows, self.complete = rows, True
        self._demands, self._relabel = demands, relabel
        self._sets = LabelSets(labels.bit_length() - 1)
        self._colours = np.zeros((len(rows), labels), np.int32)
        self._conflicting = np.zeros((len(rows), labels), bool)

    def select_criterion(self, criterion: Criterion, budget: Budget) -> np.ndarray:
        """Turn to a criterion. Returns for each code the largest |D| among its demands."""
        self._conflicting = np.zeros(self._colours.shape, bool)
        sizes = np.ones(len(self.rows), int)
        for place in criterion.demands:
            if budget.watch.expired():
                break
            wanted, interfering = self._demands[place]
            offsets, generators = self.rows[:, wanted], self.rows[:, interfering]
            inside = self._sets.cosets(offsets, generators, budget)
            sizes = np.maximum(sizes, inside.sum(axis=1))
            if criterion.whole_set:
                inside |= self._sets.cosets(0 * offsets, generators, budget)
            self._conflicting |= inside
        return sizes

    def keep(self, merits: np.ndarray, least: float) -> np.ndarray:
        """Drop the codes whose merit is below `least`, and return the merits of the others."""
        kept = merits >= least
        self.rows, self._colours = self.rows[kept], self._colours[kept]
        self._conflicting = self._conflicting[kept]
        return merits[kept]

    def classes(self, budget: Budget) -> tuple[np.ndarray, np.ndarray]:
        """The first code of each class, in order, and the class of each code."""
        if len(self.rows) < 2:
            return np.arange(len(self.rows)), np.arange(len(self.rows))
        colours = 2 * self._colours + self._conflicting
        budget.spend(300 + colours.size / 10)
        numbers = equivalence_classes(colours) if self._relabel else distinct_rows(colours)[1]
        _, first, inverse = np.unique(numbers, return_index=True, return_inverse=True)
        leaders = np.sort(first)
        return leaders, np.searchsorted(leaders, first[inverse])

    def fix(self, criterion: Criterion, level: int, best: np.ndarray) -> None:
        """Hold the criterion at `level` from now on, and put the code `best` first."""
        if criterion.measure == "pairs":
            self.distinguish()
        else:
            self._colours = np.maximum(self._colours, self._conflicting * np.int32(level))
        order = np.argsort((self.rows != best).any(axis=1), kind="stable")
        self.rows, self._colours = self.rows[order], self._colours[order]

    def distinguish(self) -> None:
        """From now on, tell codes apart by the present criterion's conflicts as well."""
        colours = 2 * self._colours + self._conflicting
        self._colours = np.searchsorted(np.unique(colours), colours).astype(np.int32)
