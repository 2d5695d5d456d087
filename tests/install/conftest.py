"""Installs are made from a copy of the project, under a path with spaces, with no network."""

import shutil

import pytest

from support.paths import ROOT

SOURCES = (
    "apps cmake docs grc packaging python tests/qa tools "
    "CONTRIBUTING.md LICENSE MANIFEST.md README.md"
)


@pytest.fixture(scope="session")
def project(tmp_path_factory):
    copy = tmp_path_factory.mktemp("install") / "my sources"
    copy.mkdir()
    for name in [*SOURCES.split(), "CMakeLists.txt", "pyproject.toml"]:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, copy)
    return copy
