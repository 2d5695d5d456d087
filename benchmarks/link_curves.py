"""Single carrier's error rates beside the exact curves, and how many of its headers are found.

    python benchmarks/link_curves.py [--symbols N] [--only losses|headers] [--plot FILE.png]

GNU Radio's stock channel model applies the carrier offset and the clock error, and NumPy the
fading, the DC offset and the noise. The results are seeded, and do not depend on the machine.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, channels, gr

import icpm
from icpm.analysis.exact import exact_error_rates
from icpm.phy.demapper import make_demapper
from icpm.phy.ostbc import ostbc
from icpm.waveform.base import Frame
from icpm.waveform.format1_framer import Format1Framer
from icpm.waveform.format1_header import Format1Header
from icpm.waveform.frame_receiver import FrameReceiver
from icpm.waveform.framer import Framer
from icpm.waveform.header import Header
from icpm.waveform.single_carrier.layout import Layout
from icpm.waveform.single_carrier.waveform import SingleCarrier

SCENARIO, RECEIVERS, CODES = "sudhakaran-2.1", ("R1", "R2", "R4"), ("none", "alamouti")
SPS, LEVEL_DB, CARRIER_OFFSET, CLOCK_ERROR = 2, -12, 0.1, 100e-6
DOPPLER, LOSS_TARGET_DB = 1e-4, 0.2
FORMAT1, FORMAT1_PAYLOAD, FORMAT2_PAYLOAD = "format 1", 8000, 18_432
HEADER_FRAMES, SNRS_DB, HEADER_SNRS_DB = 400, range(2, 19, 2), range(-5, 1)
FINE_DB = np.arange(-15, 30, 0.1)


class Air:
    """Frames of random messages, after everything but the noise.

    `kind` is FORMAT1, or the pilots of format 2.
    """

    def __init__(
        self, kind: str, stbc: str, frames: int, payload: int, doppler: float = 0.0
    ) -> None:
        self.rng, self.stbc = np.random.default_rng(1), stbc
        self.scheme = icpm.load_scenario(SCENARIO).scheme
        self.layout = Layout(ostbc(stbc), payload)
        self.bits = self.rng.integers(2, size=(frames, 5, payload), dtype=np.uint8)
        sent = self._modulated(kind)
        sent *= 10 ** (-LEVEL_DB / 20)
        mixed, powers = np.zeros(sent.shape[1], np.complex64), []
        for row in sent:
            gains = self._path_gains(len(row), doppler)
            mixed += gains * row
            powers.append(np.abs(gains[:: 100 * SPS]) ** 2)
        #: The channel's power at every hundredth symbol.
        self.powers = np.mean(powers, axis=0)
        self.signal = with_offsets(mixed) + np.complex64(0.3 - 0.2j)

    def _modulated(self, kind: str) -> np.ndarray:
        payloads = [self.scheme.modulate(self.scheme.code.encode(bits)) for bits in self.bits]
        if kind == FORMAT1:
            old = Format1Framer(self.layout, SPS, LEVEL_DB, 1.0)
            headers = [Format1Header(n, 0, old.antennas, 0, 0) for n in range(len(payloads))]
            return np.hstack([*old.frames(headers, np.array(payloads)), old.finish()])
        framer = Framer(SingleCarrier(kind), self.layout.ostbc, SPS, LEVEL_DB)
        header = Header(0, 0, 0, note=bytes(4))
        return np.hstack([*(framer.frame(header, each) for each in payloads), framer.finish()])

    def _path_gains(self, count: int, doppler: float) -> np.ndarray:
        """Any phase; with Doppler, Rician fading of K = 10 from sixteen scattered rays."""
        direct = np.exp(2j * np.pi * self.rng.random())
        if not doppler:
            return np.array([direct])
        angles, phases = 2 * np.pi * self.rng.random((2, 16, 1))
        knots = np.arange(0, count + 64, 64)
        rays = np.exp(1j * (2 * np.pi * doppler / SPS * np.cos(angles) * knots + phases))
        return np.interp(np.arange(count), knots, direct * 10**0.5 + rays.sum(axis=0) / 4) / 11**0.5

    def frames(self, snr_db: float) -> list[Frame[Any]]:
        samples = self.rng.standard_normal(2 * len(self.signal), np.float32).view(np.complex64)
        samples *= np.float32((SPS / 2 * 10 ** (-snr_db / 10)) ** 0.5)
        samples += self.signal
        receiver = FrameReceiver(SPS, format1=self.layout)
        return [*receiver.push([samples]), *receiver.flush()]

    def error_rate(self, frames: list[Frame[Any]], name: str) -> float:
        receiver = self.scheme.problem.receiver(name)
        demapper, errors, count = make_demapper(self.scheme, receiver), 0, 0
        for frame in frames:
            bits = self.bits[frame.header.sequence]
            decided = demapper.decide(frame.symbols, frame.snrs, bits[np.array(receiver.knows) - 1])
            errors += np.count_nonzero(decided[0] != bits[receiver.wants[0] - 1])
            count += decided.size
        return errors / count


def with_offsets(samples: np.ndarray) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        samples.tofile(f"{folder}/sent")
        source = blocks.file_source(gr.sizeof_gr_complex, f"{folder}/sent")
        model = channels.channel_model(0.0, CARRIER_OFFSET / SPS, 1 + CLOCK_ERROR)
        graph, sink = gr.top_block(), blocks.file_sink(gr.sizeof_gr_complex, f"{folder}/heard")
        graph.connect(source, model, sink)
        graph.run()
        sink.close()
        return np.fromfile(f"{folder}/heard", np.complex64)


def usual_air(kind: str, stbc: str, symbols: int, doppler: float = 0.0) -> Air:
    payload = FORMAT1_PAYLOAD if kind == FORMAT1 else FORMAT2_PAYLOAD
    return Air(kind, stbc, max(1, symbols // payload), payload, doppler)


def exact_curves(air: Air) -> dict[str, np.ndarray]:
    """With perfect knowledge of the channel, averaged over the very fades that it went through."""
    rates = exact_error_rates(air.scheme, icpm.ChannelModel(stbc=air.stbc), FINE_DB)
    fades_db = 10 * np.log10(air.powers)
    return {
        demand.receiver.name: np.array(
            [np.interp(snr_db + fades_db, FINE_DB, row).mean() for snr_db in FINE_DB]
        )
        for demand, row in zip(air.scheme.problem.demands, rates, strict=True)
        if demand.receiver.name in RECEIVERS
    }


def snr_for(curve: np.ndarray, rate: float) -> float:
    return float(np.interp(-np.log(rate), -np.log(np.maximum(curve, 1e-300)), FINE_DB))


def print_losses(symbols: int) -> None:
    """Measure where the exact curve gives 1e-3, and read the loss off that curve."""
    print(f"Loss in dB at an error rate of 1e-3 (target: under {LOSS_TARGET_DB})")
    print(f"{'Frames':10}{'Doppler':9}{'Code':9}" + "".join(f"{name:>6}" for name in RECEIVERS))
    cases = [("normal", 0), ("sparse", 0), (FORMAT1, 0), ("normal", DOPPLER), (FORMAT1, DOPPLER)]
    for kind, doppler in cases:
        for stbc in CODES:
            air, losses = usual_air(kind, stbc, symbols, doppler), []
            for name, curve in exact_curves(air).items():
                snr_db = snr_for(curve, 1e-3)
                losses.append(snr_db - snr_for(curve, air.error_rate(air.frames(snr_db), name)))
            row = "".join(f"{loss:6.2f}" for loss in losses)
            print(f"{kind:10}{doppler:<9g}{stbc:9}{row}", flush=True)


def print_headers() -> None:
    print(f"Headers found in {HEADER_FRAMES} frames (target: 99% at 0 dB)")
    print(f"{'Frames':10}{'Code':9}" + "".join(f"{snr_db:6} dB" for snr_db in HEADER_SNRS_DB))
    for kind in ("normal", "dense", FORMAT1):
        for stbc in CODES:
            air = Air(kind, stbc, HEADER_FRAMES, FORMAT1_PAYLOAD if kind == FORMAT1 else 3000)
            shares = [len(air.frames(snr_db)) / HEADER_FRAMES for snr_db in HEADER_SNRS_DB]
            print(f"{kind:10}{stbc:9}" + "".join(f"{share:9.1%}" for share in shares), flush=True)


def plot(symbols: int, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for axes, stbc in zip(figure.subplots(1, 2, sharey=True), CODES, strict=True):
        air = usual_air("normal", stbc, symbols)
        curves, measured = exact_curves(air), {name: [] for name in RECEIVERS}
        for snr_db in SNRS_DB:
            frames = air.frames(snr_db)
            for name, rates in measured.items():
                rates.append(air.error_rate(frames, name) or np.nan)
        for colour, name in enumerate(RECEIVERS):
            axes.semilogy(FINE_DB, curves[name], f"C{colour}", label=f"{name}, exact")
            axes.semilogy(SNRS_DB, measured[name], f"oC{colour}", label=f"{name}, link")
        title = "One antenna" if stbc == "none" else "Alamouti 2x1"
        axes.set(title=title, xlabel="Es/N0 (dB)", xlim=(1, 19), ylim=(1e-5, 0.5), xticks=SNRS_DB)
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("Bit error rate")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right upper")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--symbols", type=float, default=4e6, help="for each error rate")
    parser.add_argument("--only", choices=["losses", "headers"])
    parser.add_argument("--plot", type=Path, help="also draw format 2's curves into this file")
    arguments = parser.parse_args()
    if arguments.only != "headers":
        print_losses(int(arguments.symbols))
    if arguments.only != "losses":
        print_headers()
    if arguments.plot:
        plot(int(arguments.symbols), arguments.plot)


if __name__ == "__main__":
    main()
