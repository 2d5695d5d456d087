"""Writing a scheme as a scenario file in which nothing is left to design."""

from __future__ import annotations

import json
import os
from typing import Any

import yaml

from icpm.coding.problem import Problem, Receiver
from icpm.errors import check_path
from icpm.files import PathLike, write_text
from icpm.phy.channel_model import ChannelModel
from icpm.phy.scheme import Scheme
from icpm.scenario.load import as_scenario, as_scheme
from icpm.scenario.model import Scenario
from icpm.scenario.schema import FORMAT_VERSION


def to_document(
    scheme: Scheme, origin: Scenario | None = None, folder: PathLike = "."
) -> dict[str, Any]:
    """The keys of the pinned scenario, for a file in `folder`.

    `origin` adds its name, its sizes and files, and what it was designed for.
    """
    document = problem_document(scheme.problem, origin, folder) | scheme.code.scenario_keys
    has_choices = scheme.code.family == "binary"  # a code over a ring leaves nothing else open
    if has_choices:
        document["modulation"] = scheme.modulation
    if scheme.mapping:
        document["mapping"] = list(scheme.mapping)
    if scheme.signal_set.rotates:
        document["rotation"] = scheme.rotation
    if has_choices and origin is not None:
        document |= _objective(origin)
    return document | ({} if origin is None else _channel(origin))


def problem_document(
    problem: Problem, origin: Scenario | None = None, folder: PathLike = "."
) -> dict[str, Any]:
    """The keys that say who wants and knows what, for a file in `folder`."""
    document: dict[str, Any] = {"version": FORMAT_VERSION}
    if origin is not None:
        document["name"] = origin.name
        if origin.description:
            document["description"] = origin.description
    document["messages"] = problem.messages
    if origin is not None and origin.problem.messages == problem.messages:
        if origin.files:
            document["files"] = [_path_from(folder, origin, file) for file in origin.files]
        if origin.sizes:
            document["sizes"] = list(origin.sizes)
    return document | {"receivers": [_receiver(each, origin) for each in problem.receivers]}


def _path_from(folder: PathLike, origin: Scenario, file: str) -> str:
    """The path that leads from `folder` to one of the scenario's files."""
    if os.path.isabs(os.path.expanduser(file)):
        return file
    return os.path.relpath(origin.folder.resolve() / file, os.path.realpath(folder))


def _receiver(receiver: Receiver, origin: Scenario | None) -> dict[str, Any]:
    # A file may be called 2, and then the bare number would be ambiguous.
    names = {os.path.basename(file) for file in origin.files} if origin else set()
    wants, knows = (
        [f"w{message}" if str(message) in names else message for message in listed]
        for listed in (receiver.wants, receiver.knows)
    )
    entry: dict[str, Any] = {"name": receiver.name, "wants": wants, "knows": knows}
    if receiver.floor:
        entry["floor"] = receiver.floor
    if receiver.snr_db is not None:
        entry["snr"] = receiver.snr_db
    return entry


def _objective(origin: Scenario) -> dict[str, Any]:
    keys: dict[str, Any] = {"objective": origin.objective}
    if origin.order != "priority":
        keys["order"] = origin.order
    return keys


def _channel(origin: Scenario) -> dict[str, Any]:
    channel = origin.channel
    if origin.snr_db is None and channel == ChannelModel():
        return {}
    keys: dict[str, Any] = {} if origin.snr_db is None else {"snr": origin.snr_db}
    keys["channel"] = channel.fading
    if channel.fading == "rician":
        keys["k-factor"] = channel.k_factor
    return keys | {"stbc": channel.stbc, "rx-antennas": channel.rx_antennas}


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
