"""Exact bit error rates of the ML decoder, by numerical integration."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike
from scipy.special import erfc

from icpm.analysis import fading
from icpm.analysis.overlap import closest_distance, overlap_error_rates
from icpm.analysis.parities import parity_error_rates, parity_obstacle
from icpm.coding.problem import Demand
from icpm.errors import InputError
from icpm.phy.channel_model import SNR_RANGE_DB, ChannelModel
from icpm.phy.scheme import Scheme

MAX_EXACT_POINTS = 4096
#: Curves for fading are tabulated up to this snr·d²/4, a rate of 1e-23; past it, the closest
#: pairs set the slope.
_TABLE_EXPONENT = 50.0

#: An effective set up to congruence, as the bytes of its complex points [half, member].
Shape = bytes
Curve = Callable[[np.ndarray], np.ndarray]


def exact_obstacle(scheme: Scheme, model: ChannelModel) -> str | None:
    """Why there is no exact error rate, or None if there is one."""
    if model.doppler and model.tx_antennas > 1:
        return "with Doppler, the gains change within a space-time block"
    if scheme.symbols_per_codeword > 1:
        return parity_obstacle(scheme, model)
    if scheme.alphabet != 1 << scheme.bits_per_message:
        return f"messages of {scheme.alphabet} values are no whole number of bits"
    if scheme.code.label_count > MAX_EXACT_POINTS:
        return f"the constellation has more than {MAX_EXACT_POINTS} points"
    return None


def has_exact(scheme: Scheme, model: ChannelModel) -> bool:
    return exact_obstacle(scheme, model) is None


def exact_error_rates(
    scheme: Scheme,
    model: ChannelModel,
    snr_db: ArrayLike,
    demands: Sequence[Demand] | None = None,
) -> np.ndarray:
    """Bit error rates [demand, snr] at each Es/N0 in dB; for all demands unless told which.

    The rule is the true ML one, whose regions move with the instantaneous SNR. Congruent
    effective sets are integrated once, and remembered between calls.
    """
    _check(scheme, model)
    snrs = np.asarray(snr_db, float).reshape(-1)
    chosen = scheme.problem.demands if demands is None else demands
    rates = [_curve(scheme, model, demand)(snrs) for demand in chosen]
    return np.minimum(rates, 0.5).reshape(len(chosen), len(snrs))


def required_snr_db(scheme: Scheme, model: ChannelModel, rate: float) -> np.ndarray:
    """The Es/N0 in dB at which each demand's error rate is `rate`; NaN if it never is."""
    from scipy.optimize import brentq  # slow to import, and seldom needed

    def excess(snr_db: float, curve: Curve) -> float:
        return float(np.log(max(curve(np.array([snr_db]))[0], 1e-300) / rate))

    _check(scheme, model)
    low, high = SNR_RANGE_DB
    return np.array(
        [
            brentq(excess, low, high, (curve,), xtol=1e-4)
            if excess(low, curve) > 0 > excess(high, curve)
            else np.nan
            for curve in (_curve(scheme, model, demand) for demand in scheme.problem.demands)
        ]
    )


def _check(scheme: Scheme, model: ChannelModel) -> None:
    if obstacle := exact_obstacle(scheme, model):
        raise InputError(f"there is no exact error rate here, because {obstacle}; simulate it")


def _curve(scheme: Scheme, model: ChannelModel, demand: Demand) -> Curve:
    """One demand's error rate, as a function of Es/N0 in dB."""
    if scheme.symbols_per_codeword > 1:
        return lambda snr_db: parity_error_rates(scheme, model, snr_db, demand)
    shapes = Counter(_shape(halves[..., 0]) for halves in bit_partitions(scheme, demand))
    return lambda snr_db: np.average(
        [_shape_rates(shape, model, tuple(snr_db)) for shape in shapes], 0, list(shapes.values())
    )


def bit_partitions(scheme: Scheme, demand: Demand) -> np.ndarray:
    """Each effective set, split by each wanted bit: points [case, bit value, member, symbol]."""
    sets = scheme.effective_sets(demand)
    values = np.arange(scheme.alphabet)
    splits = [
        sets[:, np.argsort(values >> bit & 1, kind="stable")].reshape(len(sets), 2, -1)
        for bit in range(scheme.bits_per_message)
    ]
    return scheme.points_of(np.concatenate(splits))


def _shape(halves: np.ndarray) -> Shape:
    """The same bytes for all sets that differ only by a shift, turn, mirror or swap of halves."""
    centred = halves - halves.mean()
    radii = np.abs(centred)
    outermost = centred[radii > radii.max() - 1e-9]
    turned = centred * np.exp(-1j * np.angle(outermost))[:, None, None]
    poses = np.sort(np.concatenate([turned, turned.conj()]).round(12) + 0j)
    return min(pose.tobytes() for pose in np.concatenate([poses, poses[:, ::-1]]))


@lru_cache(maxsize=1 << 12)
def _shape_rates(shape: Shape, model: ChannelModel, snr_db: tuple[float, ...]) -> np.ndarray:
    halves = np.frombuffer(shape, np.complex128).reshape(2, -1)
    decay = closest_distance(halves) ** 2 / 4
    if halves.size == 2:
        return fading.average(lambda snr: _pair_rate(decay * snr), decay, model, np.array(snr_db))
    if model.fading == "awgn":
        return overlap_error_rates(halves, fading.mean_snr(model, np.array(snr_db)))
    return fading.average(_tabulated(shape), decay, model, np.array(snr_db))


def _pair_rate(exponent: np.ndarray) -> np.ndarray:
    """Q(d·√(snr/2)), the rate of two points alone, for the exponent snr·d²/4."""
    return erfc(np.sqrt(exponent)) / 2


@lru_cache(maxsize=1 << 12)
def _tabulated(shape: Shape) -> Curve:
    """The rate without fading, as a function of the linear SNR that is cheap to call.

    Its ratio to the rate of the closest pair varies slowly, and is interpolated on an axis that
    is linear in amplitude at low SNR and logarithmic at high SNR.
    """
    halves = np.frombuffer(shape, np.complex128).reshape(2, -1)
    decay = closest_distance(halves) ** 2 / 4
    spread = 2 * np.abs(halves).max()
    top = np.arcsinh(spread * np.sqrt(_TABLE_EXPONENT / max(decay, 1e-20)))

    def log_ratio(axis: np.ndarray) -> np.ndarray:
        snrs = (np.sinh(axis) / spread) ** 2
        return np.log(overlap_error_rates(halves, snrs) / _pair_rate(decay * snrs))

    fitted = Chebyshev.interpolate(log_ratio, int(top * (4 + top / 2)), [0, top])

    def rate(snrs: np.ndarray) -> np.ndarray:
        axis = np.minimum(np.arcsinh(spread * np.sqrt(snrs)), top)
        return np.exp(fitted(axis)) * _pair_rate(decay * snrs)

    return rate
