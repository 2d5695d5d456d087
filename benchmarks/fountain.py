"""How many pieces a fountain needs, and the time and memory for a large file.

    python benchmarks/fountain.py pieces [--runs N]
    python benchmarks/fountain.py large [--megabytes M ...]

Both join late and lose frames. They go from file to symbols and back to a verified file, without
a waveform, so that only the frames dropped here are lost.
"""

from __future__ import annotations

import argparse
import itertools
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.fountain import losses
from support.frames import Files, feed


def pieces(folder: Path, runs: int) -> None:
    print("Good pieces beyond the file's own, for 1 MB; the target is 2% in 99 runs of 100")
    print(
        f"{'Code':10}{'Lost':>6}{'Burst':>7}{'Pieces':>8}{'Mean':>8}{'Worst':>8}{'Within 2%':>11}"
    )
    for fec, piece_bytes in (("none", 246), ("nr-ldpc", 572)):
        files, own = Files(folder, [10**6, 10**5], repair="fountain", fec=fec), 10**6 / piece_bytes
        # The same frames serve all runs; the joining point and the losses differ.
        sink = files.sink()
        decoded = [(frame.header, *sink.decode([frame])) for frame in files.frames(repeat=5)]
        frame = next(files.frames())
        for share, burst in itertools.product((0.1, 0.5), (1, 20)):
            extra = []
            for run in range(runs):
                start = np.random.default_rng(run).integers(len(decoded) // 4)
                sink = files.sink()
                for _, each in itertools.compress(decoded[start:], losses(share, burst, run)):
                    sink.deliver([frame], [each])
                    if sink.complete:
                        break
                files.assert_saved()
                extra.append(sink.status()["chunks"] / own - 1)
            figures = f"{np.mean(extra):8.2%}{max(extra):8.2%}{sum(e <= 0.02 for e in extra):11}"
            print(f"{fec:10}{share:6.0%}{burst:7}{own:8.0f}{figures} of {runs}")


def large(folder: Path, sizes: list[float]) -> None:
    print("10% of frames lost; the target is time in proportion to size, under 500 MB")
    for megabytes in sizes:
        files = Files(folder, [0, 0], repair="fountain")
        for seed, path in files.paths.items():
            rng = np.random.default_rng(seed)
            with path.open("wb") as file:
                for _ in range(int(megabytes)):
                    file.write(rng.bytes(10**6))
        began = time.process_time()
        frames = itertools.compress(itertools.islice(files.frames(), 100, None), losses(0.1, 1, 0))
        sink = feed(files.sink(), frames)
        seconds, peak = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF)
        extra = sink.status()["chunks"] * 246 / (1e6 * megabytes) - 1
        print(
            f"{megabytes:6.0f} MB: {seconds:6.1f} s of CPU, "
            f"{1e3 * seconds / megabytes:5.1f} ms an MB, "
            f"{extra:.1%} more pieces, peak memory {peak.ru_maxrss / 1e3:.0f} MB, "
            f"verified: {sink.complete}"
        )
        files.saved.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["pieces", "large"])
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--megabytes", type=float, nargs="+", default=[10, 100, 1000])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.what == "pieces":
            pieces(Path(folder), arguments.runs)
        else:
            large(Path(folder), arguments.megabytes)


if __name__ == "__main__":
    main()
