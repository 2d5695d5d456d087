"""The launcher's decisions, with stand-ins for Python, pip and apt that record their calls."""

import os
import shutil

import pytest

from support.paths import ROOT
from support.shell import User

PYTHON = """#!/bin/bash
echo "python $*" >> ~/calls
case "$*" in
  *"import gr"*) [ -e ~/gnuradio ] ;;
  *numpy.__version__*) echo 1.24.2 ;;
  "-m venv"*) mkdir -p "${@: -1}/bin" && cp "$0" "${@: -1}/bin/python" ;;
  "-m pip"*) [ ! -e ~/offline ] ;;
  *apps/gr-icpm*) echo "ran ${*:2}" ;;
esac
"""
APT = '#!/bin/bash\necho "apt-get $*" >> ~/calls\n[ "$1" != install ] || touch ~/gnuradio\n'
SUDO = '#!/bin/bash\necho sudo >> ~/calls\nexec "$@"\n'
TOOLS = "bash env dirname readlink cat cmp sed mktemp rm tail flock cp mkdir touch find grep"


class Machine(User):
    def __init__(self, folder):
        self.programs, self.checkout = folder / "bin", folder / "a checkout"
        super().__init__(folder / "home", PATH=self.programs)
        self.programs.mkdir()
        for name in TOOLS.split():
            (self.programs / name).symlink_to(shutil.which(name))
        shutil.copytree(ROOT / "tools", self.checkout / "tools")
        (self.checkout / "python").mkdir()
        for name in ("gr-icpm", "pyproject.toml"):
            shutil.copy(ROOT / name, self.checkout)
        # The launcher also tries the system's Python, which on this machine has GNU Radio.
        script = self.checkout / "tools" / "setup.sh"
        script.write_text(script.read_text().replace("/usr/bin/python3", "python3"))
        self.add("python3", PYTHON)

    def add(self, name, text):
        (self.programs / name).write_text(text)
        (self.programs / name).chmod(0o755)

    def launch(self, status=0):
        (self.home / "calls").write_text("")
        done = self.run(self.checkout / "gr-icpm", "demo", "--json", status=status)
        return done, (self.home / "calls").read_text()


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.mark.parametrize("user_id", [0, 1000])
def test_a_fresh_machine_is_set_up_once(machine, user_id):
    for name, text in (("apt-get", APT), ("sudo", SUDO), ("id", f"#!/bin/bash\necho {user_id}")):
        machine.add(name, text)
    done, calls = machine.launch()
    assert done.stdout == "ran demo --json\n"
    assert "apt-get: gnuradio python3-venv" in done.stderr
    assert ("sudo" in calls) == (user_id != 0)
    assert "numpy==1.24.2" in calls
    done, calls = machine.launch()
    assert (done.stderr, calls.count("\n")) == ("", 1)


def test_without_apt_it_says_what_to_install(machine):
    done, _ = machine.launch(status=1)
    assert "equivalent of: gnuradio" in done.stderr


def test_an_interrupted_set_up_is_made_again(machine):
    (machine.home / "gnuradio").touch()
    (machine.home / "offline").touch()
    assert "run this again" in machine.launch(status=1)[0].stderr
    (machine.home / "offline").unlink()
    done, calls = machine.launch()
    assert done.stdout == "ran demo --json\n"
    assert "-m venv --clear" in calls


@pytest.mark.parametrize(("source", "kept"), [("@inline", False), ("@kernel", True)])
def test_compiled_kernels_go_when_an_inlined_helper_changes(machine, source, kept):
    (machine.home / "gnuradio").touch()
    machine.launch()
    os.utime(machine.checkout / ".venv" / "run.ready", (0, 0))
    (machine.checkout / "python" / "edited.py").write_text(source)
    compiled = machine.checkout / "python" / "other.nbi"
    compiled.touch()
    machine.launch()
    assert compiled.exists() == kept
