"""Samples a second of CPU time that the Multipath Channel passes, beside GNU Radio's own.

The target is live use at 10 MS/s for one antenna pair.
"""

from __future__ import annotations

import time
from typing import Any

from gnuradio import blocks, channels, gr

import icpm

TARGET_MSPS = 10.0
ALL_IMPAIRMENTS = {"phase_noise": 2e-5, "iq_gain_db": 0.5, "tone_db": 0, "burst_db": 15}
CASES: dict[str, dict[str, Any]] = {
    "ETU, one draw": {"profile": "etu"},
    "ETU with Doppler": {"profile": "etu", "doppler": 1e-4},
    "ETU, one draw, every impairment": {"profile": "etu", **ALL_IMPAIRMENTS},
}


def megasamples_a_second(block: Any, samples: int) -> float:
    flowgraph, size = gr.top_block(), gr.sizeof_gr_complex
    source = blocks.vector_source_c([0.25, 0.25j] * 512, repeat=True)
    flowgraph.connect(source, blocks.head(size, samples), block, blocks.null_sink(size))
    began = time.process_time()
    icpm.run_flowgraph(flowgraph)
    return samples / (time.process_time() - began) / 1e6


def main() -> None:
    for name, settings in CASES.items():
        air = icpm.multipath_channel(18, sample_rate=10e6, **settings)
        print(f"{name}: {megasamples_a_second(air, 10**7):.1f} MS/s (target {TARGET_MSPS:g})")
    delays = [0, 0.5, 1.2, 2, 2.3, 5, 16, 23, 50]
    stock = channels.selective_fading_model(8, 5e-5, False, 0, 0, delays, [1 / 3] * 9, 64)
    print(f"Stock selective_fading_model, 9 paths: {megasamples_a_second(stock, 10**5):.2f} MS/s")


if __name__ == "__main__":
    main()
