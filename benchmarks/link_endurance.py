"""A long run of the link, which must hold lock in flat memory.

    python benchmarks/link_endurance.py [--samples 1e9] [--waveform single-carrier|ofdm]

An endless broadcast passes GNU Radio's stock channel model, with a carrier offset of 10% of the
symbol rate, a clock error of 100 ppm and noise. The receiver's cached files are right, but it is
told to accept no file so large, so it goes on decoding and checking every frame. Without
--waveform the frames are of format 1.
"""

from __future__ import annotations

import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, channels, gr

import icpm
from icpm.waveform.registry import WAVEFORMS

SCENARIO, SNR_DB, ROWS = "sudhakaran-2.1", 15, 10
ALLOWED_GROWTH_MB = 5


def peak_memory_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def run(folder: Path, samples: int, waveform: str | None) -> bool:
    rng = np.random.default_rng(0)
    files = {message: folder / f"x{message}" for message in range(1, 6)}
    for path in files.values():
        path.write_bytes(rng.bytes(1_000_000))
    source = icpm.file_transmitter(SCENARIO, files, repeat=0, level_db=-12, waveform=waveform)
    air = channels.channel_model((2 * 10 ** ((-12 - SNR_DB) / 10)) ** 0.5, 0.1 / 2, 1 + 100e-6)
    cached = {message: files[message] for message in (2, 3)}
    sink = icpm.file_receiver(SCENARIO, "R1", cached, {1: folder / "saved"}, max_bytes=1)
    flowgraph = gr.top_block()
    flowgraph.connect(source, air, blocks.head(gr.sizeof_gr_complex, samples), sink)
    due = samples / source.link.samples_per_frame
    started, memory = time.monotonic(), []

    def report() -> bool:
        status = sink.status()
        if status["frames"] >= (len(memory) + 1) * due / ROWS - 2:
            memory.append(peak_memory_mb())
            counts = (status[key] for key in ("frames", "frames_lost", "bad_chunks"))
            print(f"{time.monotonic() - started:8.0f}", *(f"{n:11}" for n in counts), end="")
            print(f"{memory[-1]:12.1f}", flush=True)
        return True

    print(f"{'Seconds':>8}{'Frames':>12}{'Lost':>12}{'Bad chunks':>12}{'Peak MB':>12}")
    icpm.run_flowgraph(flowgraph, report)
    report()
    status, growth = sink.status(), peak_memory_mb() - memory[0]
    print(f"{status['frames']} of {due:.0f} frames, {status['frames_lost']} lost (target: none)")
    print(f"memory grew by {growth:.1f} MB (target: under {ALLOWED_GROWTH_MB})")
    return status["frames"] >= due - 1 and not status["frames_lost"] and growth < ALLOWED_GROWTH_MB


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=float, default=1e9)
    parser.add_argument("--waveform", choices=list(WAVEFORMS))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        return 0 if run(Path(folder), int(arguments.samples), arguments.waveform) else 1


if __name__ == "__main__":
    sys.exit(main())
