"""Draws flowgraphs with Companion's own canvas, and prints what is untidy on each as JSON.

cd tests; xvfb-run -a python -m support.canvas [--png FOLDER] FILE.grc ...
"""

import argparse
import itertools
import json
import sys
from pathlib import Path

import gi

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")

import cairo  # noqa: E402
from gnuradio import gr  # noqa: E402
from gnuradio.grc.gui import Platform  # noqa: E402

# isort: split
# These can only be imported once the platform has been.
from gnuradio.grc.gui import Actions, Application, MainWindow, Utils  # noqa: E402

BLOCKS = Path(__file__).parents[2] / "grc"
# What a new user's Companion shows.
SHOWN = ("TOGGLE_SHOW_PARAMETER_EVALUATION", "TOGGLE_SHOW_BLOCK_COMMENTS")


def boxes(block):
    """(left, top, right, bottom) of a block's body and of each of its ports."""
    x, y = block.coordinate
    found = [(x, y, x + block.width, y + block.height)]
    for port in block.active_ports():
        left, top = x + port.coordinate[0], y + port.coordinate[1]
        found.append((left, top, left + port.width, top + port.height))
    return found


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def course(wire):
    """Points along a wire: a cubic Bezier curve that leaves and arrives level."""
    (x0, y0), (x1, y1) = (
        port.connector_coordinate_absolute for port in (wire.source_port, wire.sink_port)
    )
    handles = [(x0 + 15, y0), (x0 + 50, y0), (x1 - 50, y1), (x1 - 15, y1)]
    for t in (step / 200 for step in range(201)):
        weights = [(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3]
        x, y = (sum(w * p[axis] for w, p in zip(weights, handles, strict=True)) for axis in (0, 1))
        yield x, y, x, y


def faults(flowgraph):
    found = [f"{element}: {text}" for element, text in flowgraph.iter_error_messages()]
    areas = {block: boxes(block) for block in flowgraph.blocks}
    for a, b in itertools.combinations(areas, 2):
        if any(itertools.starmap(overlap, itertools.product(areas[a], areas[b]))):
            found.append(f"{a.name} overlaps {b.name}")
    for wire in flowgraph.connections:
        points = list(course(wire))
        left, top = (min(point[axis] for point in points) for axis in (0, 1))
        right, bottom = (max(point[axis] for point in points) for axis in (0, 1))
        for block, (body, *_) in areas.items():
            near = overlap((left, top - 1, right, bottom + 1), body)
            if near and any(overlap(point, body) for point in points):
                ends = f"{wire.source_block.name} to {wire.sink_block.name}"
                found.append(f"the wire from {ends} passes behind {block.name}")
    return found


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--png", type=Path)
    parser.add_argument("files", nargs="+", type=Path)
    arguments = parser.parse_args()
    platform = Platform.Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library([*platform.config.block_paths, str(BLOCKS)])
    application = Application.Application([], platform)
    application.register()
    application.set_default()
    application.add_window(MainWindow.MainWindow(application, platform))
    for name, action in vars(Actions).items():
        if name.startswith("TOGGLE_") and name not in ("TOGGLE_SOURCE_BUS", "TOGGLE_SINK_BUS"):
            action.set_active(name in SHOWN)
    report = {}
    for path in arguments.files:
        flowgraph = platform.make_flow_graph(str(path))
        flowgraph.drawing_area = argparse.Namespace(zoom_factor=1.0)
        flowgraph.update()
        flowgraph.create_labels(cairo.Context(cairo.ImageSurface(cairo.FORMAT_ARGB32, 1, 1)))
        flowgraph.create_shapes()
        if arguments.png:
            Utils.make_screenshot(flowgraph, str(arguments.png / f"{path.stem}.png"))
        report[path.name] = faults(flowgraph)
    sys.stdout.write("\nREPORT " + json.dumps(report, indent=1) + "\n")


if __name__ == "__main__":
    main()
