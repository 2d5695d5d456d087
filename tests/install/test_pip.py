import json
import sys
from pathlib import Path

import numpy
import pytest

from support.shell import User, assert_headless_rates

pytestmark = pytest.mark.timeout(400)

# `./gr-icpm test` downloads these beforehand.
WHEELS = Path(sys.prefix) / "wheels"


def new_environment(tmp_path, *flags):
    """A user with a virtual environment, and the folder of its programs."""
    user = User(tmp_path / "home", PIP_NO_INDEX=1, PIP_FIND_LINKS=WHEELS.as_uri())
    user.run(sys.executable, "-m", "venv", *flags, tmp_path / "my env")
    return user, tmp_path / "my env" / "bin"


def pip(user, programs, *arguments):
    user.run(programs / "python", "-m", "pip", *arguments)


def gnuradio_finding(user, programs):
    checks = json.loads(user.run(programs / "gr-icpm", "doctor", "--json", status=1).stdout)
    return next(each for each in checks["checks"] if each["check"] == "GNU Radio")


def test_from_git_beside_gnu_radio(project, tmp_path):
    user, programs = new_environment(tmp_path, "--system-site-packages")
    repository = tmp_path / "repository"
    user.run("cp", "-r", project, repository)
    git = "git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for step in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        user.run(*git, *step)
    held = f"numpy=={numpy.__version__}"
    pip(user, programs, "install", "--no-compile", held, f"git+{repository.as_uri()}")
    with user.unable_to_write(programs.parent):
        assert_headless_rates(user.run(programs / "gr-icpm", "grc", "headless", "--run").stdout)
        user.run(programs / "gr-icpm", "doctor")

    pip(user, programs, "install", "--no-compile", "--no-deps", "numpy>=2")
    finding = gnuradio_finding(user, programs)
    assert "broke it" in finding["detail"]
    assert finding["fix"].endswith(f"pip install {held}")


def test_from_a_wheel_with_numpy_2_and_no_gnu_radio(project, tmp_path):
    user, programs = new_environment(tmp_path)
    pip(user, programs, "wheel", "--no-deps", project)
    pip(user, programs, "install", "--no-compile", "numpy>=2", *user.home.glob("gr_icpm-*.whl"))
    command = programs / "gr-icpm"

    design = json.loads(user.run(command, "design", "sudhakaran-2.1-open", "--json").stdout)
    assert design["proven_optimal"]
    assert design["demands"][0]["inter_set_distance"] == pytest.approx(1.8478, abs=5e-5)
    for method, tolerance in ((["--exact"], 1e-3), (["--max-bits", "1000000"], 0.5)):
        curves = user.run(command, "ber", "sudhakaran-2.1", "--snr", 6, "--json", *method)
        assert json.loads(curves.stdout)["points"][0]["ber"] == pytest.approx(4.568e-3, tolerance)

    assert "gr-icpm doctor" in user.run(command, "run", "paul", status=1).stderr
    finding = gnuradio_finding(user, programs)
    assert "wrong Python" in finding["detail"]
    assert "--system-site-packages" in finding["fix"]

    # The same wheel serves GNU Radio once the environment is let see it.
    settings = programs.parent / "pyvenv.cfg"
    settings.write_text(settings.read_text().replace("packages = false", "packages = true"))
    pip(user, programs, "install", "--no-compile", f"numpy=={numpy.__version__}", "gr-icpm")
    assert_headless_rates(user.run(command, "grc", "headless", "--run").stdout)
