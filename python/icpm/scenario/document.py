"""A scheme or a problem as the keys of a scenario."""

from __future__ import annotations

import os
from typing import Any

from icpm.coding.problem import Problem, Receiver
from icpm.files import PathLike
from icpm.phy.channel_model import ChannelModel
from icpm.phy.scheme import Scheme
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
    if origin.decoding != "alone":
        keys["decoding"] = origin.decoding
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
