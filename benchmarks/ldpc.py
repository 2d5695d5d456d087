"""Our LDPC decoder beside gr-fec's: the same matrix, iteration limit and received words.

    python benchmarks/ldpc.py [--fec NAME|FILE] [--words N] [--iterations N] [--runs N]

Words are sent as BPSK over AWGN. Both decoders stop early once a word meets all checks, and each
runs on one thread. Ours is layered, and gr-fec's floods.
"""

from __future__ import annotations

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr

from icpm.fec.ldpc.alist import format_alist
from icpm.fec.ldpc.channel_code import MatrixCode
from icpm.fec.ldpc.code import LdpcCode
from icpm.fec.registry import make_fec

EB_N0_DB = (1.4, 1.8, 3.0)
TARGET_RATIO = 2


def run_stock(block: Any, items: np.ndarray) -> tuple[np.ndarray, float]:
    """The bytes that a gr-fec block makes of `items`, and the seconds that it takes."""
    make_source = blocks.vector_source_f if items.dtype == np.float32 else blocks.vector_source_b
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(make_source(items.ravel().tolist()), block, sink)
    start = time.perf_counter()
    graph.run()
    seconds = time.perf_counter() - start
    return np.array(sink.data(), np.uint8).reshape(len(items), -1), seconds


def stock_decode(
    alist: str, received: np.ndarray, sigma: float, iterations: int
) -> tuple[np.ndarray, float]:
    # Later releases take LLRs. Older ones take samples y and form y/(2σ²), a quarter of the true
    # LLR, so they get half the deviation: with the whole, they fail on nearly every word.
    if "sigma" in fec.ldpc_decoder.make.__doc__:
        decoder = fec.ldpc_decoder.make(alist, sigma / 2, iterations)
    else:
        decoder, received = fec.ldpc_decoder.make(alist, iterations), received * (2 / sigma**2)
    return run_stock(fec.decoder(decoder, gr.sizeof_float, gr.sizeof_char), received)


def our_decode(
    code: LdpcCode, received: np.ndarray, sigma: float, iterations: int
) -> tuple[np.ndarray, float]:
    start = time.perf_counter()
    llrs = code.layers.decode(received * np.float32(2 / sigma**2), iterations)
    return llrs[:, code.info_positions] > 0, time.perf_counter() - start


def measure(
    decode: Callable[[], tuple[np.ndarray, float]], sent: np.ndarray, runs: int
) -> tuple[float, int, int]:
    """Median information bits a second, wrong words and wrong bits."""
    results = [decode() for _ in range(runs)]
    wrong = results[0][0] != sent
    speed = sent.size / statistics.median(seconds for _, seconds in results)
    return speed, int(wrong.any(axis=1).sum()), int(wrong.sum())


def compare(code: LdpcCode, alist: str, options: argparse.Namespace, eb_n0_db: float) -> bool:
    rng = np.random.default_rng(0)
    info = rng.integers(0, 2, (options.words, code.info_bits), dtype=np.uint8)
    encoder = fec.encoder(fec.ldpc_encoder.make(alist), gr.sizeof_char, gr.sizeof_char)
    words, _ = run_stock(encoder, info)
    sigma = (2 * code.rate * 10 ** (eb_n0_db / 10)) ** -0.5
    received = (2.0 * words - 1 + rng.normal(0, sigma, words.shape)).astype(np.float32)
    arguments = received, sigma, options.iterations
    our_decode(code, *arguments)  # compiles
    ours = measure(
        lambda: our_decode(code, *arguments), words[:, code.info_positions], options.runs
    )
    stock = measure(lambda: stock_decode(alist, *arguments), info, options.runs)
    # The two take different bits of a word as its information, so only words compare exactly.
    met = ours[0] >= TARGET_RATIO * stock[0] and ours[1] <= stock[1]
    cells = (f"{speed / 1e6:9.3f} {words:6} {bits:6}" for speed, words, bits in (ours, stock))
    print(f"{eb_n0_db:10.1f}", *cells, f"{ours[0] / stock[0]:6.0f}", "met" if met else "MISSED")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fec", default="ldpc")
    parser.add_argument("--words", type=int, default=40)
    parser.add_argument("--iterations", type=int, default=50)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    chosen = make_fec(options.fec)
    if not isinstance(chosen, MatrixCode):
        parser.error("--fec must name a code that has one matrix")
    code = chosen.ldpc
    print(f"({code.length}, {code.info_bits}) code, {options.words} words a run")
    print(f"Target: {TARGET_RATIO} times the speed, with no more wrong words\n")
    print(f"{'':10} {'gr-icpm':>23} {'gr-fec':>23}")
    print("Eb/N0 (dB)", *[f"{'Mbit/s':>9} {'words':>6} {'bits':>6}"] * 2, f"{'ratio':>6}")
    with tempfile.TemporaryDirectory() as folder:
        alist = Path(folder) / "code.alist"
        alist.write_text(format_alist(code))
        results = [compare(code, str(alist), options, eb_n0_db) for eb_n0_db in EB_N0_DB]
    return int(not all(results))


if __name__ == "__main__":
    raise SystemExit(main())
