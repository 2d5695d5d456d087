"""The CPU time of mutual information, which searches and plans ask for thousands of times."""

import sys
import time
from collections.abc import Callable

import icpm
from icpm.analysis.information import Information


def gray_qam(bits: int) -> icpm.Scheme:
    keys = {"messages": bits, "receivers": f"(1-{bits}|)", "code": f"x1, ..., x{bits}"}
    return icpm.load_scenario(keys, modulation="qam", mapping="gray").scheme


def milliseconds(work: Callable[[], object], repeats: int) -> float:
    work()  # compiles and imports
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats * 1e3


def main() -> int:
    small, large, faded = gray_qam(3), gray_qam(8), icpm.ChannelModel("rayleigh")
    chain = icpm.load_scenario("(1|2,3),(2|3),(3|)", objective="rate", order="max-min", snr=4)
    cases = [
        ("a demand on 8 points, AWGN", lambda: Information(small).between([1], [2], 10), 200, 1),
        ("a demand on 256 points, AWGN", lambda: Information(large).between([1], [2], 20), 50, 10),
        ("likewise, Rayleigh", lambda: Information(large, faded).between([1], [2], 20), 5, 400),
        ("a proven rate design on 8 points", lambda: icpm.find_design(chain), 5, 500),
    ]
    missed = 0
    for name, work, repeats, target in cases:
        figure = milliseconds(work, repeats)
        missed += figure > target
        print(f"{name:34} {figure:8.2f} ms   target {target} ms")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
