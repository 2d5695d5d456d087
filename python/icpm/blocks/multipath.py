"""The simulated air for a waveform's samples: echoes, interference and a cheap receiver."""

from __future__ import annotations

import numpy as np

from icpm.blocks.runtime import GroupBlock
from icpm.errors import check_integer, check_number
from icpm.files import PathLike
from icpm.phy.channel_model import SNR_RANGE_DB
from icpm.phy.multipath.channel import MultipathChannel
from icpm.phy.multipath.impairments import FrontEnd, Impairments
from icpm.phy.multipath.model import multipath_model
from icpm.phy.multipath.profiles import Numbers
from icpm.phy.random import MAX_SEED
from icpm.waveform.base import DEFAULT_LEVEL_DB, MAX_SPS


class multipath_channel(GroupBlock):
    """A tapped delay line for each antenna pair, then noise and a receiver's impairments.

    The paths come from `profile`, `delays` or `response`; with none of them the channel is flat.
    Rs, the symbol rate, is `sample_rate` over `sps`. The output depends on the seed, the name
    and the input, and not on the scheduler.

    Args:
        snr_db: Es/N0 at each receive antenna, in the mean over the fading; −100 to 200 dB.
        profile: "epa", "eva", "etu" or "tu6". None by default.
        sample_rate: Samples a second, which turns delays into samples. Default 1e6.
        delays: Your own paths, in seconds or as text such as "0, 200ns, 2sym". None by default.
        powers_db: The relative power of each of `delays`. All are equal by default.
        response: A CSV file of a measured impulse or frequency response. None by default.
        fading: "awgn" (the paths are fixed), "rayleigh" or "rician". By default Rician if there
            is a `k_factor`, Rayleigh for a profile, delays, Doppler or coherence, and else fixed.
        k_factor: Rician K, linear: the fixed power over all the scattered power. Default 1.
        doppler: The largest Doppler shift over Rs, up to 0.1. The default, 0, keeps one draw.
        coherence: Symbol periods after which the paths are drawn anew. Default 0, never.
        stbc: The transmitter's space-time code, for the number of inputs. Default "none".
        rx_antennas: The number of outputs, 1 to 8. Default 1.
        sps: The transmitter's samples a symbol period. Default 2.
        level_db: The transmitter's mean power, in dB of full scale. Default −12.
        phase_noise: The oscillator's linewidth at half power over Rs, up to 0.1. Default 0.
        iq_gain_db: The gain of Q over that of I, within ±10 dB. Default 0.
        iq_phase_deg: The error from quadrature, within ±45 degrees. Default 0.
        tone_db: A tone's power over the signal's mean power. None, the default, is no tone.
        tone_frequency: Its distance from the centre over Rs, within ±sps/2. Default 0.2.
        burst_db: The power of bursts of white noise over the signal's. None by default.
        burst_share: The share of the time that they take. Default 0.03.
        burst_length: Symbol periods in a burst. Default 100.
        seed: The same seed gives the same draw and noise. Default 0.
        name: Channels that differ in this or in `seed` are independent. Empty by default.

    Attributes:
        memory: Samples for which the response to an input sample lasts.

    Ports:
        In: complex samples for each transmit antenna, and the message port `snr`.
        Out: as many complex samples for each receive antenna.

    >>> air = icpm.multipath_channel(18, delays="0, 2sym", powers_db=[0, -6], fading="awgn")
    >>> abs(air.impulse_response()[:, 0, 0]).astype(float).round(2).tolist()
    [0.89, 0.0, 0.0, 0.0, 0.45]
    """

    def __init__(
        self,
        snr_db: float,
        profile: str | None = None,
        sample_rate: float = 1e6,
        *,
        delays: Numbers | None = None,
        powers_db: Numbers | None = None,
        response: PathLike | None = None,
        fading: str | None = None,
        k_factor: float | None = None,
        doppler: float = 0.0,
        coherence: int = 0,
        stbc: str = "none",
        rx_antennas: int = 1,
        sps: int = 2,
        level_db: float = DEFAULT_LEVEL_DB,
        phase_noise: float = Impairments.phase_noise,
        iq_gain_db: float = Impairments.iq_gain_db,
        iq_phase_deg: float = Impairments.iq_phase_deg,
        tone_db: float | None = None,
        tone_frequency: float = Impairments.tone_frequency,
        burst_db: float | None = None,
        burst_share: float = Impairments.burst_share,
        burst_length: float = Impairments.burst_length,
        seed: int = 0,
        name: str = "",
    ) -> None:
        sps = check_integer("sps", sps, 1, MAX_SPS)
        identity = check_integer("seed", seed, 0, MAX_SEED), str(name)
        self.model = multipath_model(
            sample_rate,
            sps,
            profile=profile,
            delays=delays,
            powers_db=powers_db,
            response=response,
            fading=fading,
            k_factor=k_factor,
            doppler=doppler,
            coherence=coherence,
            stbc=stbc,
            rx_antennas=rx_antennas,
        )
        self.impairments = Impairments(
            phase_noise=phase_noise,
            iq_gain_db=iq_gain_db,
            iq_phase_deg=iq_phase_deg,
            tone_db=tone_db,
            tone_frequency=tone_frequency,
            burst_db=burst_db,
            burst_share=burst_share,
            burst_length=burst_length,
        )
        self._paths = MultipathChannel(self.model, *identity)
        self._front_end = FrontEnd(self.impairments, sps, level_db, *identity)
        self.memory = self._paths.memory
        self.set_snr_db(snr_db)
        antennas, port = self.model.fading, (np.complex64, 1)
        self.process([np.zeros(1, np.complex64)] * antennas.tx_antennas)  # compiles the kernels
        super().__init__(
            "icpm_multipath_channel", [port] * antennas.tx_antennas, [port] * antennas.rx_antennas
        )
        self.add_control("snr", self.set_snr_db)

    def set_snr_db(self, snr_db: float) -> None:
        """Change Es/N0, in dB, also while running."""
        self._snr_db = check_number("snr_db", snr_db, *SNR_RANGE_DB)

    def impulse_response(self, position: int = 0) -> np.ndarray:
        """The true taps [lag, receive antenna, transmit antenna] at output sample `position`."""
        return self._paths.impulse_response(check_integer("position", position, 0, 1 << 56))

    def start(self) -> bool:
        self._paths.reset()
        return super().start()

    def process(self, inputs: list[np.ndarray]) -> np.ndarray:
        start = self._paths.position
        return self._front_end.apply(self._paths.propagate(inputs), self._snr_db, start)
