"""The OFDM waveform alone on one core, and its memory over a long run.

    python benchmarks/ofdm_speed.py [--samples 1e9]

Frames have 20,000 cells, at two samples a period. Speeds are the best of five runs, by the
thread's own CPU time. `--samples` is the length of the long run.
"""

from __future__ import annotations

import argparse
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import scipy.fft

from icpm.compiled import kernel
from icpm.phy.ostbc import ostbc
from icpm.waveform.fft import fft, fft_plan
from icpm.waveform.header import SignalField
from icpm.waveform.ofdm.waveform import Ofdm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import rooms
from support.air import noisy

FRAMES, CELLS, PIECE = 50, 20_000, 1 << 16
ALLOWED_GROWTH_MB = 5
BODY = np.exp(2j * np.pi * np.random.default_rng(0).integers(8, size=CELLS) / 8).astype("c8")


def modulate(stbc: str = "none", keep: bool = True) -> list[np.ndarray]:
    waveform, code = Ofdm(), ostbc(stbc)
    modulator = waveform.modulator(code, 2, -12.0, 1.0)
    signal = SignalField(waveform.number, code.antennas, waveform.settings, 17, CELLS)
    frames = (modulator.modulate(signal, BODY) for _ in range(FRAMES))
    return [each for each in frames if keep]


def demodulate(samples: np.ndarray, passes: int = 1) -> int:
    demodulator, frames = Ofdm.demodulator(2, len(samples)), 0
    for _ in range(passes):
        for first in range(0, samples.shape[1], PIECE):
            frames += sum(1 for _ in demodulator.push(samples[:, first : first + PIECE]))
    return frames + sum(1 for _ in demodulator.flush())


def report(name: str, work: Callable[[], object], samples: int, target: str = "") -> None:
    seconds = []
    for _ in range(5):
        began = time.thread_time()
        work()
        seconds.append(time.thread_time() - began)
    print(f"{name:44}{samples / min(seconds) / 1e6:7.1f} MS/s  {target}")


@kernel
def transform_rows(rows: np.ndarray) -> None:
    plan = fft_plan(rows.shape[1], False)
    for row in range(len(rows)):
        fft(rows[row], plan)


def compare_ffts() -> None:
    rows, rounds = np.zeros((74, 512), np.complex64), range(200)
    transform_rows(rows)
    for name, transform in (
        ("ours", transform_rows),
        ("SciPy's", partial(scipy.fft.fft, overwrite_x=True)),
    ):
        report(
            f"A frame's FFTs, {name}",
            partial(repeat, transform, rows, rounds),
            rows.size * len(rounds),
        )


def repeat(work: Callable[[np.ndarray], object], rows: np.ndarray, rounds: range) -> None:
    for _ in rounds:
        work(rows)


def peak_memory_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def endure(heard: np.ndarray, samples: float) -> bool:
    passes = max(1, round(samples / heard.size))
    demodulate(heard, 3)
    before = peak_memory_mb()
    frames, growth = demodulate(heard, passes), peak_memory_mb() - before
    print(f"{passes * heard.size:.2g} samples: {frames} of {passes * FRAMES} frames (target: all)")
    print(f"memory grew by {growth:.1f} MB (target: under {ALLOWED_GROWTH_MB})\n")
    return frames == passes * FRAMES and growth < ALLOWED_GROWTH_MB


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=float, default=1e9)
    samples = parser.parse_args().samples
    rng, sent = np.random.default_rng(1), np.hstack(modulate())[0]
    flat = noisy(sent[None], 18)
    held = endure(flat, samples)

    def room(signal: np.ndarray) -> np.ndarray:
        return rooms.echoes(signal, *rooms.unit_power(*rooms.draw(rng, "ETU")))

    pair = np.hstack(modulate("alamouti"))
    compare_ffts()
    report("Modulator", partial(modulate, keep=False), len(sent), "target: over 100")
    report("Demodulator, flat", partial(demodulate, flat), len(sent), "target: 60")
    cases = {
        "Demodulator, ETU": [room(sent)],
        "Demodulator, ETU and phase noise": [rooms.phase_noise(rng, room(sent), 2e-5)],
        "Demodulator, ETU and a tone": [rooms.tone(room(sent), 0.2, 0)],
        "Demodulator, ETU, Alamouti 2x2 (an antenna)": [sum(map(room, pair)) for _ in range(2)],
        "Search in a signal that is not for it": [sent.conj()],
    }
    for name, signal in cases.items():
        heard = noisy(np.array(signal), 18)
        report(name, partial(demodulate, heard), heard.shape[1])
    report("Search in noise", partial(demodulate, noisy(0 * flat, 0)), len(sent), "target: 50")
    return 0 if held else 1


if __name__ == "__main__":
    sys.exit(main())
