"""The link's receivers beside a stock synchroniser chain, and its transmitters beside them.

    python benchmarks/link_speed.py [--runs N] [--megabytes M] [--only WORD]

All read 8-PSK at two samples a symbol, with a carrier offset, a clock error and noise. Ours go on
to checked bytes and a verified file, for R4, whose set has all eight points; the stock chain stops
at decisions. It has our blocks' usual buffers, since the receiver's larger ones would slow it. It
is timed anew beside each row, as a shared machine's speed drifts. A code's threshold is the lowest
SNR, in steps of 0.25 dB, at which 99% of the pieces pass.
"""

from __future__ import annotations

import argparse
import filecmp
import os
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
POWER = 10**-1.2
CLEAN_DB = 25.0
# From noise alone, through the SNRs at which lock comes and goes, to where every header is read.
WEAK_DB = [-20, -8, *np.arange(-6.5, -2.9, 0.5), 0]
CODED = {"waveform": "ofdm", "fec": "nr-ldpc", "repair": "fountain"}
LINKS: dict[str, dict[str, str]] = {
    "Format 1, uncoded": {},
    "Single carrier, uncoded": {"waveform": "single-carrier"},
    "OFDM, uncoded": {"waveform": "ofdm"},
    "OFDM, nr-ldpc, fountain": CODED,
}

#: Seconds on the clock, and of CPU.
Times = tuple[float, float]


def run(*stages: Any) -> Times:
    """The time that a straight chain of blocks takes."""
    flowgraph = gr.top_block()
    for stage in stages[:-1]:
        stage.set_min_output_buffer(DEFAULT_BUFFER_ITEMS)
    flowgraph.connect(*stages)
    wall, cpu = time.perf_counter(), time.process_time()
    icpm.run_flowgraph(flowgraph)
    return time.perf_counter() - wall, time.process_time() - cpu


class Bench:
    """One link's files, and its samples with their offsets."""

    def __init__(self, folder: Path, size: int, settings: dict[str, str]) -> None:
        rng, self.settings = np.random.default_rng(0), settings
        self.files = {message: folder / f"x{message}" for message in range(1, 6)}
        for path in self.files.values():
            path.write_bytes(rng.bytes(size))
        self.heard, self.saved = folder / "heard.cf32", folder / "saved"
        sink = blocks.file_sink(SAMPLE, str(self.heard))
        air = channels.channel_model(0.0, 0.01 / SPS, 1 + 50e-6)
        run(icpm.file_transmitter(SCENARIO, self.files, **settings), air, sink)
        sink.close()
        self.signal = np.fromfile(self.heard, np.complex64)
        self.noise = rng.standard_normal(2 * len(self.signal), np.float32).view(np.complex64)
        self.samples = len(self.signal)

    def set_snr(self, snr_db: float, samples: int | None = None) -> None:
        deviation = np.float32((POWER * SPS / 2 / 10 ** (snr_db / 10)) ** 0.5)
        with self.heard.open("wb") as file:
            (self.signal[:samples] + deviation * self.noise[:samples]).tofile(file)
            os.fsync(file.fileno())  # or the receiver's own fsync would wait for it

    def transmitter(self) -> Times:
        # Of three passes of a fountain, two are repair pieces, which cost the most.
        passes = 3 if self.settings.get("repair") == "fountain" else 1
        source = icpm.file_transmitter(SCENARIO, self.files, repeat=passes, **self.settings)
        wall, cpu = run(source, blocks.null_sink(SAMPLE))
        return wall / passes, cpu / passes

    def receive(self) -> tuple[Times, dict[str, Any]]:
        for path in self.saved.parent.glob("saved*"):
            path.unlink()
        sink = icpm.file_receiver(SCENARIO, "R4", {5: self.files[5]}, {4: self.saved})
        return run(blocks.file_source(SAMPLE, str(self.heard)), sink), sink.status()

    def receiver(self) -> Times:
        times, status = self.receive()
        if not (self.saved.exists() and filecmp.cmp(self.saved, self.files[4], shallow=False)):
            raise SystemExit(f"the file did not arrive: {status}")
        return times

    def threshold_db(self) -> float:
        failing, working = 0.0, 16.0
        while working - failing > 0.25:
            middle = (failing + working) / 2
            self.set_snr(middle, 6_000_000)
            status = self.receive()[1]
            works = status["chunks"] >= 99 * max(status["bad_chunks"] - 3, 0.01)  # less a cut frame
            failing, working = (failing, middle) if works else (middle, working)
        return working

    def stock(self) -> Times:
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


def rates(bench: Bench, measure: Callable[[], Times], runs: int) -> tuple[float, float]:
    """MS/s, and MS/s for each core's worth of CPU."""
    wall, cpu = zip(*(measure() for _ in range(runs)), strict=True)
    return bench.samples / 1e6 / statistics.median(wall), bench.samples / 1e6 / statistics.median(
        cpu
    )


def show(name: str, figures: tuple[float, float], over: float, target: str = "") -> None:
    print(
        f"{name:62}{figures[0]:7.1f}{figures[1]:9.1f}{figures[0] / over:7.1f}  {target}", flush=True
    )


def coded_rows(
    bench: Bench, name: str, stock: Callable[[], float], runs: int
) -> tuple[float, float]:
    threshold = bench.threshold_db()
    by_snr = {}
    for snr_db in [*WEAK_DB, *(threshold + np.array([-3, -2, *np.arange(-1.25, 0.1, 0.25)]))]:
        bench.set_snr(snr_db)
        by_snr[snr_db] = rates(bench, lambda: bench.receive()[0], min(runs, 2))
    slowest = min(by_snr, key=lambda snr_db: by_snr[snr_db])
    show(f"{name}: receiver at {slowest:g} dB, its slowest", by_snr[slowest], stock(), "2 x stock")
    print(
        "    MS/s by SNR:", ", ".join(f"{snr:g} dB {each[0]:.0f}" for snr, each in by_snr.items())
    )
    bench.set_snr(threshold + 2)
    above = rates(bench, bench.receiver, runs)
    show(f"{name}: receiver at {threshold + 2:g} dB, threshold + 2", above, stock(), "4 x stock")
    return above


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--megabytes", type=float, default=3.0, help="of each uncoded file")
    parser.add_argument("--only", default="", help="the links whose name has this word")
    arguments = parser.parse_args()
    gr.logging().set_default_level(gr.log_levels.warn)
    size, runs = int(arguments.megabytes * 1e6), arguments.runs
    print(f"{f'Median of {runs} runs':62}{'MS/s':>7}{'a core':>9}{'Ratio':>7}  Target")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "stock").mkdir()
        peer = Bench(Path(folder, "stock"), 750_000, {})
        peer.set_snr(CLEAN_DB)

        def stock() -> float:
            return rates(peer, peer.stock, runs)[0]

        first = rates(peer, peer.stock, runs)
        show("Stock AGC, FLL, symbol sync, Costas, decision", first, first[0])
        for name, settings in LINKS.items():
            if arguments.only not in name:
                continue
            bench = Bench(Path(folder), size // 2 if settings is CODED else size, settings)
            bench.set_snr(CLEAN_DB)
            if settings is CODED:
                receiver = coded_rows(bench, name, stock, runs)
            else:
                receiver = rates(bench, bench.receiver, runs)
                show(f"{name}: receiver", receiver, stock(), "7 x stock")
            transmitter = rates(bench, bench.transmitter, runs)
            show(
                f"{name}: transmitter",
                transmitter,
                receiver[0],
                "2 x receiver" * (settings is CODED),
            )


if __name__ == "__main__":
    main()
