"""The Debian package, installed by dpkg under a folder. tools/try-debian installs it for real."""

import json
import re

import pytest

from icpm import environment
from support.paths import ROOT
from support.shell import User

pytestmark = pytest.mark.timeout(400)


def test_install_design_and_remove(project, tmp_path):
    user, root = User(tmp_path / "home", PATH="/usr/sbin:/usr/bin:/sbin:/bin"), tmp_path / "root"
    user.run(project / "tools/build-deb")
    (package,) = user.home.glob("gr-icpm_*_all.deb")
    modules = root / "usr/lib/python3/dist-packages"
    (root / "var/lib/dpkg").mkdir(parents=True)
    flags = "--force-script-chrootless", "--force-not-root", "--force-depends", "--log=dpkg.log"
    dpkg = "dpkg", f"--root={root}", *flags
    user.run(*dpkg, "--install", package)

    blocks = {path.name for path in (root / "usr/share/gnuradio/grc/blocks").iterdir()}
    assert blocks == {path.name for path in (ROOT / "grc").glob("*.block.yml")}
    assert not (modules / "gnuradio/__init__.py").exists()
    assert list(modules.rglob("main.*.pyc"))

    user.environment["PYTHONPATH"] = str(modules)
    command = root / "usr/bin/gr-icpm"
    assert "headless" in user.run(command, "grc", "--list").stdout
    shortest = json.loads(user.run(command, "minrank", "petersen", "--json").stdout)
    assert (shortest["length"], shortest["proven_optimal"]) == (5, True)
    user.run(command, "design", "natarajan-16-4-open")
    assert list(modules.rglob("*.nbi"))

    user.run(*dpkg, "--remove", "gr-icpm")
    assert not (root / "usr").exists()


def test_it_depends_on_what_pip_would_install():
    control = (ROOT / "packaging/debian/control").read_text()
    block = re.search(
        r"^dependencies = \[(.*?)\]", (ROOT / "pyproject.toml").read_text(), re.M | re.S
    )
    needed = re.findall(r'"([\w-]+)>=([^"]+)"', block[1])
    assert len(needed) >= 9
    for name, lowest in needed:
        bound = re.search(rf"{environment.DEBIAN_NAMES[name]} \(>= (?:1:)?([^)]+)\)", control)
        assert bound[1] == lowest or name == "python-sat"
