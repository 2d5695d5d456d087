"""The link that a plan is made for, and what it takes from a receiver's Es/N0.

The figures here were measured with benchmarks/plan_link.py.
"""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from icpm.analysis import fading
from icpm.errors import InputError, check_number
from icpm.phy.channel_model import ChannelModel
from icpm.transport.settings import LinkSettings
from icpm.waveform.base import Waveform
from icpm.waveform.ofdm.layout import layout_for
from icpm.waveform.ofdm.modulator import TAIL_PERIODS
from icpm.waveform.ofdm.waveform import Ofdm
from icpm.waveform.registry import make_waveform
from icpm.waveform.single_carrier import format2_layout
from icpm.waveform.single_carrier.waveform import SingleCarrier

DEFAULT_MARGIN_DB = 0.5
DEFAULT_SYMBOL_RATE = 5e5
#: The pace of fading that is given without one.
DEFAULT_DOPPLER = 1e-4
MIN_COHERENCE = 100_000


class _Costs(NamedTuple):
    """What a waveform costs.

    Attributes:
        estimation_db: For estimating a steady channel.
        short_frame_db: More in a short frame, times that frame's symbols.
        tracking_db: More under fading.
        lock_db: The Es/N0 at which one header in 400 is lost.
        lock_slope: The decades by which that share falls with each further dB.
        most_doppler: The fastest fading that it follows, over the symbol rate.
    """

    estimation_db: float
    short_frame_db: float
    tracking_db: float
    lock_db: float
    lock_slope: float
    most_doppler: float


# By single carrier's pilots, or "ofdm".
_COSTS = {
    "normal": _Costs(0.15, 300, 0.5, -2.0, 1.0, 3e-4),
    "sparse": _Costs(0.25, 600, 0.5, -1.5, 1.0, 1e-5),
    "dense": _Costs(0.15, 200, 0.5, -4.0, 1.0, 1e-3),
    "ofdm": _Costs(0.2, 1200, 1.0, -1.3, 1.4, 3e-4),
}
_LOSS_AT_LOCK = 1 / 400
_SMALL_FFT_DB = 0.2
# OFDM's tracking leaves an error of about this times the Doppler shift, relative to the signal.
_OFDM_ERROR_PER_DOPPLER = 1000
# Dense pilots always pay below the first Es/N0, by the frames that they save, and never from
# the second on.
_DENSE_BELOW_DB, _NORMAL_FROM_DB = -1.0, 2.0
_OFDM_BANDWIDTH = 1.35
# After single carrier's closing preamble, to within a few periods.
_CLOSING_SILENCE = 68


