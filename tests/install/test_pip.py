import json
import shutil
import sys
from pathlib import Path

import click
import numpy
import pytest

from support.doctor import apply_fix, faults
from support.shell import User, assert_headless_rates

pytestmark = pytest.mark.timeout(400)

# `./gr-icpm test` downloads these beforehand.
WHEELS = Path(sys.prefix) / "wheels"
COMPANION = {"Companion blocks", "Companion import"}


def new_environment(tmp_path, *flags):
    """A user with a virtual environment, and the folder of its programs."""
    user = User(tmp_path / "home", PIP_NO_INDEX=1, PIP_FIND_LINKS=WHEELS.as_uri())
    user.environment["PIP_COMPILE"] = "no"  # byte code for all of SciPy takes longer than the test
    user.run(sys.executable, "-m", "venv", *flags, tmp_path / "my env")
    return user, tmp_path / "my env" / "bin"


def pip(user, programs, *arguments):
    user.run(programs / "python", "-m", "pip", *arguments)


def test_from_git_beside_gnu_radio(project, tmp_path):
    user, programs = new_environment(tmp_path, "--system-site-packages")
    repository = tmp_path / "repository"
    user.run("cp", "-r", project, repository)
    git = "git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for step in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        user.run(*git, *step)
    held = f"numpy=={numpy.__version__}"
    pip(user, programs, "install", held, f"git+{repository.as_uri()}")
    with user.unable_to_write(programs.parent):
        assert_headless_rates(user.run(programs / "gr-icpm", "grc", "headless", "--run").stdout)

    # The newest NumPy is too new for the system's Numba, and from 1 to 2 for all that is compiled.
    pip(user, programs, "install", "--upgrade", "numpy")
    line = user.run(programs / "gr-icpm", "demo", status=1).stderr
    assert line.count("\n") == 1 and line.endswith(f"pip install {held}\n")
    fix = line.partition("run: ")[2].strip()
    found = faults(user, programs / "gr-icpm")
    for check in ["numba", "scipy", "GNU Radio"] if numpy.__version__ < "2" else ["numba"]:
        assert (found[check]["status"], found[check]["fix"]) == ("problem", fix)
    apply_fix(user, fix)
    assert faults(user, programs / "gr-icpm").keys() <= COMPANION


def test_from_a_wheel_with_numpy_2_and_no_gnu_radio(project, tmp_path):
    user, programs = new_environment(tmp_path)
    pip(user, programs, "wheel", "--no-deps", project)
    pip(user, programs, "install", "numpy>=2", *user.home.glob("gr_icpm-*.whl"))
    command = programs / "gr-icpm"

    design = json.loads(user.run(command, "design", "sudhakaran-2.1-open", "--json").stdout)
    assert design["proven_optimal"]
    assert design["demands"][0]["inter_set_distance"] == pytest.approx(1.8478, abs=5e-5)
    for method, tolerance in ((["--exact"], 1e-3), (["--max-bits", "1000000"], 0.5)):
        curves = user.run(command, "ber", "sudhakaran-2.1", "--snr", 6, "--json", *method)
        assert json.loads(curves.stdout)["points"][0]["ber"] == pytest.approx(4.568e-3, tolerance)

    assert "gr-icpm doctor" in user.run(command, "run", "paul", status=1).stderr

    # One package is gone and another damaged, and the environment cannot see GNU Radio.
    pip(user, programs, "uninstall", "--yes", "pyzmq")
    next(programs.parent.glob("lib/*/site-packages/yaml/reader.py")).unlink()
    assert user.run(command, "design", "paul", status=1).stderr.count("\n") == 1
    found = faults(user, command)
    statuses = {check: each["status"] for check, each in found.items()}
    assert statuses == {"pyzmq": "warning", "pyyaml": "problem", "GNU Radio": "problem"}
    for check in ("pyzmq", "pyyaml"):
        apply_fix(user, found[check]["fix"])
    user.run(programs / "python", "-c", "import yaml, zmq")
    apply_fix(user, found["GNU Radio"]["fix"])
    assert_headless_rates(user.run(command, "grc", "headless", "--run").stdout)


def test_another_python_is_told_how_to_make_an_environment(project, tmp_path):
    user, programs = new_environment(tmp_path, "--copies", "--without-pip")
    packages = next(programs.parent.glob("lib/*/site-packages"))
    shutil.copytree(Path(click.__file__).parent, packages / "click")
    (packages / "checkout.pth").write_text(str(project / "python"))
    finding = faults(user, programs / "python", "-B", "-m", "icpm")["GNU Radio"]
    assert "wrong Python" in finding["detail"]
    apply_fix(user, finding["fix"])
    assert faults(user, "gr-icpm").keys() <= COMPANION
