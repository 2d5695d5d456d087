"""OFDM through echoes and the faults of real radios, and its error rates beside the exact curves.

    python benchmarks/ofdm_curves.py [chunks] [losses] [headers] [spectrum] [--draws N]
                                     [--frames N] [--plot docs/images/ofdm-curves.png]

The impairments are plain NumPy from tests/support/, and share no code with the receiver. The
results are seeded, and do not depend on the machine.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import scipy.signal

import icpm
from icpm.analysis.exact import exact_error_rates
from icpm.fec.registry import make_fec
from icpm.phy.chain import CodedScheme
from icpm.phy.ostbc import ostbc
from icpm.waveform.frame_receiver import FrameReceiver
from icpm.waveform.framer import Framer
from icpm.waveform.header import Header
from icpm.waveform.ofdm.layout import layout_for
from icpm.waveform.ofdm.waveform import Ofdm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import rooms
from support.air import EXAMPLE, Broadcast, noisy, offsets

SNR_DB, RECEIVERS, PAYLOAD = 18, ("R1", "R2", "R4"), 18_000
FINE_DB = np.arange(-50, 60, 0.1)
Channel = Callable[[np.random.Generator, np.ndarray], np.ndarray]


def room(profile: str | None, rng: np.random.Generator, sent: np.ndarray) -> np.ndarray:
    """One draw at the sent power, so that Es/N0 is what is received. None is a flat channel."""
    paths = rooms.draw(rng, profile) if profile else ([rng.random()], rooms.gaussian(rng, 1))
    return rooms.echoes(sent[0], *rooms.unit_power(*paths))


def faded_room(profile: str, rng: np.random.Generator, sent: np.ndarray) -> np.ndarray:
    return rooms.echoes(sent[0], *rooms.draw(rng, profile))


def equal_echo(rng: np.random.Generator, sent: np.ndarray) -> np.ndarray:
    delay = min(rng.uniform(0, 36), 32)
    gains = np.exp(2j * np.pi * rng.random(2))
    return rooms.echoes(sent[0], *rooms.unit_power([0, delay], gains))


def antennas_apart(rng: np.random.Generator, sent: np.ndarray) -> np.ndarray:
    return sent[0] + rooms.echoes(sent[1], [10], [np.exp(2j * np.pi * rng.random())])


def moving(profile: str | None, rng: np.random.Generator, sent: np.ndarray) -> np.ndarray:
    delays, powers_db = rooms.PROFILES[profile] if profile else ([0], [0])
    amplitudes = 10 ** (np.array(powers_db) / 20)
    paths = np.array(delays) * 1e-9 * rooms.SYMBOL_RATE, amplitudes / np.linalg.norm(amplitudes)
    return sum(rooms.fading_echoes(rng, each, *paths, 1e-4) for each in sent)


class Chunks:
    """The share of R4's chunks that arrive in one pass, with a new receiver for every draw."""

    def __init__(self, folder: Path, draws: int, stbc: str = "none") -> None:
        self.broadcast = Broadcast(folder, 3000, stbc=stbc, fec="ldpc", waveform="ofdm")
        self.sent = np.pad(self.broadcast.sent, [(0, 0), (3000, 0)])
        self.draws, self.total = draws, self._count(self.sent.sum(axis=0))

    def _count(self, samples: np.ndarray) -> int:
        return self.broadcast.receive(samples, "R4", max_bytes=1).status()["chunks"]

    def share(self, channel: Channel, fault: Channel | None = None, bits8: bool = False) -> str:
        arrived = 0
        for seed in range(self.draws):
            rng = np.random.default_rng([seed, 1])
            heard = channel(rng, self.sent)
            heard = noisy(fault(rng, heard) if fault else heard, SNR_DB, seed=seed)
            arrived += self._count(rooms.eight_bits(heard) if bits8 else heard)
        return f"{arrived / self.total / self.draws:8.1%}"


def print_chunks(folder: Path, draws: int) -> None:
    one, two = (Chunks(Path(tempfile.mkdtemp(dir=folder)), draws, s) for s in ("none", "alamouti"))
    print(f"R4's chunks at {SNR_DB} dB with LDPC, {draws} draws of {one.total} (target: 95%)")
    print(f"{'Es/N0 is that of':32}    draw average")
    for name in rooms.PROFILES:
        print(f"{name:32}{one.share(partial(room, name))}{one.share(partial(faded_room, name))}")
    print(f"{'An equal echo in the guard':32}{one.share(equal_echo)}")
    print(f"{'Alamouti, 10 periods apart':32}{two.share(antennas_apart)}")

    print(f"\n{'With':32}    flat     EVA     ETU")
    profiles = None, "EVA", "ETU"

    def row(name: str, **faults: object) -> None:
        shares = (one.share(partial(room, profile), **faults) for profile in profiles)
        print(f"{name:32}{''.join(shares)}", flush=True)

    for name, fault in rooms.FAULTS.items():
        row(name, fault=fault)
    row("8-bit samples", bits8=True)
    for name, link in (("Rayleigh, Doppler 1e-4 Rs", one), ("The same with Alamouti", two)):
        print(f"{name:32}" + "".join(link.share(partial(moving, each)) for each in profiles))
    for length in (1, 20, 200, 2000):
        row(f"Bursts of {length} (target: 80%)", fault=partial(rooms.bursts, length=length))


