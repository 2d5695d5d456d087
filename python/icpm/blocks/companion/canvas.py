"""Blocks and wires at their places, written as a .grc file."""

from __future__ import annotations

import builtins
import keyword
import re
import sys
from collections import Counter
from collections.abc import Sequence
from typing import Any

import yaml

#: From the top of one virtual source or sink to the top of the next, in Companion's pixels.
VIRTUAL_PITCH = 48
#: From one port of a block to the next.
PORT_PITCH = 32

# A program must not hide a module that it imports, or a name that Companion's template uses.
_TAKEN = {
    "blocks", "click", "eng_notation", "gnuradio", "gr", "icpm", "main", "numba", "numpy", "pmt",
    "packaging", "qtgui", "rich", "scipy", "self", "sip", "tb", "window", "yaml", "zmq", "default",
    "find_input", "firdes", "intx", "eng_float", "llvmlite", "matplotlib", "pysat", "qapp",
}  # fmt: skip

#: A block's name and one of its ports: a number, or the name of a message port.
End = tuple[str, int | str]


class Canvas:
    """A flowgraph that is being drawn. Every parameter is a Python expression, as text."""

    def __init__(self) -> None:
        self.blocks: list[dict[str, Any]] = []
        self.wires: list[list[str]] = []
        self._taps: Counter[str] = Counter()

    def add(self, kind: str, name: str, x: int, y: int, /, **parameters: object) -> str:
        """Place a block with its top left corner at (x, y), and return its name."""
        self.blocks.append({"name": name, "id": kind, **_settings(parameters, x, y)})
        return name

    def wire(self, source: End, sink: End) -> None:
        self.wires.append([source[0], str(source[1]), sink[0], str(sink[1])])

    def send(self, sources: Sequence[End], streams: Sequence[str], x: int, y: int) -> None:
        """End each port in a virtual sink. They form a column that starts at (x, y)."""
        for row, (source, stream) in enumerate(zip(sources, streams, strict=True)):
            top = y + row * VIRTUAL_PITCH
            sink = self.add("virtual_sink", f"to_{stream}", x, top, stream_id=stream)
            self.wire(source, (sink, 0))

    def feed(self, sinks: Sequence[End], streams: Sequence[str], x: int, y: int) -> None:
        """Feed each port from a virtual source. They form a column that starts at (x, y)."""
        for row, (sink, stream) in enumerate(zip(sinks, streams, strict=True)):
            self._taps[stream] += 1
            name, top = f"from_{stream}_{self._taps[stream]}", y + row * VIRTUAL_PITCH
            self.wire((self.add("virtual_source", name, x, top, stream_id=stream), 0), sink)

    def text(self, wanted_id: str, title: str, description: str, window: bool) -> str:
        """The .grc file. Its program is named after `wanted_id`, as far as Python allows."""
        options = {
            "id": self._program_name(wanted_id),
            # Companion pastes these two into the program as they are.
            "title": _plain(title),
            "description": _plain(description),
            "author": "",
            "generate_options": "qt_gui" if window else "no_gui",
            "output_language": "python",
            "run_options": "run",
        }
        sections = {
            "options": _settings(options, 8, 8),
            "blocks": self.blocks,
            "connections": sorted(self.wires),
            "metadata": {"file_format": 1},
        }
        return "\n".join(
            yaml.dump({key: value}, Dumper=_Dumper, sort_keys=False)
            for key, value in sections.items()
        )

    def _program_name(self, wanted: str) -> str:
        name = re.sub(r"\W+", "_", wanted, flags=re.ASCII).strip("_")
        taken = _TAKEN | sys.stdlib_module_names | set(dir(builtins))
        taken |= {block["name"] for block in self.blocks}
        if not name[:1].isalpha() or keyword.iskeyword(name) or {name, name.lower()} & taken:
            return f"flowgraph_{name}".rstrip("_")
        return name


def _settings(parameters: dict[str, Any], x: int, y: int) -> dict[str, Any]:
    return {
        "parameters": {key: str(value) for key, value in sorted(parameters.items())},
        "states": {"coordinate": [x, y], "rotation": 0, "state": "enabled"},
    }


def _plain(text: str) -> str:
    return re.sub(r"[^\w .,:;()/+=-]", "_", text, flags=re.ASCII)


class _Dumper(yaml.SafeDumper):
    """Writes a wire or a coordinate on one line, as Companion does."""

    def represent_list(self, data: Any) -> Any:
        is_flat = not any(isinstance(each, list | dict) for each in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=is_flat)


_Dumper.add_representer(list, _Dumper.represent_list)
