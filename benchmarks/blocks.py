"""Our blocks inside flowgraphs, beside GNU Radio's C++ blocks.

    python benchmarks/blocks.py [--runs N] [--scale FACTOR] [--only WORDS]

Both sides read the same data from stock sources and write to null sinks. Our side runs as it
would be drawn in Companion, with no settings; the stock side is given buffers of the same size.
"""

from __future__ import annotations

import argparse
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import analog, blocks, channels, digital, gr

import icpm
from icpm.blocks.runtime import DEFAULT_BUFFER_ITEMS, connect_ports
from icpm.phy.channel import Channel
from icpm.phy.random import RandomMessages

SNR_DB = 10.0
PERIOD = 1 << 16
EXAMPLE = icpm.load_scenario("sudhakaran-2.1").scheme
MESSAGES = RandomMessages(5).draw(0, PERIOD)
LABELS = EXAMPLE.code.encode(MESSAGES)
NOISY = Channel(icpm.ChannelModel()).propagate([EXAMPLE.modulate(LABELS)], SNR_DB)[0][0]

Build = Callable[[gr.top_block, int], None]


def repeated(top: gr.top_block, items: np.ndarray, count: int, enlarge: bool = False) -> Any:
    make = blocks.vector_source_c if items.dtype == np.complex64 else blocks.vector_source_b
    source, head = make(items.tolist(), True), blocks.head(items.itemsize, count)
    top.connect(enlarged(source), enlarged(head) if enlarge else head)
    return head


def enlarged(block: Any) -> Any:
    block.set_min_output_buffer(DEFAULT_BUFFER_ITEMS)
    return block


def general_constellation() -> Any:
    return digital.constellation_calcdist(EXAMPLE.constellation, list(range(8)), 8, 1).base()


def stock_decoder(make: Callable[[], Any], top: gr.top_block, count: int) -> None:
    decoder = enlarged(make())
    sink = blocks.null_sink(decoder.output_signature().sizeof_stream_item(0))
    top.connect(repeated(top, NOISY, count, enlarge=True), decoder, sink)


def stock_index_decoder(top: gr.top_block, count: int) -> None:
    """The least that stock blocks would do with side information: slice, and XOR it away."""
    slicer = enlarged(digital.constellation_decoder_cb(digital.constellation_8psk().base()))
    xor = enlarged(blocks.xor_bb())
    top.connect(repeated(top, NOISY, count, enlarge=True), slicer, xor, blocks.null_sink(1))
    top.connect(repeated(top, MESSAGES[4], count, enlarge=True), (xor, 1))


def our_decoder(scheme: icpm.Scheme, name: str, output: str, top: gr.top_block, count: int) -> None:
    who = scheme.problem.receiver(name)
    decoder = icpm.decoder(scheme, name, output, snr_db=SNR_DB)
    top.connect(repeated(top, NOISY, count), decoder)
    for port, message in enumerate(who.knows, 1):
        top.connect(repeated(top, MESSAGES[message - 1], count), (decoder, port))
    connect_ports(top, decoder, blocks.null_sink(4 if output == "llrs" else 1), len(who.wants))


def stock_chain(top: gr.top_block, count: int) -> None:
    mapper = enlarged(digital.chunks_to_symbols_bc(EXAMPLE.constellation))
    top.connect(repeated(top, LABELS.astype(np.uint8), count, enlarge=True), mapper)
    for seed in range(5):
        fading = enlarged(channels.fading_model(8, 0.01, False, 0, seed))
        noise = enlarged(analog.fastnoise_source_c(analog.GR_GAUSSIAN, 10 ** (-SNR_DB / 20), seed))
        adder = enlarged(blocks.add_cc())
        decoder = enlarged(digital.constellation_decoder_cb(general_constellation()))
        top.connect(mapper, fading, adder, decoder, blocks.null_sink(1))
        top.connect(noise, (adder, 1))


