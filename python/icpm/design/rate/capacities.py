"""The capacities of subsets of one constellation, each computed once."""

from __future__ import annotations

import functools

import numpy as np

from icpm.analysis.set_information import Curve, information_curve
from icpm.design.budget import Budget
from icpm.design.mappings.symmetry import distinct_rows
from icpm.phy.channel_model import ChannelModel

# Fading is averaged over a table of about this many SNRs.
_FADING_WORK = 60
_MAX_REMEMBERED = 500_000


def symmetries(points: np.ndarray) -> np.ndarray:
    """The rotations and reflections that map the points onto themselves, as [symmetry, point]."""
    anchor, found = np.abs(points).argmax(), []
    for image in (points, points.conj()):
        for target in points[np.isclose(np.abs(points), np.abs(points[anchor]))]:
            apart = np.abs((image * target / image[anchor])[:, None] - points)
            if apart.min(axis=1).max() < 1e-9:
                found.append(apart.argmin(axis=1))
    return np.array(found)


class Capacities:
    """I(x; y | coset of the label) under many mappings at once.

    Mappings share most of their subsets of points, and symmetric subsets share one capacity.
    """

    def __init__(self, points: np.ndarray, channel: ChannelModel) -> None:
        self._points, self._channel = points, channel
        self._symmetries = symmetries(points)
        self._known: dict[tuple[bytes, float], float] = {}
        self._curve = functools.lru_cache(maxsize=20_000)(self._curve_of)

    def mean(
        self, cosets: np.ndarray, mappings: np.ndarray, snr_db: float, budget: Budget
    ) -> np.ndarray:
        """Bits for each of `mappings` [mapping, point], averaged over `cosets` [coset, member]."""
        if cosets.shape[1] == 1:
            return np.zeros(len(mappings))
        if len(self._known) > _MAX_REMEMBERED:
            self._known.clear()
        points = np.argsort(mappings, axis=1)[:, cosets].reshape(-1, cosets.shape[1])
        members = np.zeros((len(points), len(self._points)), bool)
        np.put_along_axis(members, points, True, axis=1)
        subsets, which = distinct_rows(np.packbits(members, axis=1))
        budget.spend(60 + members.size / 20 + len(subsets))
        bits = np.array([self._bits(subset.tobytes(), snr_db, budget) for subset in subsets])
        return bits[which].reshape(len(mappings), -1).mean(axis=1)

    def _bits(self, subset: bytes, snr_db: float, budget: Budget) -> float:
        if (subset, snr_db) not in self._known:
            members = self._members(subset)
            standard = min(map(bytes, np.packbits(members[self._symmetries], axis=1)))
            budget.spend(20 + self._symmetries.size / 200)
            if (standard, snr_db) not in self._known:
                self._known[standard, snr_db] = self._curve(standard)(snr_db)
                repeats = 1 if self._channel.fading == "awgn" else _FADING_WORK
                budget.spend(40 + repeats * (10 + 3 * int(members.sum())))
            self._known[subset, snr_db] = self._known[standard, snr_db]
        return self._known[subset, snr_db]

    def _members(self, subset: bytes) -> np.ndarray:
        return np.unpackbits(np.frombuffer(subset, np.uint8), count=len(self._points)).view(bool)

    def _curve_of(self, subset: bytes) -> Curve:
        return information_curve(self._points[None, self._members(subset), None], self._channel)
