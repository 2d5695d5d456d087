"""The flowgraphs of the link's commands: a straight chain, and a simulated channel to put in it."""

from __future__ import annotations

import itertools
import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from gnuradio import channels, gr

from icpm.blocks.channel import channel
from icpm.blocks.multipath import multipath_channel
from icpm.blocks.runtime import Flushing, Hierarchy, PaddingBlock, connect_ports
from icpm.errors import InputError, check_number
from icpm.phy.channel_model import ChannelModel
from icpm.waveform.base import check_sps

#: Samples that the stock channel model keeps for itself at the end of a stream, at most.
_INTERPOLATOR_TAPS = 16


def chain(*blocks: Any) -> Any:
    """A flowgraph in which each block feeds all inputs of the next."""
    flowgraph = gr.top_block()
    for source, target in itertools.pairwise(blocks):
        connect_ports(flowgraph, source, target, target.input_signature().min_streams())
    return flowgraph


class SampleChannel(Hierarchy):
    """The air of the `channel` command: carrier and clock offsets, and then a channel.

    Args:
        snr_db: Es/N0 at each receive antenna.
        sps: The transmitter's samples a symbol.
        level_db: The transmitter's mean power.
        fading: Arguments of ChannelModel, whose Doppler shift and coherence count in symbols.
        effects: Further arguments of `multipath_channel`. With none, the channel is flat.
        sample_rate: Samples a second.
        frequency_offset: In cycles a symbol.
        clock_error_ppm: The error of the sample clock.
        seed: Of the fading and the noise.

    Attributes:
        description: The channel in words.
        multipath: The model of the paths, or None if there are no `effects`.
    """

    def __init__(
        self,
        snr_db: float,
        sps: int,
        level_db: float,
        fading: dict[str, Any],
        effects: dict[str, Any],
        sample_rate: float,
        frequency_offset: float = 0.0,
        clock_error_ppm: float = 0.0,
        seed: int = 0,
    ) -> None:
        sps = check_sps(sps)
        check_number("snr_db", snr_db, -50, 100)
        turn = check_number("frequency_offset", frequency_offset, -0.5, 0.5) / sps
        stretch = 1 + 1e-6 * check_number("clock_error_ppm", clock_error_ppm, -1e4, 1e4)
        level_db = check_number("level_db", level_db, -100, 0)
        air: Any
        if effects:
            settings = {"sps": sps, "level_db": level_db, "seed": seed, **fading, **effects}
            air = multipath_channel(snr_db, sample_rate=sample_rate, **settings)
            self.multipath, model = air.model, air.model.fading
            self.description = ", ".join(filter(None, [str(air.model), str(air.impairments)]))
        else:
            self.multipath, model = None, ChannelModel(**fading)
            air = _flat_channel(model, snr_db - level_db - 10 * math.log10(sps), sps, seed)
            self.description = str(model)
        ports = [np.complex64] * model.tx_antennas, [np.complex64] * model.rx_antennas
        super().__init__("icpm_sample_channel", *ports)
        for antenna in range(model.tx_antennas):
            stages = [channels.channel_model(0.0, turn, stretch)]
            if effects:
                stages.insert(0, Flushing("icpm_tail", _Tail(air.memory + _INTERPOLATOR_TAPS)))
            self.connect((self, antenna), *stages, (air, antenna))
        connect_ports(self, air, self, model.rx_antennas)


def _flat_channel(model: ChannelModel, sample_snr_db: float, sps: int, seed: int) -> channel:
    if model.fading != "awgn" and not (model.doppler or model.coherence):
        raise InputError(
            "no receiver can follow fading that is drawn anew for every symbol; "
            "give its pace, as in `doppler=1e-4`"
        )
    per_sample = replace(model, doppler=model.doppler / sps, coherence=model.coherence * sps)
    return channel(sample_snr_db, seed=seed, **asdict(per_sample))


class _Tail(PaddingBlock):
    """Adds silence to the end of a finite stream, so that the last frame's echoes arrive too."""

    def __init__(self, samples: int) -> None:
        super().__init__("icpm_tail", [(np.complex64, 1)], [(np.complex64, 1)])
        self._samples, self._unsent = samples, np.empty(0, np.complex64)

    def process(self, inputs: list[np.ndarray]) -> list[np.ndarray]:
        return inputs

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        # The newest sample is held back: a block with no input left would not be called again.
        if len(inputs[0]) > 1:
            return super().step([inputs[0][:-1]], outputs)
        if not len(self._unsent):
            if not self.watcher.ends_at(self.nitems_read(0) + 1):
                return 0
            self._unsent = np.pad(inputs[0], (0, self._samples))
        part, self._unsent = np.split(self._unsent, [len(outputs[0])])
        outputs[0][: len(part)] = part
        self.consume_each(0 if len(self._unsent) else 1)
        return len(part)
