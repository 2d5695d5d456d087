"""The flowgraphs of `gr-icpm demo --plan`: a small folder by unicast, plain XOR and a plan."""

from __future__ import annotations

import shutil
import tempfile
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio import gr

from icpm.api.plan import make_plan
from icpm.blocks.link import file_receiver, file_transmitter
from icpm.blocks.relay import SampleChannel
from icpm.blocks.runtime import run_flowgraph
from icpm.design.budget import Progress
from icpm.errors import IcpmError
from icpm.io.endpoints import DEFAULT_SAMPLE_RATE
from icpm.planning.plan import Plan
from icpm.report.plan_report import Delivery
from icpm.scenario.load import load_scenario
from icpm.waveform.base import DEFAULT_LEVEL_DB

_FILES = ("map.bin", "news.bin", "update.bin")
_FILE_BYTES = 25_000
_RECEIVERS = (
    {"wants": "map.bin", "knows": ["news.bin", "update.bin"], "snr": 2},
    {"wants": "news.bin", "knows": ["map.bin", "update.bin"], "snr": 6},
    {"wants": "update.bin", "knows": [], "snr": 10},
)
_SPS = 2
_CARRIER_OFFSET = 0.01
# Samples of silence, of which the stock channel model keeps the last few for itself.
_PADDING = 64


def run_demo(stop: threading.Event, progress: Progress) -> dict[str, Delivery]:
    """Send a temporary folder of random files as "unicast", "xor" and "plan"."""
    results: dict[str, Delivery] = {}
    with tempfile.TemporaryDirectory() as name:
        source = Path(name, "source")
        source.mkdir()
        for seed, file in enumerate(_FILES):
            (source / file).write_bytes(np.random.default_rng(seed).bytes(_FILE_BYTES))
        scenario = replace(load_scenario({"files": _FILES, "receivers": _RECEIVERS}), folder=source)
        for way, baseline in {"unicast": "unicast", "xor": "xor", "plan": None}.items():
            progress(len(results) / 3, f"planning and sending: {way}")
            plan = make_plan(scenario, baseline=baseline, stop=stop)
            results[way] = _send(plan, Path(name, way), stop)
    return results


def _send(plan: Plan, home: Path, stop: threading.Event) -> Delivery:
    """One flowgraph: the transmitter, and for each receiver a channel and a folder under `home`."""
    flowgraph, transmitter = gr.top_block(), file_transmitter(plan, sps=_SPS, padding=_PADDING)
    receivers = []
    for seed, who in enumerate(plan.problem.receivers):
        folder = home / who.name
        folder.mkdir(parents=True)
        for message in who.knows:
            shutil.copy(plan.folder / plan.files[message - 1], folder)
        air = SampleChannel(
            snr_db=who.snr_db or 0.0,
            sps=_SPS,
            level_db=DEFAULT_LEVEL_DB,
            fading={},
            effects={},
            sample_rate=DEFAULT_SAMPLE_RATE,
            frequency_offset=_CARRIER_OFFSET,
            seed=seed,
        )
        receivers.append(file_receiver(plan, who.name, sps=_SPS, folder=folder))
        flowgraph.connect(transmitter, air, receivers[-1])
    if not run_flowgraph(flowgraph, lambda: not stop.is_set()):
        raise IcpmError("interrupted")
    verified = sum(file["verified"] for each in receivers for file in each.status()["files"])
    return Delivery(plan, transmitter.link.status()["symbols"], verified)
