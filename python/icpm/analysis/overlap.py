"""The error rate of the ML choice between two halves of a set of points, in Gaussian noise.

Let f0 and f1 be the sums of the likelihoods of each half. The ML rule picks the larger, so it
errs with probability ∫ min(f0, f1) / (number of points), whatever shape its regions take.

The plane is scaled so that the noise is CN(0, 1), and covered with square tiles wherever both
halves are in reach. On a tile, f0 and f1 are matrix products, because a Gaussian is separable.
The trapezoid rule is all but exact for Gaussians; its only error comes from the kink along the
decision boundary, and that is subtracted wherever a grid line crosses it.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

_STEP = 0.125
_CELLS = 24
_TILE = _STEP * _CELLS
_TILES_AT_ONCE = 96
#: Mass this many nepers below that of the closest pair is left out.
_NEGLIGIBLE = 13.0
#: Past this value of snr·d²/4 the rate is below 1e-280, and counts as 0.
_UNDERFLOW = 645.0
# Each factor of a likelihood is raised by _LIFT nepers and floored at −_LIFT, so that products
# span the whole range of a float and are never subnormal, which is slow.
_LIFT = 345.0


def closest_distance(halves: np.ndarray) -> float:
    """The least distance between the two rows of `halves`."""
    return float(np.abs(halves[0, :, None] - halves[1]).min())


def overlap_error_rates(halves: np.ndarray, snrs: np.ndarray) -> np.ndarray:
    """The ML error rate at each of the linear `snrs`, for complex points [half, member]."""
    exponents = snrs * closest_distance(halves) ** 2 / 4
    scales = np.sqrt(snrs)
    reaches = np.sqrt(exponents + _NEGLIGIBLE + np.log(halves.size))
    trees = [KDTree(np.column_stack([half.real, half.imag])) for half in halves]
    owners, centres = _cover(trees, scales, reaches, np.flatnonzero(exponents < _UNDERFLOW))
    masses = np.zeros(len(snrs))
    for start in range(0, len(owners), _TILES_AT_ONCE):
        owner, centre = (each[start : start + _TILES_AT_ONCE] for each in (owners, centres))
        f0, f1 = (_likelihoods(tree, centre, scales[owner], reaches[owner]) for tree in trees)
        np.add.at(masses, owner, _sum_of_minimum(f0, f1))
    return masses * np.exp(-2 * _LIFT) * _STEP**2 / (np.pi * halves.size)


def _cover(
    trees: list[KDTree], scales: np.ndarray, reaches: np.ndarray, owners: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The tiles within reach of both halves, by quartering: each one's SNR index and centre."""
    radius = max(np.abs(tree.data).max() for tree in trees)
    extent = 2 * np.max((radius * scales + reaches)[owners], initial=_TILE)
    side = _TILE * 2 ** np.ceil(np.log2(extent / _TILE))
    centres = np.zeros((len(owners), 2))
    quarters = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 2
    while side > _TILE and len(owners):
        side /= 2
        owners = np.repeat(owners, 4)
        centres = (centres[:, None] + side * quarters).reshape(-1, 2)
        scale = scales[owners]
        farther = np.maximum(*(tree.query(centres / scale[:, None])[0] for tree in trees))
        near = farther * scale <= reaches[owners] + side / np.sqrt(2)
        owners, centres = owners[near], centres[near]
    return owners, centres


def _likelihoods(
    tree: KDTree, centres: np.ndarray, scales: np.ndarray, reaches: np.ndarray
) -> np.ndarray:
    """Σ exp(−|y − s|²), lifted, on [tile, x, y]. The last row and column are the neighbours'."""
    points = tree.data[None]
    if tree.n > 4:
        unscaled, radii = centres / scales[:, None], (reaches + _TILE) / scales
        count = tree.query_ball_point(unscaled, radii, return_length=True).max()
        if count < tree.n:
            points = tree.data[tree.query(unscaled, range(1, count + 1))[1]]
    offsets = centres[:, None] - points * scales[:, None, None]
    grid = (np.arange(_CELLS + 1) - (_CELLS - 1) / 2) * _STEP
    along_i, along_q = (
        np.exp(np.maximum(_LIFT - (offsets[..., axis, None] + grid) ** 2, -_LIFT))
        for axis in range(2)
    )
    return along_i.transpose(0, 2, 1) @ along_q


def _sum_of_minimum(f0: np.ndarray, f1: np.ndarray) -> np.ndarray:
    """∫ min(f0, f1) over each tile, in units of one cell."""
    total = np.minimum(f0, f1)[:, :-1, :-1].sum(axis=(1, 2))
    ones = f1 > f0
    row = f0.shape[2]
    for along, beside, following in ((row, 1, ones[:, 1:, :-1]), (1, row, ones[:, :-1, 1:])):
        crossed = np.zeros_like(ones)
        np.not_equal(ones[:, :-1, :-1], following, out=crossed[:, :-1, :-1])
        cells = np.flatnonzero(crossed)
        corners = cells + np.array([[0], [along], [beside]])
        excess = _crease_excess(np.log(f0.take(corners)), np.log(f1.take(corners)))
        total -= np.bincount(cells // row**2, excess, len(total))
    return total


def _crease_excess(log0: np.ndarray, log1: np.ndarray) -> np.ndarray:
    """How far the sum along a grid line exceeds the integral, where it crosses the boundary.

    The rows hold log f before the crossing, after it, and on the next line. A boundary is met by
    the lines of both directions, which share the correction by the squares of its normal.
    """
    llr = log1 - log0
    along, beside = llr[1] - llr[0], llr[2] - llr[0]
    with np.errstate(invalid="ignore"):  # 0/0 where the two halves differ only by rounding
        share = np.nan_to_num(along**2 / (along**2 + beside**2))
        place = np.nan_to_num(-llr[0] / along)
    rise, fall = np.where(along < 0, log0, log1), np.where(along < 0, log1, log0)
    height = np.exp(rise[0] + place * (rise[1] - rise[0]))
    flanks = _flank_excess(rise[1] - rise[0], place) + _flank_excess(fall[0] - fall[1], 1 - place)
    return share * height * flanks


def _flank_excess(decay: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Σ exp(−decay·(first + n)) over n ≥ 0, less the integral of exp(−decay·t) over t ≥ 0."""
    decay = np.where(np.abs(decay) < 1e-7, 1e-7, decay)
    return -np.exp(-decay * first) / np.expm1(-decay) - 1 / decay
