"""Writing a scheme as a scenario file in which nothing is left to design."""

from __future__ import annotations

import json
import os
from typing import Any

import yaml

from icpm.errors import check_path
from icpm.files import write_text
from icpm.phy.scheme import Scheme
from icpm.scenario.document import problem_document as problem_document
from icpm.scenario.document import to_document as to_document
from icpm.scenario.load import as_scenario, as_scheme
from icpm.scenario.model import Scenario


def save_scenario(
    path: str | os.PathLike[str], scheme: Scheme, origin: Scenario | None = None
) -> None:
    """Write a scenario in which nothing is left to design. The file is replaced atomically.

    Args:
        path: The file: JSON if its name ends in .json, and otherwise YAML.
        scheme: The `Scheme` to pin. A `Scenario`, or what `find_design` returned, gives its own.
        origin: A scenario whose name, sizes, files, objective and channel are saved too. Its
            files' paths are rewritten to lead from the new file's folder. None by default.

    >>> scenario = icpm.load_scenario("(1|2),(2|1)")
    >>> icpm.save_scenario("pinned.yaml", scenario.scheme, scenario)
    >>> icpm.load_scenario("pinned.yaml").scheme == scenario.scheme
    True
    """
    path = os.path.expanduser(check_path("path", path))
    if origin is None and isinstance(scheme, Scenario):
        origin = scheme
    document = to_document(
        as_scheme(scheme), None if origin is None else as_scenario(origin), os.path.dirname(path)
    )
    if os.fspath(path).lower().endswith(".json"):
        write_text(path, json.dumps(document, indent=2, ensure_ascii=False) + "\n")
        return
    lines = []
    for key, value in document.items():
        if key == "receivers":
            lines += ["receivers:", *(f"  - {_flow(entry)}" for entry in value)]
        else:
            lines.append(f"{key}: {_flow(value)}")
    write_text(path, "\n".join(lines) + "\n")


def _flow(value: Any) -> str:
    """One line of YAML. Free text is always double-quoted, so that it reads back unchanged."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_flow(item) for item in value) + "]"
    if isinstance(value, str) and not (
        value.isascii() and value.replace("+", "").replace("-", "").isalnum() and value[0].isalpha()
    ):
        return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=1 << 20).strip()
    return str(value)
