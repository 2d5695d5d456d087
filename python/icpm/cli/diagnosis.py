"""The checks behind `gr-icpm doctor`.

Each imports in a process of its own: a broken NumPy must not take the doctor down with it.
"""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from icpm import environment
from icpm.cli import shipped

_TIMEOUT_S = 60
# Name for pip → the modules to import, and what is lost without it. The compiled modules are
# named, because `import scipy` or `import matplotlib` alone can succeed in a broken install.
_PACKAGES = {
    "numpy": ("numpy", ""),
    "numba": ("numba", ""),
    "pyyaml": ("yaml", ""),
    "rich": ("rich.console", ""),
    "scipy": ("scipy.special, scipy.fft, scipy.optimize", "error curves, plans and the link"),
    "python-sat": ("pysat.solvers", "searches"),
    "matplotlib": ("matplotlib.transforms", "plots"),
    "pyzmq": ("zmq", "the ZMQ link"),
}
# A CMake install under a prefix of its own is not on the path of a new process.
_OUR_PATH = f"import sys; sys.path.insert(0, {str(shipped.PACKAGE.parent)!r}); "
_VERSION = """
import {modules}
from importlib import metadata
try:
    print(metadata.version("{package}"))
except metadata.PackageNotFoundError:
    print("installed")
"""
_BLOCK_PATHS = """
from gnuradio import gr
from gnuradio.grc.core.Config import Config
print("\\n".join(Config(version=gr.version(), prefs=gr.prefs()).block_paths))
"""


@dataclass(frozen=True)
class Finding:
    """`status` is "ok", "warning" (something is unavailable) or "problem" (it is broken).

    `fix` is a shell command, wherever one can mend it.
    """

    check: str
    status: str
    detail: str
    fix: str = ""


