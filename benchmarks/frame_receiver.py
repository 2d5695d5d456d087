"""How fast samples become equalised frames on one core, and how fast the search for them runs.

    python benchmarks/frame_receiver.py [--samples 8e6] [--runs 5]

Each figure is samples over the thread's CPU time, in the best run, at two samples a symbol unless
its row says otherwise. Samples come in pieces of 65,536, as from a flowgraph.
"""

from __future__ import annotations

import argparse
import time

import numpy as np

from icpm.phy.ostbc import ostbc
from icpm.waveform.format1_framer import Format1Framer
from icpm.waveform.format1_header import Format1Header
from icpm.waveform.frame_receiver import FrameReceiver
from icpm.waveform.framer import Framer
from icpm.waveform.header import Header
from icpm.waveform.registry import make_waveform
from icpm.waveform.single_carrier.layout import Layout

PIECE, LEVEL_DB, PAYLOAD = 65_536, -12, 18_432
FORMAT1 = Layout(ostbc("none"), 8000)
LOCKED_TARGET, SEARCH_TARGET = "60", "20"

rng = np.random.default_rng(0)


def psk(*shape: int) -> np.ndarray:
    return np.exp(2j * np.pi * rng.integers(8, size=shape) / 8).astype(np.complex64)


def format2(samples: int, waveform: str, stbc: str = "none", sps: int = 2) -> np.ndarray:
    framer, payload = Framer(make_waveform(waveform), ostbc(stbc), sps, LEVEL_DB), psk(PAYLOAD)
    frames = range(samples // (PAYLOAD * sps))
    return np.hstack([framer.frame(Header(0, 0, 0), payload).sum(axis=0) for _ in frames])


def format1(samples: int) -> np.ndarray:
    headers = [Format1Header(n, 0, 1, 0, 0) for n in range(samples // (2 * FORMAT1.slots))]
    payloads = psk(len(headers), FORMAT1.payload_symbols)
    return np.hstack(Format1Framer(FORMAT1, 2, LEVEL_DB, 1.0).frames(headers, payloads))[0]


def heard(signal: np.ndarray, snr_db: float = 25, offset: float = 0.01, sps: int = 2) -> np.ndarray:
    noise = rng.standard_normal(2 * len(signal), np.float32).view(np.complex64)
    noise *= (sps / 2 * 10 ** ((LEVEL_DB - snr_db) / 10)) ** 0.5
    noise += signal * np.exp(2j * np.pi * offset / sps * np.arange(len(signal)))
    return noise


def show(
    name: str, samples: np.ndarray, runs: int, target: str = "", sps: int = 2, behind: bool = False
) -> None:
    seconds = []
    for _ in range(runs):
        receiver, frames = FrameReceiver(sps, format1=FORMAT1), 0
        started = time.thread_time()
        for first in range(0, len(samples), PIECE):
            frames += sum(1 for _ in receiver.push([samples[first : first + PIECE]], behind))
        seconds.append(time.thread_time() - started)
    print(f"{name:52}{frames:7}{len(samples) / min(seconds) / 1e6:8.1f}  {target}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=float, default=8e6)
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    count, runs = int(arguments.samples), arguments.runs
    FrameReceiver().warm_up()
    print(f"{'':52}{'Frames':>7}{'MS/s':>8}  Target")
    single = format2(count, "single-carrier")
    show("Single carrier", heard(single), runs, LOCKED_TARGET)
    show("Format 1", heard(format1(count)), runs, LOCKED_TARGET)
    show("OFDM", heard(format2(count, "ofdm")), runs, LOCKED_TARGET)
    show("Single carrier, Alamouti", heard(format2(count, "single-carrier", "alamouti")), runs)
    mirrored = heard(format2(count, "single-carrier", sps=4).conj(), offset=1.2, sps=4)
    show("Single carrier, mirrored, 1.2 Rs off, 4 a symbol", mirrored, runs, sps=4)
    ofdm = format2(count // 2, "ofdm")
    tone = 10 ** ((LEVEL_DB + 10) / 20) * np.exp(0.2j * np.pi * np.arange(len(ofdm)))
    show("OFDM under a tone 10 dB stronger", heard(ofdm + tone), runs)
    show("OFDM at -5 dB, where lock comes and goes", heard(ofdm, -5), runs, SEARCH_TARGET)
    single = single[: count // 4]
    show("Searching noise", heard(0 * single), runs, SEARCH_TARGET)
    show("Searching a signal at -8 dB", heard(single, -8), runs, SEARCH_TARGET)
    foreign = np.repeat(psk(len(single) // 2), 2) * 10 ** (LEVEL_DB / 20)
    show("Searching beside a foreign signal", heard(foreign), runs)
    show(
        "Searching a signal of half the symbol rate",
        heard(np.repeat(single, 2)[: len(single)]),
        runs,
    )
    narrow = heard(np.repeat(foreign, 8)[: len(single)], offset=0.3)
    show("Searching a narrowband signal", narrow, runs)
    show("The same, by a live receiver that is behind", np.tile(narrow, 4), runs, behind=True)


if __name__ == "__main__":
    main()
