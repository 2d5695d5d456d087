"""The link's receiver beside a stock synchroniser chain, and its transmitter beside the receiver.

    python benchmarks/link_speed.py [--runs N] [--megabytes M]

Every flowgraph has buffers of the same size. Both receivers read the same samples: 8-PSK at two
samples a symbol, with a carrier offset, a clock error and noise. Ours goes on to checked bytes
and a verified file; the stock chain stops at decisions.
"""

from __future__ import annotations

import argparse
import filecmp
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import analog, blocks, channels, digital, filter, gr

import icpm
from icpm.blocks.runtime import DEFAULT_BUFFER_ITEMS
from icpm.waveform.single_carrier.pulse import ROLL_OFF

SCENARIO, SPS, SAMPLE = "sudhakaran-2.1", 2, gr.sizeof_gr_complex


def run(*stages: Any) -> tuple[float, float]:
    """The seconds on the clock and of CPU that a straight chain of blocks takes."""
    flowgraph = gr.top_block()
    for stage in stages[:-1]:
        stage.set_min_output_buffer(DEFAULT_BUFFER_ITEMS)
    flowgraph.connect(*stages)
    wall, cpu = time.perf_counter(), time.process_time()
    icpm.run_flowgraph(flowgraph)
    return time.perf_counter() - wall, time.process_time() - cpu


class Bench:
    def __init__(self, folder: Path, size: int) -> None:
        rng = np.random.default_rng(0)
        self.files = {message: folder / f"x{message}" for message in range(1, 6)}
        for path in self.files.values():
            path.write_bytes(rng.bytes(size))
        self.heard, self.saved = folder / "heard.cf32", folder / "saved"
        sink = blocks.file_sink(SAMPLE, str(self.heard))
        air = channels.channel_model(0.02, 0.01 / SPS, 1 + 50e-6)
        run(icpm.file_transmitter(SCENARIO, self.files), air, sink)
        sink.close()
        self.samples = self.heard.stat().st_size // SAMPLE

    def transmitter(self) -> tuple[float, float]:
        return run(icpm.file_transmitter(SCENARIO, self.files), blocks.null_sink(SAMPLE))

    def receiver(self) -> tuple[float, float]:
        self.saved.unlink(missing_ok=True)
        sink = icpm.file_receiver(SCENARIO, "R4", {5: self.files[5]}, {4: self.saved})
        seconds = run(blocks.file_source(SAMPLE, str(self.heard)), sink)
        if not (self.saved.exists() and filecmp.cmp(self.saved, self.files[4], shallow=False)):
            raise SystemExit(f"the file did not arrive: {sink.summary()}")
        return seconds

    def stock(self) -> tuple[float, float]:
        points, arms = digital.constellation_8psk().base(), 32
        taps = filter.firdes.root_raised_cosine(arms, arms * SPS, 1.0, ROLL_OFF, 11 * SPS * arms)
        timing = (digital.TED_SIGNAL_TIMES_SLOPE_ML, SPS, 0.045, 1.0, 1.0, 1.5, 1, points)
        return run(
            blocks.file_source(SAMPLE, str(self.heard)),
            analog.agc_cc(1e-3, 1.0, 1.0),
            digital.fll_band_edge_cc(SPS, ROLL_OFF, 44, 0.01),
            digital.symbol_sync_cc(*timing, digital.IR_PFB_MF, arms, taps),
            digital.costas_loop_cc(0.02, 8),
            digital.constellation_decoder_cb(points),
            blocks.null_sink(1),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--megabytes", type=float, default=2.0, help="the size of each file")
    arguments = parser.parse_args()
    gr.logging().set_default_level(gr.log_levels.warn)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), int(arguments.megabytes * 1e6))
        rows: dict[str, Callable[[], tuple[float, float]]] = {
            "Stock AGC, FLL, symbol sync, Costas, decision": bench.stock,
            "Whole receiver, R4 (8-point set)": bench.receiver,
            "Whole transmitter": bench.transmitter,
        }
        bench.receiver()  # loads the kernels
        rounds = [[measure() for measure in rows.values()] for _ in range(arguments.runs)]
    print(f"{bench.samples / 1e6:.1f} million samples, median of {arguments.runs} runs")
    print(f"{'':46}{'MS/s':>8}{'MS/s a core':>13}{'Over row above':>16}  Target")
    above = None
    for name, times in zip(rows, zip(*rounds, strict=True), strict=True):
        rate, per_core = (
            bench.samples / 1e6 / statistics.median(t) for t in zip(*times, strict=True)
        )
        ratio = f"{rate / above:16.1f}  2 or more" if above else ""
        print(f"{name:46}{rate:8.1f}{per_core:13.1f}{ratio}")
        above = rate


if __name__ == "__main__":
    main()
