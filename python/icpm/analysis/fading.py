"""Averages over the SNR that the combiner delivers, Es/N0 · ‖H‖² / (antennas · rate).

‖H‖² is a scaled non-central χ² variable with two degrees of freedom a path.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import gammaln, ive

from icpm.phy.channel_model import ChannelModel

_NODES = 192
_DEVIATIONS = 6.0


def mean_snr(model: ChannelModel, snr_db: np.ndarray) -> np.ndarray:
    """The mean linear SNR after combining."""
    return 10 ** (snr_db / 10) * model.ostbc.symbol_energy * model.paths


def mean_exponential(model: ChannelModel, snr_db: np.ndarray, decay: np.ndarray) -> np.ndarray:
    """E exp(−decay·snr) in closed form; the arguments broadcast."""
    exponent = decay * mean_snr(model, snr_db) / model.paths
    scattered = exponent * model.scattered_power
    return np.exp(-model.paths * (np.log1p(scattered) + (exponent - scattered) / (1 + scattered)))


def average(
    rate: Callable[[np.ndarray], np.ndarray], decay: float, model: ChannelModel, snr_db: np.ndarray
) -> np.ndarray:
    """E rate(snr) at each Es/N0, for a function that falls about as exp(−decay·snr)."""
    if model.fading == "awgn":
        return rate(mean_snr(model, snr_db))
    # The variable is ‖H‖ over the deviation of one path. Times exp(−decay·snr), the density of H
    # is again Gaussian, which tells where to put the nodes however deep the fades that matter.
    unit = (mean_snr(model, snr_db) * model.scattered_power / model.paths)[:, None]
    line_of_sight = np.sqrt(model.paths * (model.k_factor or 0.0))
    variance = 1 / (1 + decay * unit)
    centre, deviation = line_of_sight * variance, np.sqrt(variance)
    low = np.maximum(centre - _DEVIATIONS * deviation, 0)
    width = centre + (np.sqrt(model.paths) + _DEVIATIONS) * deviation - low
    steps = (np.arange(_NODES) + 0.5) / _NODES
    norms = low + width * steps**2  # crowded towards 0, where a rate changes on many scales
    weights = np.exp(_log_density(norms, line_of_sight, model.paths)) * 2 * width * steps / _NODES
    return (rate(unit * norms**2) * weights).sum(axis=1)


def _log_density(norm: np.ndarray, line_of_sight: float, paths: int) -> np.ndarray:
    """Of the norm of `paths` CN(·, 1) gains whose means have the norm `line_of_sight`."""
    product = norm * line_of_sight
    large = np.maximum(product, 0.02)
    bessel = np.where(  # the series, where the Bessel function would underflow
        product < large,
        product**2 / paths - 2 * product - gammaln(paths),
        np.log(ive(paths - 1, 2 * large)) - (paths - 1) * np.log(large),
    )
    return np.log(2) + (2 * paths - 1) * np.log(norm) - (norm - line_of_sight) ** 2 + bessel
