"""The link's error rates beside the exact curves, and how many of its headers are found.

    python benchmarks/link_curves.py [--frames N] [--plot docs/images/link-curves.png]

GNU Radio's stock channel model applies the carrier offset and the clock error, and NumPy the
fading, the DC offset and the noise. The results are seeded, and do not depend on the machine.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import blocks, channels, gr

import icpm
from icpm.analysis.exact import exact_error_rates
from icpm.phy.ostbc import ostbc
from icpm.transport.files.format1 import FrameFormat
from icpm.transport.files.link import transmit_files
from icpm.transport.settings import LinkSettings
from icpm.waveform.single_carrier.synchroniser import Frame, Synchroniser

SCENARIO, RECEIVERS = "sudhakaran-2.1", ("R1", "R2", "R4")
SPS, CARRIER_OFFSET, CLOCK_ERROR = 2, 0.1, 100e-6
DOPPLER = 1e-4
LOSS_TARGETS_DB = {"none": 1.0, "alamouti": 1.5}
SNRS_DB, HEADER_SNRS_DB = range(2, 19, 2), (-4, -3, -2, -1, 0)
FINE_DB = np.arange(-15, 30, 0.1)


class Air:
    """One pass of random files, after everything but the noise."""

    def __init__(self, stbc: str, frames: int, folder: Path, doppler: float = 0.0) -> None:
        self.rng = np.random.default_rng(1)
        self.format = FrameFormat(icpm.load_scenario(SCENARIO).scheme, ostbc(stbc))
        paths = {message: folder / f"x{message}" for message in range(1, 6)}
        for path in paths.values():
            path.write_bytes(self.rng.bytes((frames * self.format.chunks - 1) * 246))
        self.transmitter = transmit_files(self.format.scheme, paths, LinkSettings(stbc, sps=SPS))
        sent = np.concatenate(list(self.transmitter.samples()), axis=1) * 10 ** (12 / 20)
        gains = np.array([self._path_gains(sent.shape[1], doppler) for _ in sent])
        #: The channel's power at every hundredth symbol.
        self.powers = np.mean(np.abs(gains[:, :: 100 * SPS]) ** 2, axis=0)
        mixed = (gains * sent).sum(axis=0)
        mixed.astype(np.complex64).tofile(folder / "sent")
        graph = gr.top_block()
        source = blocks.file_source(gr.sizeof_gr_complex, str(folder / "sent"))
        model = channels.channel_model(0.0, CARRIER_OFFSET / SPS, 1 + CLOCK_ERROR)
        sink = blocks.file_sink(gr.sizeof_gr_complex, str(folder / "heard"))
        graph.connect(source, model, sink)
        graph.run()
        sink.close()
        self.signal = np.fromfile(folder / "heard", np.complex64) + np.complex64(0.3 - 0.2j)

    def _path_gains(self, count: int, doppler: float) -> np.ndarray:
        """Any phase; with Doppler, Rician fading of K = 10 from sixteen scattered rays."""
        direct = np.exp(2j * np.pi * self.rng.random())
        if not doppler:
            return np.array([direct])
        angles, phases = 2 * np.pi * self.rng.random((2, 16, 1))
        knots = np.arange(0, count + 64, 64)
        rays = np.exp(1j * (2 * np.pi * doppler / SPS * np.cos(angles) * knots + phases))
        return np.interp(np.arange(count), knots, direct * 10**0.5 + rays.sum(axis=0) / 4) / 11**0.5

    def frames(self, snr_db: float) -> list[Frame]:
        noise = self.rng.standard_normal(2 * len(self.signal), np.float32).view(np.complex64)
        samples = self.signal + noise * np.float32((SPS / 2 * 10 ** (-snr_db / 10)) ** 0.5)
        synchroniser = Synchroniser(self.format.layout, SPS)
        return [*synchroniser.push([samples]), *synchroniser.flush()]

    def error_rate(self, frames: list[Frame], name: str) -> float:
        receiver = self.format.scheme.problem.receiver(name)
        decoder, errors, count = self.format.coding.decoder(receiver), 0, 0
        for frame in frames:
            bits = self.format.bits(
                list(self.transmitter.source.files.values()), frame.header.sequence, 1
            )
            decided = decoder.decide(frame.symbols, frame.snrs, bits[np.array(receiver.knows) - 1])
            errors += np.count_nonzero(decided[0] != bits[receiver.wants[0] - 1])
            count += decided.size
        return errors / count


def exact_curves(air: Air) -> dict[str, np.ndarray]:
    """With perfect knowledge of the channel, averaged over the very fades that it went through."""
    scheme, model = air.format.scheme, icpm.ChannelModel(stbc=air.format.layout.ostbc.name)
    rates, curves = exact_error_rates(scheme, model, FINE_DB), {}
    fades_db = 10 * np.log10(air.powers)
    for demand, row in zip(scheme.problem.demands, rates, strict=True):
        curves[demand.receiver.name] = np.array(
            [np.interp(snr_db + fades_db, FINE_DB, row).mean() for snr_db in FINE_DB]
        )
    return curves


def snr_for(curve: np.ndarray, rate: float) -> float:
    return float(np.interp(-np.log(rate), -np.log(np.maximum(curve, 1e-300)), FINE_DB))


def print_losses(airs: dict[str, Air]) -> None:
    """Measure where the exact curve gives 1e-3, and read the loss off that curve."""
    print("Code      Receiver  Es/N0 for 1e-3  Measured rate  Loss (dB)  Target")
    for stbc, air in airs.items():
        curves = exact_curves(air)
        for name in RECEIVERS:
            snr_db = snr_for(curves[name], 1e-3)
            rate = air.error_rate(air.frames(snr_db), name)
            loss = snr_db - snr_for(curves[name], rate)
            print(
                f"{stbc:9} {name:9} {snr_db:11.2f} dB {rate:14.2e} {loss:10.2f}"
                f"  {LOSS_TARGETS_DB[stbc]} or less"
            )


def print_headers(airs: dict[str, Air]) -> None:
    print("\nHeaders found (target: 99% at 0 dB)")
    print("Code     " + "".join(f"{snr_db:6} dB" for snr_db in HEADER_SNRS_DB))
    for stbc, air in airs.items():
        sent = air.transmitter.frames_sent
        print(f"{stbc:9}" + "".join(f"{len(air.frames(s)) / sent:9.1%}" for s in HEADER_SNRS_DB))


def plot(airs: dict[str, Air], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for axes, (stbc, air) in zip(figure.subplots(1, 2, sharey=True), airs.items(), strict=True):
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
    parser.add_argument("--frames", type=int, default=500, help="frames for each point")
    parser.add_argument("--plot", type=Path, help="also draw the curves into this file")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:

        def make_airs(doppler: float) -> dict[str, Air]:
            return {
                stbc: Air(stbc, arguments.frames, Path(tempfile.mkdtemp(dir=folder)), doppler)
                for stbc in LOSS_TARGETS_DB
            }

        print(f"Rician fading, K = 10, Doppler {DOPPLER:g}")
        print_losses(make_airs(DOPPLER))
        print("\nNo fading")
        airs = make_airs(0.0)
        print_losses(airs)
        print_headers(airs)
        if arguments.plot:
            plot(airs, arguments.plot)


if __name__ == "__main__":
    main()
