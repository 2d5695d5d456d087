"""Meeting needs by a change of basis under one fixed mapping.

Under the natural mapping this reaches a small but rich family of mappings, at any size.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from icpm.coding import gf2
from icpm.design.budget import Budget
from icpm.design.conflicts import Conflict, Need, required_levels
from icpm.design.mappings.geometry import Geometry


def mapping_for_one(conflict: Conflict, length: int) -> np.ndarray:
    """A mapping that takes one conflict to its bound on PSK: opposite arcs, or an even spread."""
    low, high = (conflict.basis, (conflict.offset,)) if conflict.offset else ((), conflict.basis)
    basis = gf2.Basis([*low, *high])
    middle = [1 << bit for bit in range(length) if basis.add(1 << bit)]
    return gf2.span([*low, *middle, *high])


class LinearPlacer:
    """Backtracking with forward checking, which maps the most constrained label first."""

    def __init__(self, geometry: Geometry, mapping: Sequence[int]) -> None:
        self._mapping = np.array(mapping)
        self._profile = geometry.profile(self._mapping)
        self._labels = np.arange(geometry.size)

    def place(
        self, needs: tuple[Need, ...], budget: Budget, cheap_only: bool = False
    ) -> np.ndarray | bool | None:
        """A mapping; False if no change of basis will do; None if the budget ran out."""
        required, offered = required_levels(needs, len(self._labels)), self._profile.levels
        if (np.sort(required) > np.sort(offered)).any():
            return False
        fits = required[:, None] <= offered
        fits[:, 0] = False
        zero = np.zeros(1, int)
        counted = [need for need in needs if need.pairs is not None]
        images = self._extend(zero, zero, self._labels, fits, counted, budget)
        if images is None:
            return None if budget.exhausted else False
        return np.argsort(images)[self._mapping]

    def _extend(
        self,
        span: np.ndarray,
        images: np.ndarray,
        leaders: np.ndarray,
        fits: np.ndarray,
        counted: list[Need],
        budget: Budget,
    ) -> np.ndarray | None:
        """The image of every label, given the `images` of those in `span`.

        `leaders` holds the least label of each coset of the span, and `fits[i, z]` says whether
        all of coset i is far enough if its leader goes to z.
        """
        if any(self._pairs(need, span, images) > (need.pairs or 0) for need in counted):
            return None
        if len(leaders) == 1:
            return images[np.argsort(span)]
        chosen = 1 + int(fits[1:].sum(axis=1).argmin())
        label = leaders[chosen]
        kept = np.flatnonzero(leaders < leaders ^ label)
        partners = fits[np.searchsorted(leaders, leaders[kept] ^ label)]
        choices = np.flatnonzero(fits[chosen])
        # The tightest fit first, to leave the roomy differences for those that need them.
        for image in choices[np.argsort(self._profile.levels[choices], kind="stable")]:
            budget.spend(40 * (1 + len(counted)) + fits.size / 400)
            if budget.exhausted:
                break
            found = self._extend(
                np.concatenate([span, span ^ label]),
                np.concatenate([images, images ^ image]),
                leaders[kept],
                fits[kept] & partners[:, self._labels ^ image],
                counted,
                budget,
            )
            if found is not None:
                return found
        return None

    def _pairs(self, need: Need, span: np.ndarray, images: np.ndarray) -> int:
        conflicting = np.zeros(len(self._labels), bool)
        conflicting[need.conflict.differences] = True
        placed = images[conflicting[span]]
        return int(self._profile.pairs[placed][self._profile.levels[placed] == need.level].sum())
