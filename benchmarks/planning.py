"""How long planning takes, in how much memory, and whether it finds the known optima.

    python benchmarks/planning.py [eight] [cycle] [placement] [largest] [--time-limit S]

Each case runs `gr-icpm plan` in a process of its own, after a first run that compiles the kernels.
"""

from __future__ import annotations

import argparse
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np


def random_caches(receivers: int, messages: int, cached: float, seed: int = 0) -> dict:
    random, numbers = np.random.default_rng(seed), range(1, messages + 1)
    return {
        "sizes": random.integers(20_000, 200_000, messages).tolist(),
        "receivers": [
            {
                "wants": [m for m in numbers if m % receivers == own],
                "knows": [m for m in numbers if m % receivers != own and random.random() < cached],
                "snr": round(random.uniform(0, 20), 1),
            }
            for own in range(receivers)
        ],
    }


def five_cycle() -> dict:
    receivers = [{"wants": m + 1, "knows": [(m + 1) % 5 + 1, (m + 4) % 5 + 1]} for m in range(5)]
    return {"sizes": [100_000] * 5, "snr": 10, "receivers": receivers}


def placement(users: int, cached_by: int) -> dict:
    """Maddah-Ali and Niesen's: a piece of each user's file for every set of `cached_by` users."""
    pieces = list(itertools.product(range(users), itertools.combinations(range(users), cached_by)))
    numbered = list(enumerate(pieces, 1))
    receivers = [
        {
            "wants": [m for m, (file, group) in numbered if file == user and user not in group],
            "knows": [m for m, (_, group) in numbered if user in group],
        }
        for user in range(users)
    ]
    return {"sizes": [10_000] * len(pieces), "snr": 10, "receivers": receivers}


def plan(scenario: dict, time_limit_s: float) -> tuple[dict, str]:
    """The JSON report, and the time and memory in words."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.json").write_text(json.dumps(scenario))
        command = [sys.executable, "-m", "icpm", "plan", "in.json", "-o", "plan", "--json"]
        began = time.monotonic()
        with open(Path(folder, "report"), "w") as report:
            process = subprocess.Popen(
                [*command, "--time-limit", str(time_limit_s)], cwd=folder, stdout=report
            )
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit("planning failed")
        cost = (
            f"{time.monotonic() - began:.1f} s ({usage.ru_utime + usage.ru_stime:.1f} s of CPU), "
            f"{usage.ru_maxrss / 1024:.0f} MB"
        )
        return json.loads(Path(folder, "report").read_text()), cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=["eight", "cycle", "placement", "largest"])
    parser.add_argument("--time-limit", type=float, default=30)
    options = parser.parse_args()
    plan(five_cycle(), 30)
    # Each is a scenario, its target, and how many files unicast sends if the SNRs are equal.
    cases = {
        "eight": (random_caches(8, 8, 0.5), "8 receivers; target 10 s", 0),
        "cycle": (five_cycle(), "the 5-cycle; target 2.5 files within 3%", 5),
        "placement": (placement(10, 3), "K = 10, t = 3; targets 60 s, 1 GB, 1.75 files", 7),
        "largest": (random_caches(64, 2000, 0.3), "64 receivers and 2,000 files", 0),
    }
    for name in options.cases:
        scenario, target, files = cases[name]
        report, cost = plan(scenario, options.time_limit)
        result = f"saves {report['saving']:.1%} of plain XOR, with a gap of {report['gap']:.0%}"
        if files:
            result = f"{files * report['symbols'] / report['baselines']['unicast']:.3f} files"
        ending = "" if report["search_complete"] else ", cut short by the time limit"
        print(f"{target}: {cost}, {len(report['phases'])} phases, {result}{ending}", flush=True)


if __name__ == "__main__":
    main()
