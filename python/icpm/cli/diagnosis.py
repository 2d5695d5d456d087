"""The checks behind `gr-icpm doctor`.

Each imports in a process of its own: a broken NumPy must not take the doctor down with it.
"""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from icpm.cli import shipped

_TIMEOUT_S = 60
# Module → its name for pip, and what is lost without it (nothing works without the first four).
_PACKAGES = {
    "numpy": ("numpy", ""),
    "numba": ("numba", ""),
    "yaml": ("pyyaml", ""),
    "rich": ("rich", ""),
    "scipy": ("scipy", "error curves and the link"),
    "pysat": ("python-sat", "searches"),
    "matplotlib": ("matplotlib", "plots"),
    "zmq": ("pyzmq", "the ZMQ link"),
}
_BLOCK_PATHS = """
from gnuradio import gr
from gnuradio.grc.core.Config import Config
print("\\n".join(Config(version=gr.version(), prefs=gr.prefs()).block_paths))
"""


@dataclass(frozen=True)
class Finding:
    """`status` is "ok", "warning" (something is unavailable) or "problem" (it is broken)."""

    check: str
    status: str
    detail: str
    fix: str = ""


def _ask(python: str, code: str, *flags: str) -> tuple[bool, str]:
    """Whether `code` ran in `python`, and its output or else its error text."""
    try:
        done = subprocess.run(
            [python, *flags, "-c", code],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_S,
            cwd=os.sep,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    return done.returncode == 0, (done.stderr if done.returncode else done.stdout).strip()


def _pip(*packages: str) -> str:
    return shlex.join([sys.executable, "-m", "pip", "install", *packages])


def _companion_python() -> str | None:
    """The interpreter on the first line of grcc."""
    script = shutil.which("grcc")
    if script is None:
        return None
    with open(script, "rb") as file:
        words = os.fsdecode(file.readline(1000)).removeprefix("#!").split()
    return shutil.which(words[-1] if words[0].endswith("/env") else words[0]) if words else None


def _gnuradio() -> Finding:
    works, text = _ask(sys.executable, "from gnuradio import gr; print(gr.version())")
    if works and text.startswith("3.10"):
        return Finding("GNU Radio", "ok", text)
    if works:
        return Finding("GNU Radio", "problem", f"{text} is not supported", "install GNU Radio 3.10")
    # -I hides the user's own packages, which shows the NumPy that GNU Radio came with.
    home = _companion_python() or "/usr/bin/python3"
    found, numpy = _ask(
        home, "from gnuradio import gr; import numpy; print(numpy.__version__)", "-I"
    )
    if "numpy" in text.lower() and "No module named 'gnuradio" not in text:
        _, version = _ask(sys.executable, "import numpy; print(numpy.__version__)")
        return Finding(
            "GNU Radio",
            "problem",
            f"NumPy {version.splitlines()[-1]} broke it: GNU Radio was built against another",
            _pip(f"numpy=={numpy}" if found else "numpy<2"),
        )
    if found:
        return Finding(
            "GNU Radio",
            "problem",
            f"wrong Python: GNU Radio lives in {home}, and {sys.executable} cannot import it",
            f"{shlex.quote(home)} -m venv --system-site-packages icpm-env && "
            f"icpm-env/bin/pip install numpy=={numpy} PATH-TO-GR-ICPM",
        )
    return Finding(
        "GNU Radio",
        "problem",
        "not installed; designs and error curves work without it, blocks and radios do not",
        "install GNU Radio 3.10 (Debian: apt-get install gnuradio), then run this again",
    )


def _packages() -> Iterator[Finding]:
    for module, (package, purpose) in _PACKAGES.items():
        code = f"import {module} as m; print(getattr(m, '__version__', 'installed'))"
        works, text = _ask(sys.executable, code)
        if works:
            yield Finding(package, "ok", text)
        else:
            loss = f"needed for {purpose or 'everything'}: {text.splitlines()[-1] if text else ''}"
            yield Finding(package, "warning" if purpose else "problem", loss, _pip(package))


def _companion() -> Iterator[Finding]:
    folder, python = shipped.block_folder(), _companion_python()
    if folder is None:
        yield Finding("Companion", "problem", "no block definitions", "install gr-icpm again")
        return
    drawing = "import gi; gi.require_version('Gtk', '3.0'); gi.require_foreign('cairo')"
    if python is None or not _ask(sys.executable, drawing)[0]:
        fix = "Debian: apt-get install gnuradio gir1.2-gtk-3.0 python3-gi-cairo"
        yield Finding("Companion", "warning", "the editor or its GTK 3 is not installed", fix)
    if python is None:
        return
    _, listed = _ask(python, _BLOCK_PATHS)
    seen = any((Path(path) / shipped.BLOCK_MARKER).is_file() for path in listed.splitlines())
    opener = "open it with `gr-icpm grc`, or "
    if seen:
        yield Finding("Companion blocks", "ok", "gnuradio-companion finds the definitions")
    else:
        fix = f"{opener}export GRC_BLOCKS_PATH={shlex.quote(str(folder))}"
        yield Finding("Companion blocks", "warning", "gnuradio-companion cannot see them", fix)
    if _ask(python, "from gnuradio import icpm; icpm.transmitter")[0]:
        yield Finding("Companion import", "ok", f"{python} imports gnuradio.icpm")
    else:
        fix = f"{opener}export PYTHONPATH={shlex.quote(str(shipped.PACKAGE.parent))}"
        detail = f"gnuradio-companion runs {python}, which cannot import gnuradio.icpm"
        # Blocks that show but cannot be imported are the trap; with neither, `grc` is the way in.
        yield Finding("Companion import", "problem" if seen else "warning", detail, fix)


def diagnose() -> Iterator[Finding]:
    yield Finding("Python", "ok", f"{sys.version.split()[0]} at {sys.executable}")
    gnuradio = _gnuradio()
    yield gnuradio
    yield from _packages()
    if gnuradio.status == "ok":
        yield from _companion()