def our_chain(stbc: str, antennas: int, top: gr.top_block, count: int) -> None:
    sources = [repeated(top, stream, count) for stream in MESSAGES]
    transmitter = icpm.transmitter(EXAMPLE, stbc)
    for port, source in enumerate(sources):
        top.connect(source, (transmitter, port))
    for who in EXAMPLE.problem.receivers:
        channel = icpm.channel(SNR_DB, "rayleigh", stbc=stbc, rx_antennas=antennas, name=who.name)
        receiver = icpm.receiver(EXAMPLE, who.name, stbc, antennas)
        connect_ports(top, transmitter, channel, antennas)
        connect_ports(top, channel, receiver, antennas + 1)
        for port, message in enumerate(who.knows, antennas + 1):
            top.connect(sources[message - 1], (receiver, port))
        top.connect(receiver, blocks.null_sink(1))


def plain_psk(receivers: str) -> icpm.Scheme:
    document = {"messages": 3, "receivers": receivers, "code": "x1, x2, x3", "mapping": "natural"}
    return icpm.load_scenario(document).scheme


def contenders() -> dict[str, tuple[Build, float]]:
    """Name → how to build it, and how many million symbols make a run of about a second."""
    slicer = digital.constellation_8psk().base
    hard, soft = digital.constellation_decoder_cb, digital.constellation_soft_decoder_cf
    return {
        "general decoder": (partial(stock_decoder, lambda: hard(general_constellation())), 30),
        "8-PSK slicer": (partial(stock_decoder, lambda: hard(slicer())), 150),
        "slicer and XOR": (stock_index_decoder, 150),
        "soft decoder": (partial(stock_decoder, lambda: soft(slicer())), 3),
        "stock chain": (stock_chain, 2),
        "ML bits": (partial(our_decoder, plain_psk("(1|)"), "R1", "messages"), 150),
        "ML bits, side information": (partial(our_decoder, EXAMPLE, "R4", "messages"), 100),
        "LLRs of three bits": (partial(our_decoder, plain_psk("(1,2,3|)"), "R1", "llrs"), 60),
        "five receivers": (partial(our_chain, "none", 1), 15),
        "five receivers, 2x2": (partial(our_chain, "alamouti", 2), 8),
    }


COMPARISONS = [
    ("ML bits", "general decoder", "3"),
    ("ML bits", "8-PSK slicer", "0.8"),
    ("ML bits, side information", "general decoder", "3"),
    ("ML bits, side information", "8-PSK slicer", "0.8"),
    ("ML bits, side information", "slicer and XOR", "0.8"),
    ("LLRs of three bits", "soft decoder", "10"),
    ("five receivers", "stock chain", "6"),
    ("five receivers, 2x2", "stock chain", "3"),
]


def rate(build: Build, millions: float) -> float:
    top, count = gr.top_block(), int(millions * 1e6)
    build(top, count)
    started = time.perf_counter()
    icpm.run_flowgraph(top)
    return count / (time.perf_counter() - started) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies each run's length")
    parser.add_argument("--only", default="", help="only the rows that hold this, such as slicer")
    arguments = parser.parse_args()
    gr.logging().set_default_level(gr.log_levels.err)
    rows = [row for row in COMPARISONS if arguments.only in " ".join(row[:2])]
    needed = {name: each for name, each in contenders().items() if any(name in r for r in rows)}
    rates: dict[str, list[float]] = {name: [] for name in needed}
    for build, _ in needed.values():
        rate(build, 0.01)  # loads the kernels
    for _ in range(arguments.runs):
        for name, (build, millions) in needed.items():
            rates[name].append(rate(build, millions * arguments.scale))
    median = {name: statistics.median(each) for name, each in rates.items()}
    print(f"Msym/s, median of {arguments.runs} runs; the decoders weigh 8 points")
    print(f"{'Ours':34}{'Beside':24}{'Ratio':>7}{'Target':>8}")
    for ours, stock, target in rows:
        sides = f"{ours:26}{median[ours]:6.1f}  {stock:17}{median[stock]:7.1f}"
        print(f"{sides}{median[ours] / median[stock]:7.2f}{target:>8}")


if __name__ == "__main__":
    main()
