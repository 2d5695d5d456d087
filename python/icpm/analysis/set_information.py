"""The constellation-constrained capacity of sets of signal points, over AWGN and fading."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy.special import j0, ndtri

from icpm.analysis import fading
from icpm.analysis.information_kernels import plane_information, sampled_equivocation
from icpm.errors import InputError
from icpm.phy.channel_model import ChannelModel

#: Bits as a function of Es/N0 in dB.
Curve = Callable[[float], float]

# Fading is averaged over a table of the AWGN curve, below which information is linear in SNR.
_TABLE_DB = np.arange(-36.0, 150.0)
_SAMPLES = 1 << 14
#: The most codewords in a set whose symbols depend on each other.
MAX_SAMPLED_SET = 4096


def information_curve(sets: np.ndarray, channel: ChannelModel) -> Curve:
    """I(x; y | the set) in bits a codeword, for complex `sets` [set, member, symbol].

    The sets are the cosets of one subgroup of labels, all points are equally likely, and the
    receiver knows the fading. One symbol, or independent symbols, are integrated to 1e-4 bit.
    Symbols that depend on each other take quasi-Monte Carlo, which is good to about 0.01 bit.

    >>> bpsk = np.array([1, -1], complex).reshape(1, 2, 1)
    >>> round(information_curve(bpsk, ChannelModel())(0.0), 4)
    0.7215
    """
    members, symbols = sets.shape[1:]
    if members == 1:
        return lambda snr_db: 0.0
    if symbols == 1:
        parts = [_one_symbol(sets[:, :, 0], channel)]
    elif math.prod(len(np.unique(column)) for column in sets[0].T) == members:
        parts = [_one_symbol(_distinct(sets[:, :, index]), channel) for index in range(symbols)]
    else:
        parts = [_several_symbols(sets, channel)]

    @functools.lru_cache(maxsize=256)
    def curve(snr_db: float) -> float:
        return min(max(sum(part(snr_db) for part in parts), 0.0), math.log2(members))

    return curve


def _distinct(sets: np.ndarray) -> np.ndarray:
    """The different sets [set, member] among these, each without its repeated points."""
    repeats = sets.shape[1] // len(np.unique(sets[0]))
    return np.unique(np.sort(sets, axis=1)[:, ::repeats], axis=0)


def _one_symbol(sets: np.ndarray, channel: ChannelModel) -> Curve:
    def at_snr(snr: float) -> float:
        return sum(map(plane_information, sets * math.sqrt(snr))) / len(sets)

    if sets.shape[1] == 1:
        return lambda snr_db: 0.0
    if channel.fading == "awgn":
        return lambda snr_db: at_snr(float(fading.mean_snr(channel, np.asarray(snr_db))))
    tabulated = _tabulate(at_snr, math.log2(sets.shape[1]))
    return lambda snr_db: float(fading.average(tabulated, 0, channel, np.array([snr_db]))[0])


def _tabulate(at_snr: Callable[[float], float], most: float) -> Callable[[np.ndarray], np.ndarray]:
    """A spline through the AWGN curve, from where it is linear to where it reaches `most`."""
    from scipy.interpolate import CubicSpline  # slow to import, and only fading needs it

    values: list[float] = []
    for snr_db in _TABLE_DB:
        values.append(at_snr(10 ** (snr_db / 10)))
        if values[-1] > most - 1e-7:
            break
    known_db = _TABLE_DB[: len(values)]
    spline = CubicSpline(known_db, values)
    lowest, highest = 10 ** (known_db[[0, -1]] / 10)
    return lambda snr: spline(10 * np.log10(snr.clip(lowest, highest))) * (snr / lowest).clip(0, 1)


def _several_symbols(sets: np.ndarray, channel: ChannelModel) -> Curve:
    count, members, symbols = sets.shape
    if members > MAX_SAMPLED_SET:
        raise InputError(
            f"a receiver sees {members} codewords of {symbols} symbols, and mutual information is "
            f"computed only up to {MAX_SAMPLED_SET}; use a shorter code or a smaller ring"
        )
    picks, fades, noise = _samples(symbols, channel)
    sent = (picks * count * members).astype(np.int64)
    coordinates = np.ascontiguousarray(sets).view(np.float64)

    def curve(snr_db: float) -> float:
        amplitudes = fades * math.sqrt(10 ** (snr_db / 10) * channel.ostbc.symbol_energy)
        return math.log2(members) - sampled_equivocation(coordinates, sent, amplitudes, noise)

    return curve


@functools.lru_cache(maxsize=4)
def _samples(symbols: int, channel: ChannelModel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fixed samples: which point is sent, from 0 to 1, and ‖H‖ and the noise on each axis."""
    from scipy.stats import qmc  # slow to import, and only codewords of several symbols need it

    paths = 0 if channel.fading == "awgn" else channel.paths
    sobol = qmc.Sobol(2 + 2 * symbols * (1 + paths), seed=0).random(_SAMPLES)
    uniform = sobol.clip(1e-9, 1 - 1e-9)
    normal = ndtri(uniform[:, 2:]) / math.sqrt(2)
    noise = np.ascontiguousarray(normal[:, : 2 * symbols])
    if paths:
        scattered = np.ascontiguousarray(normal[:, 2 * symbols :]).view(np.complex128)
        norms = _fade_norms(scattered.reshape(_SAMPLES, paths, symbols), uniform[:, 1], channel)
    else:
        norms = np.full((_SAMPLES, symbols), math.sqrt(channel.paths))
    return uniform[:, 0], norms.repeat(2, axis=1), noise


def _fade_norms(scattered: np.ndarray, places: np.ndarray, channel: ChannelModel) -> np.ndarray:
    """‖H‖ [sample, symbol], from independent CN(0, 1) draws [sample, path, fade].

    Which symbols of a codeword share a fade depends on where it starts, which `places` picks.
    """
    code, symbols = channel.ostbc, scattered.shape[2]
    if channel.doppler:  # Clarke's correlation between the space-time blocks
        lags = np.subtract.outer(np.arange(symbols), np.arange(symbols)) * code.slots
        powers, vectors = np.linalg.eigh(j0(2 * np.pi * channel.doppler * lags))
        scattered = scattered @ (vectors * np.sqrt(powers.clip(0))).T[::-1]
    gains = math.sqrt(1 - channel.scattered_power) + math.sqrt(channel.scattered_power) * scattered
    per_fade = channel.fade_slots // code.slots * code.symbols
    step = math.gcd(per_fade, symbols)
    starts = (places * (per_fade // step)).astype(np.int64) * step
    fade_of_symbol = (starts[:, None] + np.arange(symbols)) // per_fade
    return np.take_along_axis(np.linalg.norm(gains, axis=1), fade_of_symbol, axis=1)
