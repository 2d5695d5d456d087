"""The description of a channel with echoes, in samples."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from icpm.errors import InputError, check_number
from icpm.files import PathLike
from icpm.phy.channel_model import ChannelModel
from icpm.phy.multipath.profiles import DelayProfile, Numbers, custom_profile, standard_profile
from icpm.phy.multipath.response_file import read_response

MAX_DELAY_SAMPLES = 16_384
#: So many of a measured response's strongest taps carry its scattered power.
_MAX_SCATTERED_TAPS = 32
#: In symbol periods: the rms delay spread past which a carrier with no equaliser suffers, and
#: OFDM's default guard.
_FLAT_SPREAD = 0.05
_GUARD = 32


@dataclass(frozen=True, eq=False)
class MultipathModel:
    """A tapped delay line for each antenna pair, whose mean power gain is 1.

    Attributes:
        name: What a user calls the paths.
        fading: The antennas, and the kind and pace of the fading, counted in symbol periods.
        sps: Samples in a symbol period.
        delays: Of each path, in samples.
        fixed: The part of the gains that never fades, [path, receive, transmit antenna].
        scattered: The mean power of each path's Rayleigh part.
    """

    name: str
    fading: ChannelModel
    sps: int
    delays: np.ndarray
    fixed: np.ndarray
    scattered: np.ndarray

    def __str__(self) -> str:
        if not self.name:
            return str(self.fading)
        fading = str(self.fading).replace("AWGN", "no fading")
        if self.fading.fading != "awgn" and self.is_static:
            fading += ", one draw"
        return f"{self.name}, {fading}, rms delay spread {self.delay_spread:.2f} symbol periods"

    @property
    def is_static(self) -> bool:
        """Whether the gains stay as they are for ever."""
        return not (self.fading.doppler or self.fading.coherence)

    @property
    def powers(self) -> np.ndarray:
        """Each path's share of the mean power."""
        powers = np.mean(np.abs(self.fixed) ** 2, axis=(1, 2)) + self.scattered
        return np.asarray(powers / powers.sum())

    @property
    def delay_spread(self) -> float:
        """The root mean square delay spread, in symbol periods, as the signal's band sees it."""
        # By Parseval's theorem, the moments of the delays are means over frequency.
        plain = _in_band(self.delays, self.fixed, self.sps)
        weighted = _in_band(self.delays, self.fixed * self.delays[:, None, None], self.sps)
        power = np.mean(np.abs(plain) ** 2) + self.scattered.sum()
        mean = (np.mean(weighted * plain.conj()).real + self.scattered @ self.delays) / power
        square = (np.mean(np.abs(weighted) ** 2) + self.scattered @ self.delays**2) / power
        return math.sqrt(max(square - mean**2, 0)) / self.sps

    @property
    def excess_delay(self) -> float:
        """The symbol periods that hold all the power but 1% at each end."""
        first, last = np.searchsorted(np.cumsum(self.powers), [0.01, 0.99])
        return float(self.delays[last] - self.delays[first]) / self.sps

    def warning(self, waveform: str) -> str | None:
        """Why a "single-carrier" or "ofdm" signal may not get through these echoes, or None."""
        if waveform == "single-carrier" and self.delay_spread > _FLAT_SPREAD:
            return "a single carrier has no equaliser for these echoes; send with `waveform=ofdm`"
        if waveform == "ofdm" and self.excess_delay > _GUARD:
            return (
                f"the echoes last {self.excess_delay:.0f} symbol periods, past the default guard "
                f"of {_GUARD}; send with a longer guard, or at a lower rate"
            )
        return None


def multipath_model(
    sample_rate: float,
    sps: int,
    *,
    profile: str | None = None,
    delays: Numbers | None = None,
    powers_db: Numbers | None = None,
    response: PathLike | None = None,
    fading: str | None = None,
    k_factor: float | None = None,
    doppler: float = 0.0,
    coherence: int = 0,
    stbc: str = "none",
    rx_antennas: int = 1,
) -> MultipathModel:
    """The model that the arguments of `icpm.multipath_channel` describe.

    >>> print(multipath_model(10e6, 2, profile="etu"))
    ETU, Rayleigh, one draw, rms delay spread 4.95 symbol periods
    """
    sample_rate = check_number("sample_rate", sample_rate, 1, 1e12)
    if sum(source is not None for source in (profile, delays, response)) > 1:
        raise InputError("`profile`, `delays` and `response` each give the paths; keep one")
    if powers_db is not None and delays is None:
        raise InputError("`powers_db` needs `delays`; give a delay for each power")
    if fading is None:
        fades = profile is not None or delays is not None or doppler or coherence
        fading = "rician" if k_factor is not None else "rayleigh" if fades else "awgn"
    flat = ChannelModel(fading, k_factor, stbc, rx_antennas, doppler, coherence)
    if response is not None:
        return _measured_model(response, flat, sample_rate, sps)
    if profile is not None:
        paths = standard_profile(profile)
    elif delays is not None:
        paths = custom_profile(delays, powers_db, sample_rate / sps)
    else:
        paths = DelayProfile("", np.zeros(1), np.ones(1))
    return _profile_model(paths, flat, sample_rate, sps)


def _profile_model(
    paths: DelayProfile, flat: ChannelModel, sample_rate: float, sps: int
) -> MultipathModel:
    order = np.argsort(paths.delays_s, kind="stable")
    delays, powers = _checked(paths.delays_s[order] * sample_rate), paths.powers[order]
    fixed = np.zeros((len(delays), flat.rx_antennas, flat.tx_antennas), complex)
    if flat.fading == "awgn":
        fixed[:] = np.sqrt(powers)[:, None, None]
    else:  # the line of sight arrives first
        fixed[0] = math.sqrt(1 - flat.scattered_power)
    return MultipathModel(paths.name, flat, sps, delays, fixed, powers * flat.scattered_power)


def _measured_model(
    path: PathLike, flat: ChannelModel, sample_rate: float, sps: int
) -> MultipathModel:
    measured = read_response(path)
    delays, gains = measured.paths(sample_rate, flat.rx_antennas, flat.tx_antennas)
    # Instruments have their own units. The mean gain over the signal's band, ±Rs/2, becomes 1.
    fixed = gains / np.sqrt(np.mean(np.abs(_in_band(_checked(delays), gains, sps)) ** 2))
    model = MultipathModel(measured.name, flat, sps, delays, fixed, np.zeros(len(delays)))
    powers = model.powers
    powers[np.argsort(powers)[:-_MAX_SCATTERED_TAPS]] = 0
    share = flat.scattered_power
    return replace(
        model, fixed=fixed * math.sqrt(1 - share), scattered=powers * share / powers.sum()
    )


def _in_band(delays: np.ndarray, gains: np.ndarray, sps: int) -> np.ndarray:
    """The frequency response [frequency, ...] of these paths from −Rs/2 to Rs/2."""
    band = (np.arange(257) - 128) / (257 * sps)
    return np.tensordot(np.exp(-2j * np.pi * np.outer(band, delays)), gains, 1)


def _checked(delays: np.ndarray) -> np.ndarray:
    if delays[-1] > MAX_DELAY_SAMPLES:
        raise InputError(
            f"the last path is {delays[-1]:.3g} samples late, past the limit of "
            f"{MAX_DELAY_SAMPLES}; check the unit of the delays, and `sample_rate`"
        )
    return delays
