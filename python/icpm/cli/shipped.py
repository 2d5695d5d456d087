"""Where this install keeps its block definitions and flowgraphs."""

from __future__ import annotations

import json
from importlib import metadata
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
#: A file by which a folder of our block definitions is recognised.
BLOCK_MARKER = "icpm_scenario.block.yml"


def _find(in_checkout: str, under_prefix: str, marker: str) -> Path | None:
    """Look where a wheel, a checkout and a CMake install put it, in that order."""
    places = [PACKAGE / "share" / in_checkout, PACKAGE.parents[1] / in_checkout]
    places += [prefix / "share" / "gnuradio" / under_prefix for prefix in PACKAGE.parents]
    return next((place for place in places if (place / marker).is_file()), None)


def block_folder() -> Path | None:
    return _find("grc", "grc/blocks", BLOCK_MARKER)


def flowgraphs() -> dict[str, Path]:
    folder = _find("apps", "examples/icpm", "headless.grc")
    return {path.stem: path for path in sorted(folder.glob("*.grc"))} if folder else {}


def origin() -> str:
    """What to give pip to install this again: the checkout, or what pip was given last time."""
    if (PACKAGE.parents[1] / "pyproject.toml").is_file():
        return str(PACKAGE.parents[1])
    try:
        record = json.loads(metadata.distribution("gr-icpm").read_text("direct_url.json") or "")
    except (metadata.PackageNotFoundError, ValueError):
        return "PATH-TO-GR-ICPM"
    if control := record.get("vcs_info"):
        return f"{control['vcs']}+{record['url']}@{control['commit_id']}"
    return str(record["url"])