class Uncoded:
    """Frames of random bits, through fixed paths from each antenna, offsets and a DC offset."""

    def __init__(self, frames: int, stbc: str, profile: str | None, payload: int = PAYLOAD) -> None:
        rng, self.code = np.random.default_rng(2), ostbc(stbc)
        self.scheme = icpm.load_scenario(EXAMPLE).scheme
        self.coding = CodedScheme(self.scheme, make_fec("none"))
        self.bits = rng.integers(2, size=(frames, 5, payload), dtype=np.uint8)
        framer = Framer(Ofdm(), self.code)
        parts = [framer.frame(Header(4, 0, 0), self.coding.modulate(each)) for each in self.bits]
        sent = np.concatenate([*parts, framer.finish()], axis=1)
        paths = [
            rooms.unit_power(
                *(rooms.draw(rng, profile) if profile else ([0.3], rooms.gaussian(rng, 1)))
            )
            for _ in sent
        ]
        heard = sum(rooms.echoes(each, *path) for each, path in zip(sent, paths, strict=True))
        self.signal = (offsets(heard, 0.1, 100) + 0.3 - 0.2j).astype(np.complex64)
        layout = layout_for(256, 32, len(sent))
        carriers = np.delete(np.arange(-layout.edge, layout.edge + 1), layout.edge)
        gains = np.mean([np.abs(rooms.response(*p, carriers / 256)) ** 2 for p in paths], axis=0)
        #: Each carrier's true SNR over Es/N0: the power is spread over 308/256 of Rs.
        self.gains_db = 10 * np.log10(gains * 256 / len(carriers))

    def frames(self, snr_db: float) -> Iterator:
        receiver = FrameReceiver()
        yield from receiver.push(noisy(self.signal[None], snr_db, seed=round(100 * snr_db) + 1000))
        yield from receiver.flush()

    def error_rates(self, snr_db: float) -> dict[str, float]:
        frames, rates = list(self.frames(snr_db)), {}
        for name in RECEIVERS:
            receiver = self.scheme.problem.receiver(name)
            decoder, errors = self.coding.decoder(receiver), []
            for frame in frames:
                bits = self.bits[frame.header.sequence]
                known = bits[np.array(receiver.knows) - 1]
                decided = decoder.decide(frame.symbols, frame.snrs, known)[0]
                errors.append(np.mean(decided != bits[receiver.wants[0] - 1]))
            rates[name] = float(np.mean(errors))
        return rates

    def exact_curves(self) -> dict[str, np.ndarray]:
        """With perfect knowledge of the channel, averaged over the carriers' true SNRs."""
        rates = exact_error_rates(self.scheme, icpm.ChannelModel(), FINE_DB)
        return {
            demand.receiver.name: np.interp(FINE_DB[:, None] + self.gains_db, FINE_DB, row).mean(1)
            for demand, row in zip(self.scheme.problem.demands, rates, strict=True)
        }


def snr_for(curve: np.ndarray, rate: float) -> float:
    return float(np.interp(-np.log(rate), -np.log(np.maximum(curve, 1e-300)), FINE_DB))


def print_losses(frames: int, plot: Path | None) -> None:
    links = {
        "Flat": Uncoded(frames, "none", None),
        "ETU": Uncoded(frames, "none", "ETU"),
        "ETU, Alamouti 2x1": Uncoded(frames, "alamouti", "ETU"),
    }
    print("Uncoded loss in dB where the exact curve gives 1e-2 and 1e-3 (target: 1 or less)")
    print(f"{'':20}" + "".join(f"{name:>12}" for name in RECEIVERS))
    for title, link in links.items():
        curves, losses = link.exact_curves(), []
        for name in RECEIVERS:
            for snr_db in (snr_for(curves[name], rate) for rate in (1e-2, 1e-3)):
                losses.append(snr_db - snr_for(curves[name], link.error_rates(snr_db)[name]))
        print(f"{title:20}" + "".join(f"{loss:6.2f}" for loss in losses), flush=True)
    if plot:
        draw_curves(links, plot)