def _ask(
    python: str, code: str, *flags: str, timeout_s: float | None = _TIMEOUT_S
) -> tuple[bool, str]:
    """Whether `code` ran in `python`, and its output or else its error text."""
    try:
        done = subprocess.run(
            [python, *flags, "-c", code],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout_s,
            cwd=os.sep,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    return done.returncode == 0, (done.stderr if done.returncode else done.stdout).strip()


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
        if cause := environment.replaced_numpy():
            detail = f"{cause}, which broke it"
            return Finding("GNU Radio", "problem", detail, environment.restore_numpy_command())
        detail = "the NumPy here broke it: GNU Radio was built against another"
        fix = environment.pip_command("install", f"numpy=={numpy}" if found else "numpy<2")
        return Finding("GNU Radio", "problem", detail, fix)
    if found:
        detail = f"wrong Python: GNU Radio lives in {home}, and {sys.executable} cannot import it"
        return Finding("GNU Radio", "problem", detail, _join_gnuradio(home, numpy))
    detail = "not installed; designs and error curves work without it, blocks and radios do not"
    return Finding("GNU Radio", "problem", detail, _system_fix("gnuradio"))


def _join_gnuradio(home: str, numpy: str) -> str:
    """The commands that give gr-icpm an environment which sees the GNU Radio of Python `home`."""
    make = [home, "-m", "venv", "--system-site-packages"]
    is_virtual = sys.prefix != sys.base_prefix
    if is_virtual and os.path.realpath(sys.executable) == os.path.realpath(home):
        # Making it again keeps its packages. pip then finds releases that suit the NumPy.
        install = environment.pip_command("install", f"numpy=={numpy}", "gr-icpm")
        return f"{shlex.join([*make, sys.prefix])} && {install}"
    install = shlex.join(["icpm-env/bin/pip", "install", f"numpy=={numpy}", shipped.origin()])
    return f"{shlex.join([*make, 'icpm-env'])} && {install} && . icpm-env/bin/activate"


def _system_fix(*packages: str) -> str:
    if shutil.which("apt-get"):
        return environment.apt_command(*packages)
    return f"install your system's equivalent of Debian's {', '.join(packages)}"


def _package(package: str, modules: str, purpose: str) -> Finding:
    works, text = _ask(sys.executable, _VERSION.format(modules=modules, package=package))
    if works:
        return Finding(package, "ok", text)
    if "No module named 'pysat'" in text and _ask(sys.executable, "import pycryptosat")[0]:
        return Finding(package, "ok", "not installed; searches use CryptoMiniSat")
    reason = text.splitlines()[-1] if text else "its import crashed"
    detail = f"needed for {purpose or 'everything'}: {reason}"
    if f"No module named '{modules.partition('.')[0]}'" in reason:
        status = "warning" if purpose else "problem"
        return Finding(package, status, detail, environment.install_command(package))
    if cause := environment.replaced_numpy():
        detail = f"{cause}, which broke it"
        return Finding(package, "problem", detail, environment.restore_numpy_command())
    return Finding(package, "problem", detail, environment.install_command(package, is_broken=True))


def _export(name: str, folders: list[str]) -> str:
    """The command that puts `folders` before those that the variable `name` already has."""
    value = os.pathsep.join(dict.fromkeys(filter(None, [*folders, os.environ.get(name)])))
    return f"export {name}={shlex.quote(value)}"


def _companion() -> Iterator[Finding]:
    folder, python = shipped.block_folder(), _companion_python()
    if folder is None:
        yield Finding("Companion", "problem", "no block definitions", "install gr-icpm again")
        return
    drawing = "import gi; gi.require_version('Gtk', '3.0'); gi.require_foreign('cairo')"
    if python is None or not _ask(sys.executable, drawing)[0]:
        fix = _system_fix("gnuradio", "gir1.2-gtk-3.0", "python3-gi-cairo")
        yield Finding("Companion", "warning", "the editor or its GTK 3 is not installed", fix)
    if python is None:
        return
    _, listed = _ask(python, _BLOCK_PATHS)
    seen = any((Path(path) / shipped.BLOCK_MARKER).is_file() for path in listed.splitlines())
    otherwise = "; `gr-icpm grc` opens it with no need for the fix"
    if seen:
        yield Finding("Companion blocks", "ok", "gnuradio-companion finds the definitions")
    else:
        detail = f"gnuradio-companion cannot see them{otherwise}"
        yield Finding(
            "Companion blocks", "warning", detail, _export("GRC_BLOCKS_PATH", [str(folder)])
        )
    if _ask(python, "from gnuradio import icpm; icpm.transmitter")[0]:
        yield Finding("Companion import", "ok", f"{python} imports gnuradio.icpm")
    else:
        folders = [str(shipped.PACKAGE.parent)]
        if sys.prefix != sys.base_prefix:  # Numba and the rest are in the environment
            folders.append(sysconfig.get_path("platlib"))
        fix = _export("PYTHONPATH", folders)
        detail = f"gnuradio-companion runs {python}, which cannot import gnuradio.icpm{otherwise}"
        # Blocks that show but cannot be imported are the trap; with neither, `grc` is the way in.
        yield Finding("Companion import", "problem" if seen else "warning", detail, fix)


def diagnose() -> Iterator[Finding]:
    yield Finding("Python", "ok", f"{sys.version.split()[0]} at {sys.executable}")
    gnuradio = _gnuradio()
    yield gnuradio
    for package, (modules, purpose) in _PACKAGES.items():
        yield _package(package, modules, purpose)
    if gnuradio.status == "ok":
        yield from _companion()


def compile_kernels(with_gnuradio: bool) -> Iterator[Finding]:
    """Run the jobs of `icpm.cli.warm_up`, side by side, since Numba compiles on one core."""
    jobs = ["link", "searches", "flowgraphs"] if with_gnuradio else ["link", "searches"]

    def run(job: str) -> Finding:
        code = f"from icpm.cli.warm_up import run_job; run_job({job!r})"
        works, text = _ask(sys.executable, _OUR_PATH + code, timeout_s=None)
        if works:
            return Finding(job.capitalize(), "ok", "compiled, and tried")
        return Finding(job.capitalize(), "problem", text.rpartition("\n")[2] or "it crashed")

    with ThreadPoolExecutor(2) as workers:
        yield from workers.map(run, jobs)
