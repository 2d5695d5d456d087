"""How the time and memory of `gr-icpm run` grow, and how soon the command answers.

    python benchmarks/scaling.py [--runs N]

Each run is a process of its own, so that its peak memory is its own too.
"""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import icpm

LAUNCHER = Path(__file__).resolve().parents[1] / "gr-icpm"


def receivers(count: int) -> dict[str, Any]:
    five = ["(1|2,3)", "(2|3,4,5)", "(3|2,4,5)", "(4|5)", "(5|4)"]
    return {"messages": 5, "receivers": five * (count // 5), "code": "x1, x2+x3, x4+x5"}


def whole_constellation(bits: int) -> dict[str, Any]:
    """One receiver with no side information, which weighs every point."""
    return {"messages": bits, "receivers": "(1|)", "code": list(range(1, bits + 1))}


def one_run(document: dict[str, Any], antennas: int, codewords: int) -> tuple[float, float]:
    """Nanoseconds a codeword over Rayleigh fading, and the peak memory in MB."""
    from icpm.blocks.experiment import Experiment

    scheme = icpm.load_scenario(document, mapping="natural").scheme
    stbc = {1: "none", 2: "alamouti", 8: "ostbc8"}[antennas]
    model = icpm.ChannelModel("rayleigh", stbc=stbc, rx_antennas=antennas)
    icpm.run_flowgraph(Experiment(scheme, model, 10, 100))  # loads the kernels
    experiment = Experiment(scheme, model, 10, codewords)
    started = time.perf_counter()
    icpm.run_flowgraph(experiment)
    elapsed = time.perf_counter() - started
    return elapsed / codewords * 1e9, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def report_growth(runs: int) -> None:
    cases = {
        "5 receivers, 1e7 codewords": (receivers(5), 1, 10**7),
        "5 receivers, 1e8 codewords": (receivers(5), 1, 10**8),
        "50 receivers": (receivers(50), 1, 2 * 10**6),
        "5 receivers, 2x2": (receivers(5), 2, 5 * 10**6),
        "50 receivers, 2x2": (receivers(50), 2, 10**6),
        "5 receivers, 8x8": (receivers(5), 8, 2 * 10**5),
        "1 receiver, 8 points": (whole_constellation(3), 1, 3 * 10**7),
        "1 receiver, 64 points": (whole_constellation(6), 1, 2 * 10**7),
        "1 receiver, 1024 points": (whole_constellation(10), 1, 2 * 10**6),
    }
    print(f"{'':30}{'ns a codeword':>14}{'peak MB':>9}")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name, case in cases.items():
            times, peaks = zip(*(pool.apply(one_run, case) for _ in range(runs)), strict=True)
            print(f"{name:30}{statistics.median(times):14.0f}{max(peaks):9.0f}", flush=True)


def seconds(command: list[str], runs: int) -> float:
    times = []
    for _ in range(runs + 1):
        started = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - started)
    return statistics.median(times[1:])


def report_start(runs: int) -> None:
    direct = seconds([sys.executable, "-m", "icpm", "--help"], runs)
    launched = seconds([str(LAUNCHER), "--help"], runs)
    first_bit = seconds([str(LAUNCHER), "run", "sudhakaran-2.1", "--symbols", "1"], runs)
    print(f"\n{'With kernels cached':30}{'seconds':>14}{'Target':>9}")
    print(f"{'gr-icpm --help':30}{launched:14.2f}{0.3:9}")
    print(f"{'of which the launcher':30}{launched - direct:14.2f}{0.2:9}")
    print(f"{'run, to one bit and exit':30}{first_bit:14.2f}{2:9}")
    print(f"{'demo':30}{seconds([str(LAUNCHER), 'demo'], runs):14.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=3)
    count = parser.parse_args().runs
    report_growth(count)
    report_start(2 * count + 1)