def draw_curves(links: dict[str, Uncoded], path: Path) -> None:
    from matplotlib.figure import Figure

    figure, snrs_db = Figure(figsize=(11, 3.8), layout="constrained"), range(0, 31, 3)
    for axes, (title, link) in zip(figure.subplots(1, 3, sharey=True), links.items(), strict=True):
        curves, measured = link.exact_curves(), [link.error_rates(each) for each in snrs_db]
        for colour, name in enumerate(RECEIVERS):
            axes.semilogy(FINE_DB, curves[name], f"C{colour}", label=f"{name}, exact")
            rates = [each[name] or np.nan for each in measured]
            axes.semilogy(snrs_db, rates, f"oC{colour}", label=f"{name}, OFDM")
        axes.set(title=title, xlabel="Es/N0 (dB)", xlim=(-1, 31), ylim=(1e-5, 0.5))
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("Bit error rate")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right upper")
    figure.savefig(path, dpi=100)


def print_headers(frames: int) -> None:
    snrs_db = -4, -3, -2, -1, 0
    print("Headers read on a flat channel (target: 99% at 0 dB)")
    print(f"{'':28}" + "".join(f"{snr_db:6} dB" for snr_db in snrs_db))
    for stbc in ("none", "alamouti"):
        link = Uncoded(frames, stbc, None, 3000)
        print(f"{stbc + ', in a row':28}", end="")
        print("".join(f"{len(list(link.frames(each))) / frames:9.1%}" for each in snrs_db))
        framer, rng, parts = Framer(Ofdm(), link.code), np.random.default_rng(3), []
        for bits in link.bits:
            frame = framer.frame(Header(4, 0, 0), link.coding.modulate(bits))
            heard = np.exp(2j * np.pi * rng.random(len(frame))) @ frame
            heard *= np.exp(1j * np.pi * rng.uniform(-0.1, 0.1) * np.arange(len(heard)))
            parts += [np.zeros(rng.integers(2000, 4000)), heard]
        link.signal = np.concatenate(parts)
        print(f"{stbc + ', each found anew':28}", end="")
        print("".join(f"{len(list(link.frames(each))) / frames:9.1%}" for each in snrs_db))


def print_spectrum(folder: Path) -> None:
    print("Code      Bytes a second over format 1's (target: 0.9)")
    for stbc in ("none", "alamouti", "ostbc4", "ostbc8"):
        old, new = (Broadcast(folder, 200_000, stbc=stbc, **w) for w in ({}, {"waveform": "ofdm"}))
        print(f"{stbc:10}{old.sent.shape[1] / new.sent.shape[1]:.3f}")
    rng = np.random.default_rng(4)
    payloads = np.exp(2j * np.pi * rng.integers(8, size=(40, PAYLOAD)) / 8)

    def send(waveform: Ofdm, level_db: float) -> np.ndarray:
        framer = Framer(waveform, ostbc("none"), 4, level_db)
        sent = np.concatenate([framer.frame(Header(4, 0, 0), each) for each in payloads], axis=1)
        return sent[0] / 10 ** (level_db / 20)

    print("\nFFT size  Level  Outside 1.35 Rs (target: -30)  Distortion from limiting peaks")
    cases = [(size, -12) for size in (64, 128, 256, 1024)] + [(256, level) for level in (-10, -8)]
    for size, level_db in cases:
        sent, ideal = send(Ofdm(size), level_db), send(Ofdm(size), -40)
        frequencies, density = scipy.signal.welch(
            sent, 4, nperseg=8192, detrend=False, return_onesided=False
        )
        outside = 10 * np.log10(density[np.abs(frequencies) > 0.675].sum() / density.sum())
        distortion = 10 * np.log10(np.mean(np.abs(sent - ideal) ** 2))
        print(f"{size:8}{level_db:4} dB{outside:14.1f} dB{distortion:30.1f} dB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", help="chunks, losses, headers, spectrum; or else all")
    parser.add_argument("--draws", type=int, default=10, help="channels for each share of chunks")
    parser.add_argument("--frames", type=int, default=20, help="frames for each error rate")
    parser.add_argument("--plot", type=Path, help="also draw the curves into this file")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tables = {
            "chunks": partial(print_chunks, Path(folder), arguments.draws),
            "losses": partial(print_losses, arguments.frames, arguments.plot),
            "headers": partial(print_headers, 5 * arguments.frames),
            "spectrum": partial(print_spectrum, Path(folder)),
        }
        for name in arguments.tables or tables:
            tables[name]()
            print()


if __name__ == "__main__":
    main()
