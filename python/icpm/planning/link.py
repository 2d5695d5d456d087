"""The link that a plan is made for, and what it takes from a receiver's Es/N0.

The figures here were measured with benchmarks/plan_link.py.
"""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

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
MAX_DOPPLER = 1e-3
MIN_COHERENCE = 100_000

# By single carrier's pilots, or "ofdm": the dB that estimating the channel costs; what it costs
# more in a short frame, times that frame's symbols; and the Es/N0 at which 1 header in 400 is lost.
_ESTIMATION_DB = {"normal": 0.15, "sparse": 0.25, "dense": 0.15, "ofdm": 0.2}
_SHORT_FRAME_DB = {"normal": 300, "sparse": 600, "dense": 200, "ofdm": 1200}
_LOCK_DB = {"normal": -2.0, "sparse": -1.5, "dense": -4.0, "ofdm": -1.0}
_LOSS_AT_LOCK = 1 / 400
_SMALL_FFT_DB = 0.2
_TRACKING_DB = 0.5
# Below this Es/N0, dense pilots cost less than the frames that they save.
_DENSE_BELOW_DB = -1.0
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
        if channel.doppler > MAX_DOPPLER:
            raise InputError(
                f"`doppler` is {channel.doppler:g}, and plans are made for up to {MAX_DOPPLER:g}; "
                "use a higher symbol rate"
            )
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
    def _kind(self) -> str:
        return self.waveform_settings.get("pilots", self.waveform.name)

    @cached_property
    def loss_db(self) -> float:
        """From a receiver's Es/N0 to that of the symbols that its decoder gets."""
        loss = _ESTIMATION_DB[self._kind] + (self.channel.fading != "awgn") * _TRACKING_DB
        if isinstance(self.waveform, Ofdm):
            size, guard = self.waveform.fft_size, self.waveform.guard
            # The power is spread over more than Rs, and small FFTs have few pilots.
            carriers = layout_for(size, guard, self.channel.tx_antennas).columns - 1
            loss += 10 * math.log10(carriers / size) + (size < 256) * _SMALL_FFT_DB
        return loss - 10 * math.log10(fading.mean_snr(self.channel, np.zeros(1))[0])

    @cached_property
    def closing_symbols(self) -> float:
        """What ends a transmission, so that a live receiver can finish the last frame."""
        if isinstance(self.waveform, Ofdm):
            return TAIL_PERIODS
        layout = format2_layout.layout_for(self.channel.ostbc, self.waveform.settings, 1000)
        return layout.preamble_slots + _CLOSING_SILENCE

    def short_frame_db(self, symbols: int) -> float:
        """The further loss in a frame of so few payload symbols."""
        return min(_SHORT_FRAME_DB[self._kind] / symbols, 2.0)

    @property
    def least_snr_db(self) -> float:
        """The Es/N0 below which too many frames are not found."""
        return _LOCK_DB[self._kind] - 0.5

    def frame_loss(self, snr_db: np.ndarray) -> np.ndarray:
        """The share of frames whose header is lost, which falls tenfold with each dB."""
        return _LOSS_AT_LOCK * 10 ** (_LOCK_DB[self._kind] - snr_db).clip(-20, 2.6)

    def capacities(self, snrs_db: np.ndarray) -> np.ndarray:
        """Shannon's limit in bits a period of 1/Rs, with this band and space-time code."""
        band = _OFDM_BANDWIDTH if isinstance(self.waveform, Ofdm) else 1.0
        bits = fading.average(lambda snr: np.log2(1 + snr / band), 0, self.channel, snrs_db)
        return band * self.channel.ostbc.rate * bits


def choose_waveform(
    weakest_db: float, waveform: str | None, pilots: str | None, **settings: int | None
) -> Waveform:
    """The waveform of these settings. Single carrier gets dense pilots where it needs them."""
    name = SingleCarrier.name if waveform is None else waveform
    if name == SingleCarrier.name and pilots is None and weakest_db < _DENSE_BELOW_DB:
        pilots = "dense"
    return make_waveform(name, pilots=pilots, **settings)
