"""The exact error rate that symbols with known, unequal SNRs should have."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from icpm.analysis.exact import exact_error_rates, has_exact
from icpm.phy.channel_model import ChannelModel
from icpm.phy.scheme import Scheme

_LOWEST_DB, _HIGHEST_DB, _BINS_PER_DB = -30, 60, 20
SNR_BINS = (_HIGHEST_DB - _LOWEST_DB) * _BINS_PER_DB
_BIN_DB = _LOWEST_DB + (np.arange(SNR_BINS) + 0.5) / _BINS_PER_DB
_MERGED_BINS = 5
# Stands for a rate that is too small for a float, so that it has a logarithm.
_TINY = 1e-300


def count_snrs(snrs: np.ndarray) -> np.ndarray:
    """How many of the linear `snrs` lie in each of SNR_BINS bins of 0.05 dB."""
    db = 10 * np.log10(np.fmax(snrs, np.float32(1e-10)))
    bins = np.clip((db - _LOWEST_DB) * _BINS_PER_DB, 0, SNR_BINS - 1).astype(np.intp)
    return np.bincount(bins, minlength=SNR_BINS)


def describe_snrs(snr_counts: np.ndarray) -> dict[str, list[float]]:
    """The counts in bins of 0.25 dB, as lists that are short enough for a stream tag."""
    merged = snr_counts.reshape(-1, _MERGED_BINS).sum(axis=1)
    used = np.flatnonzero(merged)
    centres = _BIN_DB[used * _MERGED_BINS + _MERGED_BINS // 2]
    return {"snrs_db": centres.round(3).tolist(), "shares": (merged[used] / merged.sum()).tolist()}


def described_counts(snrs_db: list[float], shares: list[float]) -> np.ndarray:
    """The reverse, but for a factor."""
    edges = _LOWEST_DB, _HIGHEST_DB
    return np.histogram(snrs_db, SNR_BINS, edges, weights=shares)[0]


def predicted_rates(scheme: Scheme, snr_counts: np.ndarray) -> np.ndarray | None:
    """Each demand's uncoded ML error rate, averaged over the SNRs that `count_snrs` counted.

    It is None if the scheme has no exact rate. The symbols of one codeword are taken to share
    their SNR.

    >>> scheme = icpm.load_scenario("sudhakaran-2.1").scheme
    >>> round(float(predicted_rates(scheme, count_snrs(np.array([1.0, 4.0])))[0]), 2)
    0.05
    """
    used = np.flatnonzero(snr_counts)
    if not (len(used) and has_exact(scheme, ChannelModel())):
        return None
    # Rates are integrated at whole decibels. Their logarithm is nearly linear in the linear SNR.
    floors = np.floor(_BIN_DB[used])
    grid = np.union1d(floors, floors + 1)
    table = np.array([_log_rates(scheme, snr_db) for snr_db in grid.tolist()]).T
    rates = np.exp([np.interp(10 ** (_BIN_DB[used] / 10), 10 ** (grid / 10), row) for row in table])
    mean = np.average(rates, axis=1, weights=snr_counts[used])
    return np.where(mean > 10 * _TINY, mean, 0.0)


@lru_cache(maxsize=1 << 12)
def _log_rates(scheme: Scheme, snr_db: float) -> np.ndarray:
    return np.log(np.maximum(exact_error_rates(scheme, ChannelModel(), snr_db)[:, 0], _TINY))
