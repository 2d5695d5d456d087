"""The speed of `nr-ldpc` on one core, and what its fixed-point arithmetic loses.

    python benchmarks/nr_ldpc.py [--words N] [--sionna PYTHON]

Words of rate 1/2 are sent as BPSK over AWGN. Speeds are in information bits, from float LLRs to
decisions, by the processor time of the best of five runs. PYTHON is an interpreter that has Sionna.
Set NUMBA_CPU_NAME=generic and NUMBA_CPU_FEATURES="" to see a processor without AVX2.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import time
from collections.abc import Callable

import numpy as np

from icpm import load_scenario
from icpm.fec.base import ChannelCode
from icpm.fec.ldpc.propagation import Layers
from icpm.fec.nr.code import sent_bits
from icpm.fec.nr.structure import NrStructure
from icpm.fec.registry import make_fec
from icpm.phy.chain import CodedScheme

NR, OLD = make_fec("nr-ldpc"), make_fec("ldpc")
# Sionna cannot stop early, so it gets the fewest iterations that leave no error.
SIONNA = """
import time, torch
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
torch.set_num_threads(1)
torch.manual_seed(0)
encoder, snr = LDPC5GEncoder(4608, 9216), 10 ** 0.2 / 2
info = torch.randint(0, 2, (32, 4608)).float()
llrs = 4 * snr * (2 * encoder(info) - 1) + (8 * snr) ** 0.5 * torch.randn(32, 9216)
best = 0
for rule in ("boxplus-phi", "offset-minsum"):
    for iterations in range(8, 31, 2):
        decoder = LDPC5GDecoder(encoder, cn_update=rule, num_iter=iterations)
        start = time.process_time()
        with torch.no_grad():
            right = bool((decoder(llrs) == info).all())
        if right:
            best = max(best, info.numel() / (time.process_time() - start))
            break
print(best)
"""


def received(code: ChannelCode, words: int, eb_n0_db: float) -> tuple[np.ndarray, np.ndarray]:
    rng, snr = np.random.default_rng(0), code.rate(1) * 10 ** (eb_n0_db / 10)
    info = rng.integers(0, 2, (words, code.info_bits(1)), np.uint8)
    noise = rng.standard_normal((words, code.length), np.float32) * np.sqrt(8 * snr)
    return info, (4 * snr * (2.0 * code.encode(info, 1) - 1) + noise).astype(np.float32)


def decode_nr(llrs: np.ndarray) -> list[np.ndarray]:
    decided = []
    for word in llrs:
        decoder = NR.word_decoder(1)
        decoder.feed(word)
        decoder.iterate(50)
        decided.append(decoder.bits())
    return decided


def decode_in_floats(llrs: np.ndarray) -> np.ndarray:
    """Layered sum-product, with 50 iterations."""
    structure = NrStructure(NR.info_bits(1), NR.length)
    graph = Layers(structure.columns * structure.lifting, structure.checks())
    words = np.zeros((len(llrs), graph.length), np.float32)
    words[:, sent_bits(structure)] = llrs
    words[:, structure.info_bits : structure.info_columns * structure.lifting] = -100
    return graph.decode(words)[:, : structure.info_bits] > 0


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(6):  # the first may compile
        start = time.thread_time()
        work()
        times.append(time.thread_time() - start)
    return min(times)


def compare_speeds(words: int, sionna: str | None) -> bool:
    info, llrs = received(NR, words, 2)
    assert np.array_equal(decode_nr(llrs), info)
    ours = info.size / seconds(lambda: decode_nr(llrs))
    old_info, old_llrs = received(OLD, words, 2)
    old_llrs = np.ascontiguousarray(old_llrs[:, np.argsort(OLD.interleaver(1))])
    old = old_info.size / seconds(lambda: OLD.ldpc.layers.decode(old_llrs))
    print(f"At Eb/N0 = 2 dB, nr-ldpc decodes {ours / 1e6:.1f} Mbit/s")
    print(f"  ldpc   {old / 1e6:6.2f} Mbit/s: {ours / old:.1f} times (target 8)")
    met = ours / old >= 8
    if sionna:
        clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        theirs = float(subprocess.check_output([sionna, "-c", SIONNA], env=clean))
        print(f"  Sionna {theirs / 1e6:6.2f} Mbit/s: {ours / theirs:.0f} times (target 20)")
        met &= ours / theirs >= 20
    return met


def compare_errors(words: int) -> bool:
    """How much more SNR it takes to fail as seldom as floating point does."""

    def failed(decode: Callable[[np.ndarray], object], eb_n0_db: float) -> int:
        info, llrs = received(NR, words, eb_n0_db)
        return int((np.array(decode(llrs)) != info).any(axis=1).sum())

    floating = failed(decode_in_floats, 0.8)
    loss = next(db for db in np.arange(0, 1, 0.01) if failed(decode_nr, 0.8 + db) <= floating)
    print(f"At Eb/N0 = 0.8 dB, floating-point sum-product fails {floating} of {words} words")
    print(f"  fixed point does as well with {loss:.2f} dB more (target 0.15)")
    return bool(loss <= 0.15)


def time_chain() -> None:
    """From bits to symbols and back, two blocks a call, as in a frame."""
    coded, rng = CodedScheme(load_scenario("sudhakaran-2.1").scheme, NR), np.random.default_rng(0)
    bits = list(rng.integers(0, 2, (5, 2 * coded.info_bits(1)), np.uint8))
    sent, decoder = coded.modulate(bits), coded.decoder("R4", give_up=True)
    speed = 10 * len(sent) / seconds(lambda: [coded.modulate(bits) for _ in range(10)])
    print(f"sudhakaran-2.1: the five messages are coded and mapped at {speed / 1e6:.0f} Msymbol/s")
    noise = rng.standard_normal((10, 2 * len(sent)), np.float32).view(np.complex64)
    for snr_db in (5, 5.6, 5.8, 6, 6.2, 7, 8.2):
        snrs = np.full(len(sent), 10 ** (snr_db / 10), np.float32)
        frames = sent + noise / np.sqrt(2 * snrs)
        taken = seconds(lambda f=frames, s=snrs: [decoder.decide(each, s, bits[4:]) for each in f])
        print(f"  R4 decodes {frames.size / taken / 1e6:5.1f} Msymbol/s at Es/N0 = {snr_db} dB")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--words", type=int, default=200)
    parser.add_argument("--sionna", metavar="PYTHON")
    options = parser.parse_args()
    met = [compare_speeds(options.words, options.sionna), compare_errors(5 * options.words)]
    time_chain()
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
