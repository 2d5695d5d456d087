import os

import pytest

from icpm import InputError
from icpm.files import replacing, write_text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "design.yaml"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half of the n")
        raise KeyboardInterrupt
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [(path.name, "old")]


def test_a_link_and_the_permissions_survive(tmp_path):
    path, link = tmp_path / "file", tmp_path / "link"
    path.touch(0o600)
    link.symlink_to(path)
    write_text(link, "new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with replacing(tmp_path / "pipe"):
        pass
    assert (tmp_path / "pipe").is_fifo()


@pytest.mark.parametrize("path", [".", "no/such/folder/file", "~no-such-user/file"])
def test_impossible_places_are_refused(path):
    with pytest.raises(InputError, match="folder"):
        write_text(path, "")


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("pinned.yaml", ["design", "(1|2),(2|1)", "-o"]),
        ("points.svg", ["design", "(1|2),(2|1)", "--plot"]),
        ("curves.csv", ["ber", "(1|2),(2|1)", "--exact", "-o"]),
    ],
)
def test_a_full_disk_names_the_file(cli, tmp_path, name, arguments):
    (tmp_path / name).symlink_to("/dev/full")
    outcome = cli(*arguments, tmp_path / name)
    assert outcome.status == 1 and f"{name}: No space left on device; make room" in outcome.err


@pytest.mark.parametrize("path", [None, 3, "", "a\0b", "x" * 300])
def test_what_is_no_file_name(path):
    with pytest.raises(InputError):
        write_text(path, "")
