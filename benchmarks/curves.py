"""Error curves: simulation beside Sionna and komm, the time of exact curves, and memory.

Sionna and komm need NumPy 2, so this runs in an environment of its own:

    python3 -m venv ~/icpm-compare
    ~/icpm-compare/bin/pip install . sionna-no-rt komm
    ~/icpm-compare/bin/python benchmarks/curves.py

All three do the same job: draw bits, map them to Gray 8-PSK, add white noise, decide each of the
three bits by ML, and count the errors. Each rival gets whichever batch size suits it best.
"""

from __future__ import annotations

import argparse
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.metadata import version

import komm
import numpy as np
import torch
from sionna.phy import channel, mapping

import icpm

SNR_DB = 10.0
NOISE_POWER = 10 ** (-SNR_DB / 10)
SCENARIO = "{messages: 3, receivers: [{wants: [1, 2, 3]}], code: [x1, x2, x3], mapping: gray}"
BATCH_SIZES = (1 << 12, 1 << 14, 1 << 16, 1 << 18)
TARGET_RATIO = 5
CORES = len(os.sched_getaffinity(0))

#: Takes a number of symbols, and returns the number of bit errors.
Simulator = Callable[[int], int]


def ours(symbols: int, workers: int | None = None) -> int:
    limits = {"max_bits": symbols, "max_errors": 10**15}
    return int(icpm.error_curves(SCENARIO, SNR_DB, workers=workers, **limits).errors.sum())


def with_sionna(symbols: int, batch: int) -> int:
    """PyTorch spreads each operation over the cores by itself."""
    points = icpm.load_scenario(SCENARIO).scheme.points_of(np.arange(8))[:, 0]
    constellation = mapping.Constellation("custom", 3, points=points)
    source, noise = mapping.BinarySource(), channel.AWGN()
    mapper = mapping.Mapper(constellation=constellation)
    demapper = mapping.Demapper("app", constellation=constellation, hard_out=True)
    errors = 0
    with torch.inference_mode():
        for _ in range(symbols // batch):
            bits = source([batch, 3])
            errors += int((demapper(noise(mapper(bits), NOISE_POWER), NOISE_POWER) != bits).sum())
    return errors


def with_komm(symbols: int, batch: int) -> int:
    """komm has no threads of its own, so its batches are spread over one a core."""
    constellation, labeling = komm.PSKConstellation(8), komm.ReflectedLabeling(3)

    def one_batch(seed: int) -> int:
        generator = np.random.default_rng(seed)
        bits = generator.integers(0, 2, 3 * batch)
        sent = constellation.indices_to_symbols(labeling.bits_to_indices(bits))
        received = komm.GaussianChannel(NOISE_POWER, generator).transmit(sent)
        llrs = labeling.marginalize(constellation.posteriors(received, NOISE_POWER))
        return int(np.count_nonzero((llrs < 0) != bits))

    with ThreadPoolExecutor(CORES) as pool:
        return sum(pool.map(one_batch, range(symbols // batch)))


def timed(simulator: Simulator, symbols: int) -> tuple[float, float]:
    """Symbols a second, and the bit error rate."""
    start = time.perf_counter()
    errors = simulator(symbols)
    return symbols / (time.perf_counter() - start), errors / (3 * symbols)


def at_best_batch(simulate: Callable[..., int]) -> Simulator:
    candidates = [partial(simulate, batch=batch) for batch in BATCH_SIZES]
    candidates[0](BATCH_SIZES[0])  # the first call pays for imports
    return max(candidates, key=lambda simulator: timed(simulator, 1 << 21)[0])


def compare(symbols: int, repeats: int) -> None:
    ours(1 << 16)  # compiles the kernels, or loads them
    rivals = {
        f"Sionna {version('sionna-no-rt')}": at_best_batch(with_sionna),
        f"komm {version('komm')}": at_best_batch(with_komm),
    }
    simulators = {"gr-icpm": ours, "gr-icpm, one thread": partial(ours, workers=1), **rivals}
    runs = [{name: timed(run, symbols) for name, run in simulators.items()} for _ in range(repeats)]
    speeds = {name: statistics.median(run[name][0] for run in runs) for name in simulators}
    exact = icpm.error_curves(SCENARIO, SNR_DB, exact=True).ber.mean()
    print(f"8-PSK at {SNR_DB:g} dB on {CORES} cores; the exact error rate is {exact:.4e}\n")
    print(f"{'':22}{'Msym/s':>8}{'error rate':>13}{'ours / theirs':>15}{'target':>8}")
    for name, speed in speeds.items():
        ratio = f"{speeds['gr-icpm'] / speed:15.1f}{TARGET_RATIO:8}" if name in rivals else ""
        print(f"{name:22}{speed / 1e6:8.1f}{runs[-1][name][1]:13.4e}{ratio}")


def command_cost(*arguments: str) -> tuple[float, float]:
    """Seconds and peak megabytes of a whole `gr-icpm ber` command."""
    # The child reports its own peak, since the system's figure starts from that of this process.
    program = (
        "import sys; from icpm.cli.main import run_command; status = run_command(sys.argv[1:]);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]); sys.exit(status)"
    )
    start = time.perf_counter()
    command = [sys.executable, "-c", program, "ber", *arguments]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return time.perf_counter() - start, int(output.split()[-1]) / 1024


def time_exact_curves(repeats: int) -> None:
    print("\nExact curves, 41 SNRs, five receivers, the whole command; target about 1 s")
    for name, scenario in {"8-PSK": "sudhakaran-2.1", "16-PSK": "sudhakaran-3.1"}.items():
        for fading in ("awgn", "rician --stbc ostbc4 --rx-antennas 2"):
            options = f"--exact --mapping natural --snr 0:40:1 --channel {fading}".split()
            seconds = statistics.median(command_cost(scenario, *options)[0] for _ in range(repeats))
            print(f"{name:8}{fading:40}{seconds:6.2f} s")


def measure_memory() -> None:
    print("\nPeak memory of a simulation; target no growth")
    for bits in ("1e7", "1e8", "1e9"):
        _, megabytes = command_cost(SCENARIO, "--snr", "20", "--max-bits", bits)
        print(f"{bits} bits a demand{megabytes:8.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--log2-symbols", type=int, default=24, choices=range(18, 31), metavar="N")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    compare(1 << arguments.log2_symbols, arguments.repeats)
    time_exact_curves(arguments.repeats)
    measure_memory()


if __name__ == "__main__":
    main()