@dataclass(frozen=True)
class PlannedLink:
    """What a plan's airtime and margins hold for.

    Attributes:
        waveform: With its settings.
        channel: The fading and the antennas, the same for all receivers.
        margin_db: How far below its stated Es/N0 each receiver must still decode.
        symbol_rate: Rs in Hz, which only turns symbols into seconds.
    """

    waveform: Waveform = field(default_factory=SingleCarrier)
    channel: ChannelModel = field(default_factory=ChannelModel)
    margin_db: float = DEFAULT_MARGIN_DB
    symbol_rate: float = DEFAULT_SYMBOL_RATE

    def __post_init__(self) -> None:
        object.__setattr__(self, "margin_db", check_number("margin_db", self.margin_db, 0, 40))
        rate = check_number("symbol_rate", self.symbol_rate, 1e-3, 1e12)
        object.__setattr__(self, "symbol_rate", rate)
        channel = self.channel
        if 0 < channel.coherence < MIN_COHERENCE:
            raise InputError(
                f"a receiver loses each frame in which the channel jumps, so a plan needs a "
                f"`coherence` of {MIN_COHERENCE} or more; for smooth fading give `doppler`"
            )
        if channel.fading != "awgn" and not (channel.doppler or channel.coherence):
            object.__setattr__(self, "channel", replace(channel, doppler=DEFAULT_DOPPLER))

    def __str__(self) -> str:
        waveform: Any = self.waveform
        if isinstance(waveform, Ofdm):
            name = f"OFDM (FFT {waveform.fft_size}, guard {waveform.guard})"
        else:
            name = f"single carrier ({waveform.pilots} pilots)"
        return f"{name}, {self.channel}, margin {self.margin_db:g} dB"

    @property
    def waveform_settings(self) -> dict[str, Any]:
        waveform: Any = self.waveform
        return {"waveform": waveform.name, **asdict(waveform)}

    def sent_with(self, given: LinkSettings) -> LinkSettings:
        """The settings of a transmitter: this link's, but for those that are `given`."""
        planned = {"stbc": self.channel.stbc, **self.waveform_settings}
        if given.waveform not in (None, self.waveform.name):
            planned = {"stbc": self.channel.stbc}
        return replace(given, **{k: v for k, v in planned.items() if getattr(given, k) is None})

    def is_kept_by(self, given: LinkSettings) -> bool:
        """Whether a transmitter with the settings `given` sends on this link."""
        sent = self.sent_with(given)
        return (sent.make_waveform(), sent.ostbc) == (self.waveform, self.channel.ostbc)

    @cached_property
    def _costs(self) -> _Costs:
        return _COSTS[self.waveform_settings.get("pilots", self.waveform.name)]

    @cached_property
    def _doppler_scale(self) -> float:
        """How much further apart the pilots are than with one antenna and the default settings."""
        slots = self.channel.ostbc.slots
        if isinstance(self.waveform, Ofdm):
            return slots * max(1, self.waveform.fft_size / 256)
        return max(1, slots / 2)

    @property
    def most_doppler(self) -> float:
        """The fastest fading that the waveform follows, over the symbol rate."""
        return self._costs.most_doppler / self._doppler_scale

    def decoder_snrs_db(self, snrs_db: np.ndarray) -> np.ndarray:
        """The mean Es/N0 of the symbols that a decoder gets, at receivers of these Es/N0."""
        channel, costs = self.channel, self._costs
        loss_db = costs.estimation_db + (channel.fading != "awgn") * costs.tracking_db
        error = 0.0
        if isinstance(self.waveform, Ofdm):
            size, guard = self.waveform.fft_size, self.waveform.guard
            # The power is spread over more than Rs, and small FFTs have few pilots.
            carriers = layout_for(size, guard, channel.tx_antennas).columns - 1
            loss_db += 10 * math.log10(carriers / size) + (size < 256) * _SMALL_FFT_DB
            error = (_OFDM_ERROR_PER_DOPPLER * channel.doppler * self._doppler_scale) ** 2
        noise = 1 / fading.mean_snr(channel, snrs_db - loss_db)
        return -10 * np.log10(noise + error * channel.scattered_power)

    @cached_property
    def closing_symbols(self) -> float:
        """What ends a transmission, so that a live receiver can finish the last frame."""
        if isinstance(self.waveform, Ofdm):
            return TAIL_PERIODS
        layout = format2_layout.layout_for(self.channel.ostbc, self.waveform.settings, 1000)
        return layout.preamble_slots + _CLOSING_SILENCE

    def short_frame_db(self, symbols: int) -> float:
        """The further loss in a frame of so few payload symbols."""
        return min(self._costs.short_frame_db / symbols, 2.0)

    @property
    def least_snr_db(self) -> float:
        """The Es/N0 below which too many frames are not found."""
        return self._costs.lock_db - 0.5

    def frame_loss(self, snr_db: np.ndarray) -> np.ndarray:
        """The share of frames whose header is lost."""
        decades = self._costs.lock_slope * (self._costs.lock_db - snr_db)
        return _LOSS_AT_LOCK * 10 ** decades.clip(-20, 2.6)

    def capacities(self, snrs_db: np.ndarray) -> np.ndarray:
        """Shannon's limit in bits a period of 1/Rs, with this band and space-time code."""
        band = _OFDM_BANDWIDTH if isinstance(self.waveform, Ofdm) else 1.0
        bits = fading.average(lambda snr: np.log2(1 + snr / band), 0, self.channel, snrs_db)
        return band * self.channel.ostbc.rate * bits


def possible_links(
    link: PlannedLink,
    weakest_db: float,
    waveform: str | None,
    pilots: str | None,
    **settings: int | None,
) -> list[PlannedLink]:
    """`link` with the waveform of these settings. If those leave single carrier's pilots open, they
    are dense where that is needed, and both are returned where it depends on the files.
    """
    name = SingleCarrier.name if waveform is None else waveform
    chosen = replace(link, waveform=make_waveform(name, pilots=pilots, **settings))
    is_too_fast = link.channel.doppler > chosen.most_doppler
    is_weak = weakest_db - link.margin_db < _DENSE_BELOW_DB
    if chosen.waveform == SingleCarrier() and pilots is None:
        dense = replace(link, waveform=SingleCarrier("dense"))
        if is_weak or is_too_fast:
            chosen = dense
        elif weakest_db < _NORMAL_FROM_DB:
            return [chosen, dense]
    if link.channel.doppler > chosen.most_doppler:
        raise InputError(
            f"`doppler` is {link.channel.doppler:g}, and this waveform follows fading only up to "
            f"{chosen.most_doppler:g}; use a higher symbol rate, or single carrier's dense pilots"
        )
    return [chosen]
