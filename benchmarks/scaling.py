"""How the time and memory of `gr-icpm run` grow, and how soon the command answers.

    python benchmarks/scaling.py [--runs N] [--only WORDS]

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
FEW, MANY = "5 receivers, 2x2", "50 receivers, 2x2"


def receivers(count: int) -> dict[str, Any]:
    five = ["(1|2,3)", "(2|3,4,5)", "(3|2,4,5)", "(4|5)", "(5|4)"]
    return {"messages": 5, "receivers": five * (count // 5), "code": "x1, x2+x3, x4+x5"}


def whole_constellation(bits: int) -> dict[str, Any]:
    """One receiver with no side information, which weighs every point."""
    return {"messages": bits, "receivers": "(1|)", "code": list(range(1, bits + 1))}


def one_run(document: dict[str, Any], antennas: int, codewords: int) -> tuple[float, ...]:
    """Nanoseconds a codeword on the clock and on the processors, and the peak memory in MB.

    The fading is Rayleigh, and the time to build each flowgraph counts.
    """
    scheme = icpm.load_scenario(document, mapping="natural").scheme
    stbc = {1: "none", 2: "alamouti", 8: "ostbc8"}[antennas]
    model = icpm.ChannelModel("rayleigh", stbc=stbc, rx_antennas=antennas)
    icpm.run_experiment(scheme, 10, model, symbols=100)  # loads the kernels
    clock, processor = time.perf_counter(), time.process_time()
    icpm.run_experiment(scheme, 10, model, symbols=codewords)
    taken = time.perf_counter() - clock, time.process_time() - processor
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return *(each / codewords * 1e9 for each in taken), peak


def report_growth(runs: int, only: str) -> None:
    cases = {
        "5 receivers, 1e7 codewords": (receivers(5), 1, 10**7),
        "5 receivers, 5e7 codewords": (receivers(5), 1, 5 * 10**7),
        "50 receivers": (receivers(50), 1, 2 * 10**6),
        FEW: (receivers(5), 2, 2 * 10**6),
        MANY: (receivers(50), 2, 2 * 10**6),
        "5 receivers, 8x8": (receivers(5), 8, 2 * 10**5),
        "1 receiver, 8 points": (whole_constellation(3), 1, 3 * 10**7),
        "1 receiver, 64 points": (whole_constellation(6), 1, 2 * 10**7),
        "1 receiver, 1024 points": (whole_constellation(10), 1, 2 * 10**6),
    }
    print(f"{'ns a codeword':30}{'clock':>9}{'processor':>11}{'peak MB':>9}")
    found = {}
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name in (name for name in cases if only in name):
            *times, peaks = zip(
                *(pool.apply(one_run, cases[name]) for _ in range(runs)), strict=True
            )
            clock, processor = found[name] = [statistics.median(each) for each in times]
            print(f"{name:30}{clock:9.0f}{processor:11.0f}{max(peaks):9.0f}", flush=True)
    if FEW in found and MANY in found:
        clock, processor = (many / few for many, few in zip(found[MANY], found[FEW], strict=True))
        print(f"{'50 over 5 at 2x2':30}{clock:9.1f}{processor:11.1f}   Target: 12, under 600 MB")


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
    parser.add_argument("--only", default="", help="only the runs that hold this, such as 2x2")
    arguments = parser.parse_args()
    report_growth(arguments.runs, arguments.only)
    if not arguments.only:
        report_start(2 * arguments.runs + 1)
