"""Index-coded modulation: designs, error curves, GNU Radio blocks and a radio link.

The names below are the whole public API. Each is imported on first use, so that the command
starts quickly and everything but the blocks works without GNU Radio.
"""

from __future__ import annotations

import importlib
from typing import Any

from icpm.version import __version__ as __version__

_CORE = {
    "IcpmError": "errors",
    "InputError": "errors",
    "ChannelModel": "phy.channel_model",
    "Scheme": "phy.scheme",
    "Scenario": "scenario.model",
    "error_curves": "api.curves",
    "find_design": "api.design",
    "make_plan": "api.plan",
    "load_plan": "planning.reading",
    "Plan": "planning.plan",
    "minrank": "api.design",
    "mutual_information": "api.information",
    "optimal_designs": "api.design",
    "example_names": "scenario.load",
    "load_scenario": "scenario.load",
    "save_scenario": "scenario.save",
}
_BLOCKS = {
    "channel": "blocks.channel",
    "decoder": "blocks.decoder",
    "effective_set_view": "blocks.effective_set_view",
    "error_counter": "blocks.error_counter",
    "error_table": "blocks.error_table",
    "file_receiver": "blocks.link",
    "file_side_information": "blocks.side_information",
    "file_transmitter": "blocks.link",
    "frame_receiver": "blocks.frame_receiver",
    "framer": "blocks.framer",
    "index_encoder": "blocks.encoder",
    "ldpc_decoder": "blocks.ldpc",
    "ldpc_encoder": "blocks.ldpc",
    "link_status": "blocks.link_status",
    "mapper": "blocks.encoder",
    "message_source": "blocks.source",
    "multipath_channel": "blocks.multipath",
    "ostbc_combiner": "blocks.ostbc",
    "ostbc_encoder": "blocks.ostbc",
    "packet_receiver": "blocks.packets",
    "packet_transmitter": "blocks.packets",
    "pattern_receiver": "blocks.pattern",
    "pattern_side_information": "blocks.side_information",
    "pattern_transmitter": "blocks.pattern",
    "receiver": "blocks.receiver",
    "run_experiment": "blocks.experiment",
    "run_flowgraph": "blocks.runtime",
    "sample_sink": "blocks.transports",
    "sample_source": "blocks.transports",
    "set_buffer_items": "blocks.runtime",
    "transmitter": "blocks.transmitter",
    "write_flowgraph": "blocks.companion.new",
}

# `from icpm import *` must work without GNU Radio, so it leaves the blocks out.
__all__ = list(_CORE)


def __getattr__(name: str) -> Any:
    module = _CORE.get(name) or _BLOCKS.get(name)
    if module is None:
        raise AttributeError(f"module 'icpm' has no attribute {name!r}")
    value = getattr(importlib.import_module(f"icpm.{module}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted([*_CORE, *_BLOCKS, "__version__"])
