"""What resampling costs the receiver: SNR, speed and memory.

    python benchmarks/resampling.py [--seconds 8]

The loss is the rise in the error power of equalised 8-PSK symbols, for the same signal and noise
heard directly and after SciPy's Fourier resampler has taken it to a recorder's rate and ours has
brought it back. For the speed, `rx` reads 20 MS/s of 8-bit samples with Rs = 1 MHz from a pipe, on
one core, and its processor time is counted. The memory is its resident size after a quarter of the
stream and at the end.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import signal

import icpm
from icpm.io.datatypes import parse_datatype
from icpm.io.resampling import Resampler
from icpm.phy.ostbc import ostbc
from icpm.transport.files.format1 import FrameFormat
from icpm.transport.files.link import transmit_files
from icpm.transport.settings import LinkSettings
from icpm.waveform.frame_receiver import FrameReceiver
from icpm.waveform.single_carrier.layout import Layout

SCENARIO = "sudhakaran-2.1"
POWER = 10**-1.2
FAST_RATE, FAST_SYMBOL_RATE, FAST_OFFSET = 20e6, 1e6, 3e6
MAX_LOSS_DB, MAX_GROWTH_MB = 0.1, 10


def broadcast(folder: Path, size: int, frames: int) -> tuple[np.ndarray, dict[int, Path]]:
    """The first frames of files of this size, at 2 samples a symbol."""
    files = {message: folder / f"x{message}" for message in range(1, 6)}
    for message, path in files.items():
        path.write_bytes(np.random.default_rng(message).bytes(size))
    link = transmit_files(icpm.load_scenario(SCENARIO).scheme, files, LinkSettings(), 1)
    return np.hstack(list(link.samples()))[0, : frames * link.samples_per_frame], files


def with_noise(samples: np.ndarray, snr_db: float, sps: float) -> np.ndarray:
    noise = np.random.default_rng(0).standard_normal(2 * len(samples), np.float32)
    return samples + noise.view(np.complex64) * (POWER * sps / 2 / 10 ** (snr_db / 10)) ** 0.5


def recorded(samples: np.ndarray, up: int, down: int, shift: float) -> np.ndarray:
    """At up/down of the rate, by the Fourier method, and `shift` cycles a sample higher."""
    blocks = len(samples) // down + 2
    stream = signal.resample(np.pad(samples, (0, blocks * down - len(samples))), blocks * up)
    return (stream * np.exp(2j * np.pi * shift * np.arange(len(stream)))).astype(np.complex64)


def error_power(samples: np.ndarray, layout: Layout) -> float:
    receiver = FrameReceiver(format1=layout)
    frames = [*receiver.push([samples]), *receiver.flush()]
    symbols = np.hstack([frame.symbols for frame in frames[:-1]])
    nearest = np.exp(1j * np.pi / 4 * np.rint(np.angle(symbols) * 4 / np.pi))
    return float(np.mean(np.abs(symbols - nearest) ** 2))


def measure_loss(folder: Path) -> bool:
    sent, worst = broadcast(folder, 20_000, 12)[0], 0.0
    layout = FrameFormat(icpm.load_scenario(SCENARIO).scheme, ostbc("none")).layout
    for snr_db in (20, 30, 40):
        heard = with_noise(sent, snr_db, 2)
        direct = error_power(heard, layout)
        for up, down in ((256, 125), (12, 5), (8, 1)):
            rate = up / down
            back = Resampler(rate, 1, offset_in=0.25).process(
                [recorded(heard, up, down, 0.25 / rate)]
            )
            loss_db = 10 * np.log10(error_power(back[0], layout) / direct)
            print(f"Es/N0 {snr_db} dB, from {rate:g} MS/s: loss {loss_db:+.3f} dB")
            worst = max(worst, loss_db)
    print(f"worst loss {worst:.3f} dB; target under {MAX_LOSS_DB}")
    return worst < MAX_LOSS_DB


def usage(pid: int) -> tuple[float, float]:
    """A process's processor time in seconds, and its resident size in MB."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    seconds = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return seconds, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def measure_speed(folder: Path, seconds: float) -> bool:
    # The same frames come again and again, so the file never completes and all are decoded.
    sent, files = broadcast(folder, 100_000, 20)
    fast = with_noise(recorded(sent, 10, 1, FAST_OFFSET / FAST_RATE), 25, 20)
    piece = parse_datatype("ci8").encode([fast])
    repeats = 4 * round(seconds * FAST_RATE / len(fast) / 4)
    rates = ["--sample-rate", FAST_RATE, "--symbol-rate", FAST_SYMBOL_RATE, "--offset", FAST_OFFSET]
    own = ["--receiver", "R4", "--message", f"5={files[5]}", "--save", f"4={folder / 'got'}"]
    source = ["--from", "file:-", "--datatype", "ci8", *rates, "--timeout", 0, "--json"]
    core = min(os.sched_getaffinity(0))
    with subprocess.Popen(
        [sys.executable, "-m", "icpm", "rx", SCENARIO, *map(str, own + source)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: os.sched_setaffinity(0, {core}),
    ) as rx:
        readings = []
        for _ in range(4):
            for _ in range(repeats // 4):
                rx.stdin.write(piece)
            readings.append(usage(rx.pid))
        status = json.loads(rx.communicate()[0])
    (began, early_mb), (ended, late_mb) = readings[0], readings[-1]
    speed = 0.75 * repeats * len(fast) / (ended - began)
    print(f"{status['frames']} of {20 * repeats} frames, at {status['snr_db']:.1f} dB")
    print(f"{speed / 1e6:.0f} MS/s of ci8 on one core; target {FAST_RATE / 1e6:g}")
    print(f"memory {early_mb:.0f} MB, then {late_mb:.0f} MB; target under {MAX_GROWTH_MB} MB more")
    is_whole = status["frames"] >= 19 * repeats
    return is_whole and speed >= FAST_RATE and late_mb - early_mb < MAX_GROWTH_MB


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=8, help="of the 20 MS/s stream")
    seconds = parser.parse_args().seconds
    with tempfile.TemporaryDirectory() as folder:
        results = [measure_loss(Path(folder)), measure_speed(Path(folder), seconds)]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
