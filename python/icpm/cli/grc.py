"""gr-icpm grc"""

from __future__ import annotations

import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NoReturn

import click
import yaml

from icpm.cli import options, shipped
from icpm.cli.terminal import interruption
from icpm.errors import IcpmError, InputError, quote, suggest
from icpm.files import replacing, write_text
from icpm.phy.channel_model import ChannelModel
from icpm.report.console import note, print_table


def _environment() -> dict[str, str]:
    """Companion never looks inside a package for blocks, and its flowgraphs need to import us."""
    folder = shipped.block_folder()
    if folder is None:
        raise IcpmError("this install has lost its block definitions; install gr-icpm again")
    environment = dict(os.environ)
    for name, path in (("GRC_BLOCKS_PATH", folder), ("PYTHONPATH", shipped.PACKAGE.parent)):
        environment[name] = os.pathsep.join(filter(None, [str(path), environment.get(name)]))
    return environment


def _tool(name: str) -> list[str]:
    """One of GNU Radio's scripts, run by this Python, which is then what runs the flowgraphs."""
    importlib.import_module("icpm.blocks")  # says what to do if GNU Radio is missing
    script = shutil.which(name)
    if script is None:
        raise IcpmError(f"{name} is not on PATH; install GNU Radio with Companion")
    return [sys.executable, script]


def _locate(flowgraph: str) -> Path:
    known = shipped.flowgraphs()
    path = Path(flowgraph) if os.path.isfile(flowgraph) else None
    path = path or known.get(flowgraph.removesuffix(".grc"))
    if path is None:
        raise InputError(
            f"{quote(flowgraph)} is neither a file nor a shipped flowgraph; "
            + suggest(flowgraph, known)
        )
    return path


def _working_copy(path: Path) -> Path:
    """A shipped flowgraph is opened as a copy here, so that it can be edited and saved."""
    copy = Path(path.name)
    if not copy.exists():
        with replacing(copy) as scratch:
            shutil.copyfile(path, scratch)
        note(f"copied the flowgraph to {copy.absolute()}")
    return copy


def _compile(path: Path, folder: Path) -> None:
    command = [*_tool("grcc"), "-o", str(folder), str(path.absolute())]
    from icpm.blocks.companion.program import with_interpreter_check

    done = subprocess.run(command, env=_environment(), capture_output=True, text=True, check=False)
    if done.returncode:
        note(done.stdout.strip())
        raise IcpmError(f"{path} does not compile; open it in Companion to see the errors in place")
    for name in re.findall(r"^>>> Generating: (.*\.py)$", done.stdout, re.MULTILINE)[-1:]:
        if os.access(name, os.X_OK):  # a program, and not a hierarchical block
            write_text(name, with_interpreter_check(Path(name).read_text(encoding="utf-8")))


def _run(path: Path) -> int:
    with tempfile.TemporaryDirectory() as folder, interruption() as stop:
        _compile(path, Path(folder))
        # Embedded Python blocks are written beside the program, which alone is executable.
        program = next(each for each in Path(folder).glob("*.py") if os.access(each, os.X_OK))
        with subprocess.Popen([sys.executable, "-u", str(program)], env=_environment()) as child:
            while child.poll() is None:
                if stop.wait(0.1):
                    child.terminate()
                    child.wait()
            return int(child.returncode != 0)


def _title(path: Path) -> str:
    return str(yaml.safe_load(path.read_text(encoding="utf-8"))["options"]["parameters"]["title"])


@click.command("grc")
@click.argument("flowgraph", required=False)
@click.option("--list", "listing", is_flag=True, help="List the shipped flowgraphs.")
@click.option("--run", is_flag=True, help="Run FLOWGRAPH without opening the editor.")
@click.option(
    "--compile",
    "folder",
    type=click.Path(file_okay=False, exists=True, writable=True, path_type=Path),
    help="Write FLOWGRAPH's Python program into this folder.",
)
@click.option("--new", "scenario", metavar="SCENARIO", help="Draw a flowgraph for this scenario.")
@click.option("-o", "--output", metavar="FILE.grc", help="With --new: the file to write.")
@click.option("--headless", is_flag=True, help="With --new: no window; print the error rates.")
@click.option("--snr", "snr_db", type=float, default=10.0, help="Es/N0 in dB.  [default: 10]")
@options.channel_options
@options.fec_option
@options.code_rate_option
def command(
    flowgraph: str | None,
    listing: bool,
    run: bool,
    folder: Path | None,
    scenario: str | None,
    output: str | None,
    headless: bool,
    snr_db: float,
    channel: ChannelModel,
    fec: str,
    code_rate: str | None,
) -> int:
    """Open GNU Radio Companion with the blocks of gr-icpm.

    FLOWGRAPH is a .grc file, or the name of a shipped one, which is copied here and opened.
    With --new, write a wired flowgraph for SCENARIO instead, with the channel options given.
    """
    if scenario is not None:
        if flowgraph is not None or listing or output is None:
            raise InputError("--new writes one file; give it as in: grc --new SCENARIO -o FILE.grc")
        from icpm.blocks.companion.new import write_flowgraph

        written = write_flowgraph(
            scenario, output, snr_db, channel, fec=fec, code_rate=code_rate, headless=headless
        )
        flowgraph = str(written)
        if not (run or folder):
            ending = " --run" if headless else ""
            note(f"wrote {written}; next: gr-icpm grc {shlex.quote(flowgraph)}{ending}")
            return 0
    else:
        _refuse_options_of_new()
    if listing:
        rows = [(name, _title(path)) for name, path in shipped.flowgraphs().items()]
        print_table(["Name", "Flowgraph"], rows, left=2)
        return 0
    path = None if flowgraph is None else _locate(flowgraph)
    if run or folder:
        if path is None:
            raise InputError("name a flowgraph; `gr-icpm grc --list` shows the shipped ones")
        if folder:
            _compile(path, folder)
        return _run(path) if run else 0
    return _edit(path, is_shipped=flowgraph is not None and not os.path.isfile(flowgraph))


def _refuse_options_of_new() -> None:
    context = click.get_current_context()
    for option in context.command.params:
        source = context.get_parameter_source(str(option.name))
        is_given = source is click.core.ParameterSource.COMMANDLINE
        if is_given and option.name not in ("flowgraph", "listing", "run", "folder"):
            raise InputError(f"{option.opts[-1]} is for a new flowgraph; add --new SCENARIO")


def _edit(path: Path | None, is_shipped: bool) -> NoReturn:
    editor = _tool("gnuradio-companion")
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        raise IcpmError("Companion needs a screen; use a desktop or ssh -X, or try --run headless")
    if path is not None:
        editor.append(str((_working_copy(path) if is_shipped else path).absolute()))
    os.execve(sys.executable, editor, _environment())
