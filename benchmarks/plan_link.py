"""What the link costs a plan: the figures in icpm.planning.link, measured again.

    python benchmarks/plan_link.py [--frames N] [--waveform W] [--pilots P] [--stbc S] ...

It sends frames through noise and a carrier offset, and prints the frames lost, and the Es/N0 of
the equalised symbols in the worst frames beside what a plan counts on.
"""

from __future__ import annotations

import argparse

import numpy as np

from icpm.phy.channel_model import ChannelModel
from icpm.phy.constellations import qam
from icpm.transport.settings import LinkSettings
from icpm.waveform.frame_receiver import FrameReceiver
from icpm.waveform.header import Header

POWER = 10**-1.2


def _effective_snr_db(symbols: np.ndarray, sent: np.ndarray) -> float:
    """The SNR at which a decoder that takes the gain for 1 gets as much information (the GMI)."""
    errors = np.mean(np.abs(symbols - sent) ** 2)
    power = np.mean(np.abs(symbols) ** 2)
    nats = np.log1p(1 / errors) + power / (1 + errors) - 1
    return 10 * np.log10(np.expm1(nats))


def measure(
    settings: LinkSettings, antennas: int, snr_db: float, frames: int, symbols: int
) -> tuple[int, np.ndarray]:
    """The frames lost, and the Es/N0 in dB of the symbols of each other one."""
    random = np.random.default_rng(0)
    framer, receiver = settings.framer(2.0), FrameReceiver(2, antennas)
    payload = random.permutation(np.resize(qam(6), symbols)).astype(np.complex64)
    header = Header(1, 3, 0, phase=1, note=bytes(8))
    paths = np.exp(2j * np.pi * random.random((antennas, framer.antennas)))
    found, start = [], 0

    def hear(sent: np.ndarray) -> None:
        nonlocal start
        turn = np.exp(2j * np.pi * 0.005 * np.arange(start, start := start + sent.shape[1]))
        noise = random.standard_normal((antennas, 2 * sent.shape[1]), np.float32).view(np.complex64)
        heard = paths @ sent * turn + noise * np.sqrt(POWER / 10 ** (snr_db / 10))
        for frame in receiver.push(heard.astype(np.complex64)):
            if len(frame.symbols) == symbols:
                found.append(_effective_snr_db(frame.symbols, payload))

    for _ in range(frames):
        hear(framer.frame(header, payload))
    hear(np.pad(framer.finish(), ((0, 0), (0, 4000))))
    return frames - len(found), np.array(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=40)
    parser.add_argument("--symbols", type=int, default=27648)
    parser.add_argument("--snr", default="-1,0,5,10,20,30,40")
    parser.add_argument("--rx-antennas", type=int, default=1)
    for name, kind in {
        "waveform": str,
        "pilots": str,
        "stbc": str,
        "fft-size": int,
        "guard": int,
    }.items():
        parser.add_argument(f"--{name}", type=kind)
    options = vars(parser.parse_args())
    frames, symbols, snrs, antennas = map(options.pop, ("frames", "symbols", "snr", "rx_antennas"))
    settings = LinkSettings(**options)
    model = ChannelModel(stbc=settings.stbc or "none", rx_antennas=antennas)
    for snr_db in map(float, snrs.split(",")):
        lost, measured = measure(settings, antennas, snr_db, frames, symbols)
        ideal = snr_db + 10 * np.log10(model.ostbc.symbol_energy * model.paths)
        print(snr_db, lost, (ideal - np.quantile(measured, [0.5, 0.05, 0])).round(2), flush=True)


if __name__ == "__main__":
    main()
