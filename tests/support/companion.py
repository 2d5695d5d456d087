"""Companion's own model of a flowgraph, without a window."""

import functools

from gnuradio import gr
from gnuradio.grc.core.platform import Platform

from support.paths import ROOT


@functools.cache
def platform():
    made = Platform(version=gr.version(), prefs=gr.prefs())
    made.build_library([*made.config.block_paths, str(ROOT / "grc")])
    return made


def new_flowgraph():
    flowgraph = platform().make_flow_graph()
    flowgraph.options_block.params["id"].set_value("drawn")
    flowgraph.options_block.params["generate_options"].set_value("no_gui")
    flowgraph.options_block.params["run_options"].set_value("run")
    return flowgraph


def add(flowgraph, key, name, **parameters):
    block = flowgraph.new_block(key)
    for parameter, value in {"id": name, **parameters}.items():
        block.params[parameter].set_value(value)
    flowgraph.rewrite()
    return block


def errors_of(flowgraph):
    flowgraph.rewrite()
    flowgraph.validate()
    return [f"{element}: {message}" for element, message in flowgraph.iter_error_messages()]
