"""The manual builds as a site, whole and with nothing to fetch from the network."""

import json
import re
import shutil
import subprocess
import sys

import pytest
import yaml

import icpm
from icpm.cli.main import COMMANDS
from support.paths import ROOT


def build(config, site):
    command = [sys.executable, "-m", "mkdocs", "build", "-f", config, "-d", site]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_the_site_is_whole_and_needs_no_network(tmp_path):
    done = build(ROOT / "mkdocs.yml", tmp_path)
    assert done.returncode == 0, done.stderr
    pages = {path.stem: path.read_text() for path in tmp_path.glob("*.html")}

    api = pages["api-reference"]
    names = [name for name in dir(icpm) if name != "__version__"]
    assert [name for name in names if not re.search(rf'<h3 id="icpm\.[\w.]*\.{name}"', api)] == []
    assert "<blockquote>" not in api  # which is how Markdown shows an unfenced `>>>`
    for path in (ROOT / "grc").glob("*.block.yml"):
        assert f"<code>{yaml.safe_load(path.read_text())['id']}</code>" in pages["block-reference"]
    for command in COMMANDS:
        assert f"Usage: gr-icpm {command} " in pages["command-reference"]

    assert "<mfrac>" in pages["idea"]
    fetches = r'src="(?:https?:)?//|<link [^>]*href="(?:https?:)?//'
    assert [name for name, text in pages.items() if re.search(fetches, text)] == []
    index = json.loads((tmp_path / "search" / "search_index.json").read_text())
    assert any("Schmidl" in entry["text"] for entry in index["docs"])


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[a page](absent.md)", "absent.md"),
        ("[a heading](#absent)", "#absent"),
        (r"An equation, $\absent{x}$.", r"\absent"),
    ],
)
def test_a_broken_page_fails_the_build(text, named, tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs" / "index.md").write_text(f"# Title\n\n{text}\n")
    shutil.copy(ROOT / "tools" / "manual" / "equations.py", tmp_path)
    config = tmp_path / "mkdocs.yml"
    config.write_text(
        f"INHERIT: {json.dumps(str(ROOT / 'mkdocs.yml'))}\n"
        "nav: [index.md]\nplugins: []\nhooks: [equations.py]\nwatch: []\n"
    )
    done = build(config, tmp_path / "site")
    assert done.returncode != 0 and named in done.stderr
