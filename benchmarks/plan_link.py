"""What the link costs a plan: the figures in icpm.planning.link, measured again.

    python benchmarks/plan_link.py [--snr LIST] [--frames N] [--symbols N] [--doppler F] ...

It sends frames through noise, a carrier offset and, with --doppler, Rayleigh fading. For each Es/N0
it prints the frames lost, and the loss of SNR in the median frame and in the worst of ten, beside
what a plan counts on. For the lost headers take many short frames: --frames 2000 --symbols 2400.
"""

from __future__ import annotations

import argparse

import numpy as np

from icpm.phy.channel import Channel
from icpm.phy.channel_model import ChannelModel
from icpm.phy.constellations import qam
from icpm.planning.link import PlannedLink
from icpm.transport.settings import LinkSettings
from icpm.waveform.frame_receiver import FrameReceiver
from icpm.waveform.header import Header

SPS, POWER = 2, 10**-1.2


def effective_snr(symbols: np.ndarray, snrs: np.ndarray, sent: np.ndarray) -> float:
    """The SNR that gives as much information as a decoder gets that trusts the gain (the GMI)."""
    weights = snrs / snrs.mean()
    errors = np.mean(weights * np.abs(symbols - sent) ** 2)
    power = np.mean(weights * np.abs(symbols) ** 2) / np.mean(weights * np.abs(sent) ** 2)
    return float(np.expm1(np.log1p(1 / errors) + power / (1 + errors) - 1))


def measure(
    settings: LinkSettings, model: ChannelModel, snr_db: float, frames: int, symbols: int
) -> np.ndarray:
    """The loss in dB of each frame that is heard, against an ideal receiver of that frame."""
    random = np.random.default_rng(0)
    framer, receiver = settings.framer(2.0), FrameReceiver(SPS, model.rx_antennas)
    payload = random.permutation(np.resize(qam(6), symbols)).astype(np.complex64)
    channel = Channel(ChannelModel(**vars(model) | {"doppler": model.doppler / SPS}))
    phases = np.exp(2j * np.pi * random.random((model.rx_antennas, model.tx_antennas)))
    ideal, losses, start = [], [], 0
    for number in range(frames + 1):
        if number < frames:
            sent = framer.frame(Header(1, 3, 0, phase=1, note=bytes(8)), payload)
        else:
            sent = np.pad(framer.finish(), ((0, 0), (0, 4000)))
        count = sent.shape[1]
        gains = channel.gains(start, count) * phases.astype(np.complex64)
        power = np.mean(np.abs(gains) ** 2) * model.paths * model.ostbc.symbol_energy
        ideal.append(power * 10 ** (snr_db / 10))
        heard = np.einsum("srt,ts->rs", gains, sent) * np.exp(0.03j * (start + np.arange(count)))
        noise = random.standard_normal((len(heard), 2 * count), np.float32).view(np.complex64)
        heard += noise * np.sqrt(POWER * SPS / 2 / 10 ** (snr_db / 10))
        start += count
        for frame in receiver.push(heard.astype(np.complex64)):
            if len(frame.symbols) == symbols:
                snr = effective_snr(frame.symbols, frame.snrs, payload)
                losses.append(10 * np.log10(ideal[frame.header.sequence] / max(snr, 1e-3)))
    return np.array(losses)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--snr", default="-1,0,5,10,20,30")
    parser.add_argument("--frames", type=int, default=30)
    parser.add_argument("--symbols", type=int, default=27_648)
    parser.add_argument("--doppler", type=float, default=0.0)
    parser.add_argument("--rx-antennas", type=int, default=1)
    parser.add_argument("--stbc", default="none")
    parser.add_argument("--waveform")
    parser.add_argument("--pilots")
    parser.add_argument("--fft-size", type=int)
    parser.add_argument("--guard", type=int)
    options = parser.parse_args()
    names = ("stbc", "waveform", "pilots", "fft_size", "guard")
    settings = LinkSettings(**{name: getattr(options, name) for name in names})
    fading = "rayleigh" if options.doppler else "awgn"
    model = ChannelModel(fading, None, options.stbc, options.rx_antennas, options.doppler)
    gain_db = 10 * np.log10(model.paths * model.ostbc.symbol_energy)
    link = PlannedLink(settings.make_waveform(), model)
    print("Es/N0   Lost  Median loss  Worst of ten  Planned")
    for snr_db in map(float, options.snr.split(",")):
        losses = measure(settings, model, snr_db, options.frames, options.symbols)
        median, worst = np.quantile(losses, [0.5, 0.9]) if len(losses) else (np.nan, np.nan)
        planned = snr_db + gain_db - link.decoder_snrs_db(np.array(snr_db))
        lost = options.frames - len(losses)
        print(f"{snr_db:5g} {lost:6} {median:12.2f} {worst:13.2f} {planned:8.2f}", flush=True)


if __name__ == "__main__":
    main()
