"""Files that a flowgraph names are looked for beside it, wherever Companion was started."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

from icpm.coding.problem import MAX_MESSAGES
from icpm.errors import InputError
from icpm.fec.registry import FEC_NAMES, make_fec


def find_input(name: Any, flowgraph: str, is_folder: bool = False) -> Any:
    """The path of `name` beside the file `flowgraph` if it is there, or else `name` as it is.

    A dictionary of names gives a dictionary of paths.
    """
    if isinstance(name, Mapping):
        return {key: find_input(each, flowgraph) for key, each in name.items()}
    if flowgraph and isinstance(name, str | os.PathLike):
        path = os.path.join(os.path.dirname(flowgraph), os.path.expanduser(name))
        if os.path.isfile(path) or (is_folder and os.path.isdir(path)):
            return path
    return name


def follow_paths(argument: Any) -> None:
    """Let the expressions of the block that has this template argument find files."""
    block = argument._param.parent
    beside = partial(find_input, flowgraph=_flowgraph_file(argument))
    block.block_namespace["beside_flowgraph"] = beside
    block.block_namespace["is_channel_code"] = lambda fec: (
        _is_built_in(fec) or os.path.isfile(os.path.expanduser(beside(fec)))
    )
    block.block_namespace["is_code_rate"] = _is_code_rate


def _is_code_rate(code_rate: Any, scenario: Any) -> bool:
    """A scenario that cannot be read has an error of its own, and allows any message here."""
    messages = scenario.problem.messages if hasattr(scenario, "problem") else MAX_MESSAGES
    try:
        make_fec("nr-ldpc", code_rate).for_messages(messages)
    except InputError:
        return False
    return True


def input_code(argument: Any) -> str:
    """Code for a template argument that names files, which finds them from any folder.

    The program looks beside its flowgraph, and then in the working folder.
    """
    value, flowgraph = argument(), _flowgraph_file(argument)
    if not flowgraph or (argument._param.key == "fec" and _is_built_in(value)):
        return str(argument)
    if argument._param.key == "folder":
        return f"find_input({argument}, {flowgraph!r}, is_folder=True)"
    return f"find_input({argument}, {flowgraph!r})"


def _flowgraph_file(argument: Any) -> str:
    """Empty for a flowgraph that has not been saved yet."""
    path = argument._param.parent_flowgraph.grc_file_path
    return os.path.abspath(path) if path else ""


def _is_built_in(fec: object) -> bool:
    return str(fec).strip().casefold() in FEC_NAMES
