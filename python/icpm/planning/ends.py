"""The two ends of the link under a plan: which files they use, and with which settings."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from icpm.errors import InputError, check_optional_path
from icpm.files import PathLike
from icpm.planning.folders import check_folder, check_inside
from icpm.planning.plan import Plan
from icpm.planning.reading import is_plan_file, load_plan
from icpm.transport.files.incoming import DEFAULT_MAX_BYTES
from icpm.transport.files.link import receive_files, transmit_files
from icpm.transport.files.message_file import MessageFile, check_paths
from icpm.transport.receiver import Receiver
from icpm.transport.settings import LinkSettings
from icpm.transport.transmitter import Transmitter
from icpm.waveform.base import DEFAULT_LEVEL_DB

Paths = Mapping[int, PathLike]


def as_plan(source: object, folder: PathLike | None = None) -> Plan | None:
    """The plan that `source` is or names; None for a scenario, which can have no `folder`."""
    folder = check_optional_path("folder", folder)
    if isinstance(source, Plan):
        return source
    if isinstance(source, str | os.PathLike) and is_plan_file(source):
        return load_plan(source)
    if folder:
        raise InputError("`folder` goes with a plan; make one with: gr-icpm plan SCENARIO -o PLAN")
    return None


def transmit_plan(
    plan: Plan,
    files: Paths | None,
    folder: PathLike | None,
    settings: LinkSettings,
    repeat: float = 1,
    level_db: float = DEFAULT_LEVEL_DB,
) -> Transmitter:
    """The transmitter of `plan`, on the link that it was made for unless `settings` differ.

    It sends `paths_sent`, each of which must be the file that was planned for.
    """
    settings = plan.link.sent_with(_without_code(settings))
    return transmit_files(
        plan.schedule, paths_sent(plan, files, folder), settings, repeat, level_db
    )


def paths_sent(plan: Plan, files: Paths | None, folder: PathLike | None) -> Paths:
    """`files`, and the plan's others by name: in `folder`, or else where they were when planned."""
    paths: dict[int, PathLike] = dict(check_paths("files", files))
    if plan.files or folder:
        every = range(1, len(plan.sizes) + 1)
        paths = _named(plan, check_folder(folder) if folder else plan.folder, every) | paths
    return paths


def receive_plan(
    plan: Plan,
    receiver: str | int,
    cached: Paths | None,
    save: Paths | None,
    folder: PathLike | None,
    settings: LinkSettings,
    rx_antennas: int = 1,
    max_bytes: int = DEFAULT_MAX_BYTES,
    live: bool = False,
) -> Receiver:
    """The receiver of this name or place under `plan`.

    Files that `cached` and `save` do not give are in `folder`, under their names. There a wanted
    file never replaces one with other content.
    """
    who = plan.problem.receiver(receiver)
    known: dict[int, PathLike] = dict(check_paths("cached", cached))
    targets: dict[int, PathLike] = dict(check_paths("save", save))
    settings = _without_code(settings)
    if folder:
        home = check_folder(folder)
        known = _named(plan, home, who.knows) | known
        for path in known.values():
            if not os.path.exists(os.path.expanduser(path)):
                raise InputError(
                    f"{path} is missing, and the plan counts on {who.name} having it; "
                    f"put it there, or plan again without it in what {who.name} knows"
                )
        arriving = [message for message in who.wants if message not in targets]
        for message in arriving:
            _check_target(plan, home, message)
        for message, path in _named(plan, home, arriving).items():
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            targets[message] = path
    elif plan.files and not targets:
        raise InputError(f"say where {who.name} keeps its files: give `folder`")
    return receive_files(plan.schedule, who, known, targets, settings, rx_antennas, max_bytes, live)


def _named(plan: Plan, folder: Path, messages: Iterable[int]) -> dict[int, PathLike]:
    if not plan.files:
        raise InputError(
            "the plan has sizes but no names of files, so `folder` is of no use; "
            "give each file by its number, or plan again from a scenario that lists its files"
        )
    return {message: folder / plan.files[message - 1] for message in messages}


def _check_target(plan: Plan, folder: Path, message: int) -> None:
    name = plan.files[message - 1]
    check_inside(folder, name)
    if (folder / name).is_file():
        planned = plan.hashes[message - 1] if plan.hashes else None
        if MessageFile(folder / name, message, keep_open=False).sha256.hex() != planned:
            raise InputError(
                f"{folder / name} exists and would be overwritten; move it away, "
                f"or to replace it give it as message {message} of `save`"
            )


def _without_code(settings: LinkSettings) -> LinkSettings:
    """`settings` may name the channel code that plans use, but can change nothing about it."""
    if settings.code_rate is not None or settings.code.name not in ("none", "nr-ldpc"):
        raise InputError("a plan has its own channel codes; leave out `fec` and `code_rate`")
    return replace(settings, fec=None)
