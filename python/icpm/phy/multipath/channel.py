"""One seeded realisation of a channel with echoes: a tapped delay line."""

from __future__ import annotations

import math

import numpy as np

from icpm.coding.streams import Streams
from icpm.phy.channel import Channel
from icpm.phy.channel_model import ChannelModel
from icpm.phy.multipath.delay_line import LATENCY, delay_filter, is_whole, sampled_response
from icpm.phy.multipath.kernels import add_faded, real_fir
from icpm.phy.multipath.model import MultipathModel

#: Gains are drawn this often in a Doppler period. Straight lines between them err by −80 dB.
_GAINS_PER_PERIOD = 256
_LONGEST_STEP = 4096


class MultipathChannel:
    """Passes a stream through the paths of `model`, without noise.

    Each fading path is a flat Rayleigh channel of its own. What comes out depends on the seed,
    the name and the stream, and not on how the stream is cut.

    Attributes:
        latency: Samples by which a path with no delay is late.
        memory: Samples for which the output goes on after the input has ended.
        position: The number of samples passed so far.
    """

    def __init__(self, model: MultipathModel, seed: int = 0, name: str = "") -> None:
        self.model = model
        self.latency = 0 if is_whole(model.delays) else LATENCY
        delays, flat = model.delays + self.latency, model.fading
        self.memory = round(delays[-1]) + self.latency
        self._step = 1
        if flat.doppler:
            step = model.sps / (flat.doppler * _GAINS_PER_PERIOD)
            self._step = int(np.clip(step, 1, _LONGEST_STEP))
        per_step = ChannelModel(
            "rayleigh",
            stbc=flat.stbc,
            rx_antennas=flat.rx_antennas,
            doppler=flat.doppler * self._step / model.sps,
            coherence=flat.coherence * model.sps,
        )
        steady = model.fixed.copy()
        self._fading_paths: list[tuple[int, np.ndarray, Channel]] = []
        for path in np.flatnonzero(model.scattered):
            amplitude = math.sqrt(model.scattered[path])
            fading = Channel(per_step, seed, f"{name}\0path {path}")
            if model.is_static:
                steady[path] += amplitude * fading.gains(0, 1)[0]
            else:
                lag, taps = delay_filter(delays[path])
                self._fading_paths.append((lag, taps * np.float32(amplitude), fading))
        self._steady = sampled_response(delays, steady, self.memory + 1).astype(np.complex64)
        self.reset()

    def reset(self) -> None:
        """Go back to the start of the stream."""
        self.position = 0
        self._history = np.zeros((self.model.fading.tx_antennas, self.memory), np.complex64)

    def impulse_response(self, position: int = 0) -> np.ndarray:
        """The taps [lag, receive antenna, transmit antenna] that make the sample at `position`."""
        response = self._steady.copy()
        for lag, taps, fading in self._fading_paths:
            before, after = fading.gains(position // self._step, 2)
            gains = before + (after - before) * (position % self._step / self._step)
            response[lag : lag + len(taps)] += np.multiply.outer(taps, gains)
        return response

    def propagate(self, sent: Streams) -> np.ndarray:
        """What arrives [receive antenna, sample] of the next samples [transmit antenna, sample]."""
        count = len(sent[0])
        stream = np.concatenate([self._history, np.asarray(sent, np.complex64)], axis=1)
        received = np.zeros((self.model.fading.rx_antennas, count), np.complex64)
        for rx, tx in zip(*np.nonzero(self._steady.any(axis=0)), strict=True):
            taps = self._steady[:, rx, tx]
            received[rx] += _filtered(stream[tx], taps.real, count)
            if taps.imag.any():
                received[rx] += np.complex64(1j) * _filtered(stream[tx], taps.imag, count)
        knot, skip = divmod(self.position, self._step)
        for lag, taps, fading in self._fading_paths:
            gains = fading.gains(knot, (skip + count) // self._step + 2)
            for tx, antenna in enumerate(stream):
                delayed = _filtered(antenna[: len(antenna) - lag], taps, count)
                for rx, samples in enumerate(received):
                    add_faded(delayed, gains[:, rx, tx].copy(), self._step, skip, samples)
        self._history = stream[:, count:].copy()
        self.position += count
        return received


def _filtered(samples: np.ndarray, taps: np.ndarray, count: int) -> np.ndarray:
    """The last `count` outputs of the filter with these real `taps`."""
    out = np.empty(count, np.complex64)
    source = samples[len(samples) - count - len(taps) + 1 :]
    real_fir(source.view(np.float32), np.ascontiguousarray(taps), out.view(np.float32))
    return out
