"""What this Python has installed, and the shell commands that mend it.

It imports only the standard library, since anything else may be what is broken.
"""

from __future__ import annotations

import os
import re
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

#: The name of each package for pip → its name in Debian.
DEBIAN_NAMES = {
    "click": "python3-click",
    "distributed": "python3-distributed",
    "matplotlib": "python3-matplotlib",
    "numba": "python3-numba",
    "numpy": "python3-numpy",
    "python-sat": "python3-cryptominisat",  # another solver, which serves as well
    "pyyaml": "python3-yaml",
    "pyzmq": "python3-zmq",
    "rich": "python3-rich",
    "scipy": "python3-scipy",
}
_NUMPY_RECORD = re.compile(r"numpy-([0-9][^-]*?)(-py.*)?\.(dist|egg)-info")


def numpy_installs() -> list[tuple[str, str]]:
    """The version and folder of every NumPy on the path. The first hides the others."""
    found = []
    for folder in dict.fromkeys(sys.path):
        if os.path.isdir(os.path.join(folder, "numpy")):
            records = map(_NUMPY_RECORD.fullmatch, os.listdir(folder or os.curdir))
            found += [(record[1], folder) for record in records if record][:1]
    return found


def replaced_numpy() -> str:
    """In words, how pip has put another NumPy over the system's; empty if it has not."""
    versions = [version for version, _ in numpy_installs()]
    if len(versions) < 2 or versions[0] == versions[-1]:
        return ""
    return f"NumPy {versions[0]} hides the system's {versions[-1]}"


def restore_numpy_command() -> str:
    """The command that undoes `replaced_numpy`."""
    (_, folder), *_, (original, _) = numpy_installs()
    if sys.prefix != sys.base_prefix:
        return pip_command("install", f"numpy=={original}")
    is_guarded = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()
    flags = ["--break-system-packages"] if is_guarded else []
    sudo = "" if os.access(folder, os.W_OK) else "sudo "
    return sudo + pip_command("uninstall", "--yes", *flags, "numpy")


def install_command(package: str, is_broken: bool = False) -> str:
    """The command that installs what pip calls `package`, and leaves GNU Radio its NumPy."""
    if _is_debians_python() and package in DEBIAN_NAMES:
        return apt_command(*(["--reinstall"] if is_broken else []), DEBIAN_NAMES[package])
    flags = ["--upgrade", "--force-reinstall"] if is_broken else []
    own = Path(sysconfig.get_path("platlib"))
    held = [
        f"numpy=={version}"
        for version, folder in numpy_installs()[-1:]
        if Path(folder) != own or Path(folder, "gnuradio", "gr").is_dir()
    ]
    return pip_command("install", *flags, package, *held)


def pip_command(*arguments: str) -> str:
    return shlex.join([sys.executable, "-m", "pip", *arguments])


def apt_command(*arguments: str) -> str:
    sudo = ["sudo"] if hasattr(os, "geteuid") and os.geteuid() != 0 else []
    return shlex.join([*sudo, "apt-get", "install", *arguments])


def _is_debians_python() -> bool:
    """Whether this is the system's own Python, whose packages are for apt to install."""
    return sys.prefix == sys.base_prefix == "/usr" and shutil.which("apt-get") is not None
