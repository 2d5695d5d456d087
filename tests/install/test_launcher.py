"""The launcher's decisions, with stand-ins for Python, pip and apt that record their calls."""

import os
import shutil
import sys

import pytest

from support.paths import ROOT
from support.shell import User

PYTHON = f"""#!/bin/bash
echo "python $*" >> ~/calls
case "$*" in
  *gr_python*) echo ~/gnuradio ;;
  *sys.base_prefix*) cat ~/python-version 2>/dev/null || true ;;
  *"import gr"*) [ -e ~/gnuradio ] ;;
  *numpy.__version__*) echo 1.24.2 ;;
  "-m venv"*) mkdir -p "${{@: -1}}/bin" && cp "$0" "${{@: -1}}/bin/python" ;;
  "-m pip"*) [ ! -e ~/offline ] ;;
  *apps/gr-icpm*) echo "ran ${{*:2}}" ;;
  *clear_stale_kernels*) exec '{sys.executable}' "$@" ;;
esac
"""
APT = '#!/bin/bash\necho "apt-get $*" >> ~/calls\n[ "$1" != install ] || touch ~/gnuradio\n'
SUDO = '#!/bin/bash\necho sudo >> ~/calls\nexec "$@"\n'
TOOLS = (
    "bash env dirname readlink cat cmp sed mktemp rm tail flock cp mkdir touch find tr xargs cksum"
)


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
    assert "doctor --compile" in calls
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


@pytest.mark.parametrize("is_new_python", [False, True])
def test_an_upgrade_of_the_system_is_noticed(machine, is_new_python):
    (machine.home / "gnuradio").write_text("3.10.5")
    machine.launch()
    (machine.home / "gnuradio").write_text("3.10.6")
    if is_new_python:
        (machine.home / "python-version").write_text("3.13")
    done, calls = machine.launch()
    assert done.stdout == "ran demo --json\n"
    assert "import gr" in calls
    assert ("-m venv --clear" in calls) == ("-m pip" in calls) == is_new_python
    assert machine.launch()[1].count("\n") == 1


@pytest.mark.parametrize(
    ("edited", "kept"),
    [("constants", {"apart"}), ("helper", {"apart"}), ("apart", {"kernel"}), ("command", None)],
)
def test_compiled_kernels_go_when_what_they_import_changes(machine, edited, kept):
    sources = {
        "constants": "WIDTH = 8",
        "helper": "from icpm.constants import WIDTH",
        "kernel": "from icpm import helper",
        "apart": "def later():\n    from icpm import helper",
        "command": "import icpm.kernel",
    }
    package = machine.checkout / "python" / "icpm"
    (package / "__pycache__").mkdir(parents=True)
    for name, source in sources.items():
        (package / f"{name}.py").write_text(source)
        os.utime(package / f"{name}.py", (0, 0))
    (machine.home / "gnuradio").touch()
    machine.launch()
    for name in ("kernel", "apart"):
        (package / "__pycache__" / f"{name}.loop-7.py311.nbi").touch()
    os.utime(machine.checkout / ".venv" / "kernels.checked", (1, 1))
    (package / f"{edited}.py").touch()
    machine.launch()
    left = {path.name.partition(".")[0] for path in package.rglob("*.nbi")}
    assert left == (kept or {"kernel", "apart"})
