from pathlib import Path

import pytest

from support.doctor import apply_fix, faults
from support.shell import User, assert_headless_rates

pytestmark = pytest.mark.timeout(400)


def test_install_run_and_uninstall(project, tmp_path):
    user, prefix = User(tmp_path / "home"), tmp_path / "my prefix"
    user.run("cmake", project, f"-DCMAKE_INSTALL_PREFIX={prefix}")
    user.run("make")
    assert "100% tests passed" in user.run("ctest", "--output-on-failure").stdout
    user.run("make", "install")

    # Under a prefix of one's own, Companion needs two variables, which the doctor spells out.
    found = faults(user, prefix / "bin/gr-icpm")
    for check in ("Companion blocks", "Companion import"):
        apply_fix(user, found[check]["fix"])
    assert not [check for check in faults(user, prefix / "bin/gr-icpm") if "Companion" in check]
    with user.unable_to_write(prefix):
        user.run("grcc", prefix / "share/gnuradio/examples/icpm/headless.grc")
        assert_headless_rates(user.run("./headless.py").stdout)

    user.run("make", "uninstall")
    assert not [path for path in prefix.rglob("*") if path.is_file() or "icpm" in path.name]


def test_the_default_prefix_is_where_the_stock_companion_looks(project, tmp_path):
    staged = tmp_path / "staged"
    user = User(tmp_path / "home", DESTDIR=staged)
    user.run("cmake", project)
    user.run("make", "install")
    python = Path("/usr/bin/grcc").read_text().splitlines()[0].removeprefix("#!").split()
    code = """if True:
        import site
        from gnuradio import gr
        print(":".join(site.getsitepackages()))
        print(gr.prefs().get_string("grc", "global_blocks_path", ""))"""
    packages, blocks = user.run(*python, "-c", code).stdout.splitlines()
    for folders, name in (
        (packages, "gnuradio/icpm/__init__.py"),
        (packages, "icpm/scenario/examples/paul.yaml"),
        (blocks, "icpm_transmitter.block.yml"),
    ):
        assert any(Path(f"{staged}{folder}", name).is_file() for folder in folders.split(":"))
    assert not list(staged.rglob("gnuradio/__init__.py"))
