"""The doctor's fixes for a checkout and for the system's Python. test_pip.py has those for pip."""

import sys
from pathlib import Path

import pytest

from support.doctor import apply_fix, faults
from support.paths import ROOT
from support.shell import User

pytestmark = pytest.mark.timeout(400)

SYSTEM_PYTHON = "/usr/bin/python3"
MAIN = f"import sys; sys.path[0] = {str(ROOT / 'python')!r}; import icpm.cli.main as m; m.main()"
# It makes a hidden module appear only if the real package would bring it.
APT = """#!/bin/bash
[ "$1" = install ] && /usr/bin/apt-get --simulate "$@" || exit 1
for module in $(dpkg --listfiles "${@: -1}" | grep -oP 'dist-packages/\\K\\w+' | sort -u); do
    rm -f ~/hidden/"$module".py
done
"""


def test_the_stock_companion_is_shown_a_checkout(tmp_path):
    user = User(tmp_path / "home")
    for finding in faults(user, sys.executable, "-c", MAIN).values():
        assert finding["fix"].startswith("export ")
        apply_fix(user, finding["fix"])
    assert not faults(user, sys.executable, "-c", MAIN)
    code = "from gnuradio import icpm; import numba, pysat.solvers; print(numba.__file__)"
    assert user.run(SYSTEM_PYTHON, "-c", code).stdout.startswith(sys.prefix)


def test_the_system_python_is_mended_by_apt(tmp_path):
    user = User(tmp_path / "home", GRC_BLOCKS_PATH=ROOT / "grc")
    hidden, programs = user.home / "hidden", user.home / "bin"
    hidden.mkdir()
    programs.mkdir()
    for name, text in (("apt-get", APT), ("sudo", '#!/bin/bash\nexec "$@"\n')):
        (programs / name).write_text(text)
        (programs / name).chmod(0o755)
    user.environment["PATH"] = f"{programs}:{user.environment['PATH']}"
    user.environment["PYTHONPATH"] = f"{hidden}:{ROOT / 'python'}"
    for module in ("zmq", "pycryptosat"):
        absence = f"No module named {module!r}"
        (hidden / f"{module}.py").write_text(f"raise ModuleNotFoundError({absence!r})")
    (hidden / "rich.py").write_text("raise ValueError('damaged')")

    command = SYSTEM_PYTHON, "-B", "-m", "icpm"
    line = user.run(*command, "design", "paul", status=1).stderr
    found = faults(user, *command)
    assert line.count("\n") == 1 and line.endswith(f"run: {found['rich']['fix']}\n")
    assert found["rich"]["status"] == "problem" and "--reinstall" in found["rich"]["fix"]
    for check in ("rich", "pyzmq", "python-sat"):
        apply_fix(user, found[check]["fix"])
    assert not list(hidden.glob("*.py"))


def test_a_numpy_that_pip_forced_on_the_system_python_is_removed(tmp_path):
    wheels = Path(sys.prefix, "wheels").as_uri()
    user = User(
        tmp_path / "home", PIP_NO_INDEX=1, PIP_FIND_LINKS=wheels, PYTHONPATH=ROOT / "python"
    )
    forced = "--user", "--break-system-packages", "--upgrade", "--no-compile", "numpy"
    user.run(SYSTEM_PYTHON, "-m", "pip", "install", *forced)
    command = SYSTEM_PYTHON, "-B", "-m", "icpm"
    line = user.run(*command, "minrank", "cycle-5", status=1).stderr
    assert line.count("\n") == 1 and "hides the system's" in line
    apply_fix(user, line.partition("run: ")[2].strip())
    assert not list(user.home.rglob("numpy"))
    user.run(*command, "minrank", "cycle-5")
