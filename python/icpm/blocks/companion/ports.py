"""The ports that follow a scenario: how many there are, and what they are called.

Companion deletes the wires of a port that goes away. So the counts are kept in a hidden parameter,
which is saved with the flowgraph and changes only while the scenario can be read.
"""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from typing import Any

from icpm.blocks.companion.paths import follow_paths
from icpm.coding.problem import Problem
from icpm.errors import InputError

_COUNTS = "port_counts"


def follow_scenario(argument: Any, inputs: str = "", outputs: str = "") -> None:
    """Give each side of a block a port for each of its messages, named x1, x2, ...

    `argument` is the template's `scenario`. `inputs` and `outputs` are "all", or "knows" or
    "wants" of the block's `receiver` parameter, or empty for a side without messages.
    """
    follow_paths(argument)
    block, problem = argument._param.parent, getattr(argument(), "problem", None)
    saved = _being_opened(block)
    if problem is not None and saved is None:
        _name_a_receiver(block, problem)
    messages = _messages(block, problem, inputs, outputs)
    if messages is not None:
        _set_counts(block, [len(side) for side in messages])
        for ports, numbers in zip((block.sinks, block.sources), messages, strict=True):
            _rename(ports, numbers)
    elif saved is not None and (counts := _counts_from_wires(block, saved, inputs, outputs)):
        _set_counts(block, counts)


def follow_packets(argument: Any, inputs: str, outputs: str = "") -> None:
    """Like `follow_scenario`, for message ports: keep the messages themselves, not their count."""
    follow_paths(argument)
    block, problem = argument._param.parent, getattr(argument(), "problem", None)
    if problem is not None and _being_opened(block) is None:
        _name_a_receiver(block, problem)
    if (messages := _messages(block, problem, inputs, outputs)) is not None:
        _set_counts(block, [tuple(side) for side in messages])


def name_outputs(argument: Any, messages: Any) -> None:
    """Name a block's outputs for the `messages` that one of its own parameters lists."""
    follow_paths(argument)
    if isinstance(messages, list | tuple | range | dict):
        listed = (
            sorted(messages, key=lambda each: str(each).zfill(4))
            if isinstance(messages, dict)
            else messages
        )
        _rename(argument._param.parent.sources, listed)


def _messages(block: Any, problem: Problem | None, *sides: str) -> list[Sequence[int]] | None:
    """The messages at each side, or None if the scenario or the receiver's name is at fault."""
    if problem is None:
        return None
    groups: dict[str, Sequence[int]] = {"": (), "all": range(1, problem.messages + 1)}
    if "receiver" in block.params:
        try:
            receiver = problem.receiver(block.params["receiver"].get_evaluated())
        except InputError:
            return None
        groups |= {"knows": receiver.knows, "wants": receiver.wants}
    return [groups[side] for side in sides]


def _set_counts(block: Any, counts: Sequence[object]) -> None:
    text = str(tuple(counts))
    if block.params[_COUNTS].get_value() != text:
        block.params[_COUNTS].set_value(text)
        block.rewrite()


def _rename(ports: list[Any], messages: Sequence[int]) -> None:
    streams = [port for port in ports if port.dtype in ("byte", "float") and not port.hidden]
    for port in streams if messages else []:
        port.name = port._base_name
    for port, message in zip(reversed(streams), reversed(messages), strict=False):
        port.name = f"x{message}"
    if not messages and len(streams) == 1:  # a decoder's SNR input, which was a known message
        streams[0].name = streams[0]._base_name


def _name_a_receiver(block: Any, problem: Problem) -> None:
    """A new block is for R1. In a scenario without one, make it the first receiver's."""
    parameter = block.params.get("receiver")
    is_new = parameter is not None and parameter.get_value() == parameter.default
    if is_new and not any(any(port.connections()) for port in block.ports()):
        try:
            problem.receiver(parameter.default)
        except InputError:
            parameter.set_value(repr(problem.receivers[0].name))
            block.rewrite()


def _being_opened(block: Any) -> dict[str, Any] | None:
    """The contents of the .grc file, if Companion is building the block's flowgraph from one."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_name == "import_data":
            names = frame.f_locals
            if names.get("self") is block.parent_flowgraph and isinstance(names.get("data"), dict):
                return names["data"]
        frame = frame.f_back
    return None


def _counts_from_wires(block: Any, saved: dict[str, Any], inputs: str, outputs: str) -> list[int]:
    """Counts that fit the wires of a file that was saved without counts; else an empty list."""
    entries = [each for each in saved.get("blocks", []) if each.get("name") == block.name]
    if not entries or _COUNTS in entries[0].get("parameters", {}):
        return []
    wires = [_ends(wire) for wire in saved.get("connections", [])]
    wired_out = _ports_needed(block.name, [wire[:2] for wire in wires])
    wired_in = _ports_needed(block.name, [wire[2:] for wire in wires])
    # The ports that carry no message: antennas, gains, symbols, and a decoder's SNR.
    other_in, other_out = (
        sum(port.dtype == "complex" and not port.hidden for port in ports)
        for ports in (block.sinks, block.sources)
    )
    other_in += any(port.dtype == "float" for port in block.sinks)
    return [
        max(0, wired_in - other_in) if inputs else 0,
        max(1, wired_out - other_out) if outputs else 0,
    ]


def _ends(wire: Any) -> list[Any]:
    """Source, its port, sink, its port. Newer versions write a wire with settings as a mapping."""
    keys = ("src_blk_id", "src_port_id", "snk_blk_id", "snk_port_id")
    return [wire.get(key) for key in keys] if isinstance(wire, dict) else list(wire[:4])


def _ports_needed(name: str, ends: list[list[Any]]) -> int:
    numbers = [int(port) for block, port in ends if block == name and str(port).isdecimal()]
    return min(max(numbers, default=-1) + 1, 1024)
