"""Port names on Companion's canvas.

A block definition can compute how many ports there are, but not what they are called. Its
`imports` template is rendered after every change to the ports, though, and calls `name_ports`.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from typing import Any


def name_ports(argument: Any, inputs: str = "", outputs: str = "") -> None:
    """Name the last byte or float ports of each side x1, x2, ... for their messages.

    `argument` is the template's `scenario`. `inputs` and `outputs` are "all", or "knows" or
    "wants" of the block's `receiver` parameter. Names are only cosmetic: where the block is
    half filled in, or Companion's internals differ, the definition's own labels stay.
    """
    with contextlib.suppress(AttributeError, KeyError, ValueError):
        block, problem = argument._param.parent, argument().problem
        for ports, which in ((block.sinks, inputs), (block.sources, outputs)):
            if which == "all":
                _rename(ports, range(1, problem.messages + 1))
            elif which:
                receiver = problem.receiver(block.params["receiver"].get_evaluated())
                _rename(ports, getattr(receiver, which))


def _rename(ports: list[Any], messages: Iterable[int]) -> None:
    streams = [port for port in ports if port.dtype in ("byte", "float") and not port.hidden]
    for port in streams:
        port.name = port._base_name
    for port, message in zip(reversed(streams), reversed(list(messages)), strict=False):
        port.name = f"x{message}"
