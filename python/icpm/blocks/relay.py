"""The flowgraphs of the link's commands: a straight chain, and a simulated channel to put in it."""

from __future__ import annotations

import itertools
import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from gnuradio import channels, gr

from icpm.blocks.channel import channel
from icpm.blocks.runtime import Hierarchy, connect_ports
from icpm.errors import check_number
from icpm.phy.channel_model import ChannelModel
from icpm.waveform.base import check_sps


def chain(*blocks: Any) -> Any:
    """A flowgraph in which each block feeds all inputs of the next."""
    flowgraph = gr.top_block()
    for source, target in itertools.pairwise(blocks):
        connect_ports(flowgraph, source, target, target.input_signature().min_streams())
    return flowgraph


class SampleChannel(Hierarchy):
    """A ChannelModel for pulse-shaped samples of mean power `level_db`, with a receiver's offsets.

    `snr_db` is Es/N0, `frequency_offset` is in cycles a symbol, and the model's Doppler shift
    and coherence are also counted in symbols.
    """

    def __init__(
        self,
        model: ChannelModel,
        snr_db: float,
        sps: int,
        level_db: float,
        frequency_offset: float = 0.0,
        clock_error_ppm: float = 0.0,
        seed: int = 0,
    ) -> None:
        sps = check_sps(sps)
        turn = check_number("frequency-offset", frequency_offset, -0.5, 0.5) / sps
        stretch = 1 + 1e-6 * check_number("clock-error", clock_error_ppm, -1e4, 1e4)
        per_sample = replace(model, doppler=model.doppler / sps, coherence=model.coherence * sps)
        sample_snr_db = snr_db - check_number("level", level_db, -100, 0) - 10 * math.log10(sps)
        fading = channel(sample_snr_db, seed=seed, **asdict(per_sample))
        ports = [np.complex64] * model.tx_antennas, [np.complex64] * model.rx_antennas
        super().__init__("icpm_sample_channel", *ports)
        for antenna in range(model.tx_antennas):
            offsets = channels.channel_model(0.0, turn, stretch)
            self.connect((self, antenna), offsets, (fading, antenna))
        connect_ports(self, fading, self, model.rx_antennas)
