"""The manual's examples run, and its links and lists are true.

A page's `sh` and `python` blocks run in order in one empty folder. A `yaml` block that starts
with `# NAME.yaml` is saved there first. `console` blocks are slow or need hardware.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import icpm
from icpm.cli.main import COMMANDS
from icpm.scenario.schema import KEYS, RECEIVER_KEYS
from support.paths import ROOT

MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]


def blocks_of(page):
    return re.findall(
        r"^```(sh|python|yaml)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL
    )


@pytest.mark.parametrize("page", list(filter(blocks_of, PAGES)), ids=lambda page: page.stem)
def test_the_examples_run(page, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for language, code in blocks_of(page):
        if language == "yaml":
            (tmp_path / code.splitlines()[0].removeprefix("# ")).write_text(code)
            continue
        command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, code + done.stdout + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("docs/api.md", [name for name in dir(icpm) if name != "__version__"]),
        ("docs/commands.md", COMMANDS),
        ("docs/scenario.md", KEYS + RECEIVER_KEYS),
        ("docs/blocks.md", [path.stem for path in (ROOT / "apps").glob("*.grc")]),
        ("docs/index.md", [page.name for page in MANUAL if page.name != "index.md"]),
    ],
)
def test_reference_pages_are_complete(page, names):
    text = (ROOT / page).read_text()
    assert [name for name in names if not re.search(rf"[`(]{name}\b", text)] == []
