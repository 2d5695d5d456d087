"""The description of a channel, shared by blocks, curves and designs."""

from __future__ import annotations

from dataclasses import dataclass

from icpm.coding.problem import SNR_RANGE_DB as SNR_RANGE_DB
from icpm.errors import InputError, check_choice, check_integer, check_number, refusal
from icpm.phy.ostbc import MAX_RX_ANTENNAS, STBC_NAMES, Ostbc, ostbc

FADINGS = ("awgn", "rayleigh", "rician")
MAX_DOPPLER = 0.1


def linear_snr(snr_db: object) -> float:
    return 10 ** (check_number("snr_db", snr_db, *SNR_RANGE_DB) / 10)


def as_channel(channel: object) -> ChannelModel:
    """A `channel` argument: the model itself, the name of a fading, or None for AWGN."""
    if isinstance(channel, ChannelModel):
        return channel
    if channel is None or isinstance(channel, str):
        return ChannelModel(check_choice("channel", channel or "awgn", FADINGS))
    raise refusal("channel", channel, "a ChannelModel, or one of " + ", ".join(FADINGS))


@dataclass(frozen=True)
class ChannelModel:
    """Flat fading between the antennas of a space-time code and one receiver's antennas.

    Every path has E|h|² = 1, and the receiver knows the gains.

    Args:
        fading: "awgn" (default), "rayleigh" or "rician".
        k_factor: The Rician K as a linear ratio, from 0 to 1e6; 1 if left out.
        stbc: The space-time block code, which sets the transmit antennas: "none" (default),
            "alamouti", or "ostbc3" to "ostbc8".
        rx_antennas: Antennas at each receiver, from 1 (default) to 8.
        doppler: The largest Doppler shift over the slot rate, up to 0.1. The gains then vary
            smoothly, with Clarke's spectrum. The default, 0, means block fading.
        coherence: For block fading, the slots under one fade. The default, 0, draws the gains
            anew for every space-time block.

    >>> print(ChannelModel("rician", k_factor=2, stbc="alamouti", rx_antennas=2))
    Rician K=2, Alamouti 2x2
    """

    fading: str = "awgn"
    k_factor: float | None = None
    stbc: str = "none"
    rx_antennas: int = 1
    doppler: float = 0.0
    coherence: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "fading", check_choice("fading", self.fading, FADINGS))
        if self.k_factor is None:
            object.__setattr__(self, "k_factor", float(self.fading == "rician"))
        checked = {
            "k_factor": check_number("k_factor", self.k_factor, 0, 1e6),
            "rx_antennas": check_integer("rx_antennas", self.rx_antennas, 1, MAX_RX_ANTENNAS),
            "stbc": check_choice("stbc", self.stbc, STBC_NAMES),
            "doppler": check_number("doppler", self.doppler, 0, MAX_DOPPLER),
            "coherence": check_integer("coherence", self.coherence, 0, 1 << 30),
        }
        for field, value in checked.items():
            object.__setattr__(self, field, value)
        if self.k_factor and self.fading != "rician":
            raise InputError(
                f"a K-factor means nothing for {self.fading}; give `fading=rician`, or drop "
                "`k_factor`",
                ("k_factor",),
            )
        if (self.doppler or self.coherence) and self.fading == "awgn":
            raise InputError(
                "awgn has no `doppler` or `coherence`; give `fading=rayleigh` or `fading=rician`"
            )
        if self.doppler and self.coherence:
            raise InputError("`doppler` and `coherence` are two models of fading; give only one")
        if self.coherence % self.ostbc.slots:
            raise InputError(
                f"a `coherence` of {self.coherence} slots splits the blocks of {self.stbc}; "
                f"give a multiple of {self.ostbc.slots}"
            )

    def __str__(self) -> str:
        names = {"awgn": "AWGN", "rayleigh": "Rayleigh", "rician": f"Rician K={self.k_factor:g}"}
        parts = [names[self.fading]]
        if self.paths > 1:
            code = {"none": "", "alamouti": "Alamouti "}.get(self.stbc, "OSTBC ")
            parts.append(f"{code}{self.tx_antennas}x{self.rx_antennas}")
        if self.doppler:
            parts.append(f"Doppler {self.doppler:g}")
        if self.coherence:
            parts.append(f"fades of {self.coherence} slots")
        return ", ".join(parts)

    @property
    def ostbc(self) -> Ostbc:
        return ostbc(self.stbc)

    @property
    def tx_antennas(self) -> int:
        return self.ostbc.antennas

    @property
    def paths(self) -> int:
        return self.tx_antennas * self.rx_antennas

    @property
    def fade_slots(self) -> int:
        """How many slots share one draw of block fading."""
        return self.coherence or self.ostbc.slots

    @property
    def scattered_power(self) -> float:
        """The random part of a path's unit power; the rest is line of sight."""
        return 0.0 if self.fading == "awgn" else 1 / (1 + (self.k_factor or 0.0))
