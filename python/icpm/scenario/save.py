"""Writing a scheme as a scenario file in which nothing is left to design."""

from __future__ import annotations

import json
import os
from typing import Any

import yaml

from icpm.coding.problem import Receiver
from icpm.coding.ring_code import RingCode
from icpm.files import write_text
from icpm.phy.scheme import Scheme
from icpm.scenario.model import Scenario
from icpm.scenario.schema import FORMAT_VERSION


def to_document(scheme: Scheme, origin: Scenario | None = None) -> dict[str, Any]:
    """The keys of the pinned scenario. `origin` adds its name and what it was designed for."""
    document: dict[str, Any] = {"version": FORMAT_VERSION}
    if origin is not None:
        document["name"] = origin.name
        if origin.description:
            document["description"] = origin.description
    document |= {
        "messages": scheme.problem.messages,
        "receivers": [_receiver(receiver) for receiver in scheme.problem.receivers],
    }
    if isinstance(code := scheme.code, RingCode):
        return document | {"ring": code.alphabet, "generators": [*map(list, code.generators)]}
    document |= {"code": code.sum_names, "modulation": scheme.modulation}
    if scheme.mapping:
        document["mapping"] = list(scheme.mapping)
    if scheme.modulation == "psk":
        document["rotation"] = scheme.rotation
    return document | ({} if origin is None else _objective(origin))


def _receiver(receiver: Receiver) -> dict[str, Any]:
    entry = {"name": receiver.name, "wants": list(receiver.wants), "knows": list(receiver.knows)}
    return entry | ({"floor": receiver.floor} if receiver.floor else {})


def _objective(origin: Scenario) -> dict[str, Any]:
    keys: dict[str, Any] = {"objective": origin.objective}
    if origin.order != "priority":
        keys["order"] = origin.order
    if origin.snr_db is not None:
        channel = origin.channel
        keys |= {"snr": origin.snr_db, "channel": channel.fading}
        if channel.fading == "rician":
            keys["k-factor"] = channel.k_factor
        keys |= {"stbc": channel.stbc, "rx-antennas": channel.rx_antennas}
    return keys


def save_scenario(
    path: str | os.PathLike[str], scheme: Scheme, origin: Scenario | None = None
) -> None:
    """Write `scheme` atomically: as JSON if the name ends in .json, and otherwise as YAML."""
    document = to_document(scheme, origin)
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
