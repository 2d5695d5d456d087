"""What is to be delivered: a scenario's receivers with their SNRs, and its files as they are."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from icpm.coding.problem import Problem
from icpm.errors import InputError, check_number, refusal
from icpm.phy.channel_model import SNR_RANGE_DB
from icpm.planning.folders import split_paths
from icpm.planning.plan import MAX_PLANNED_RECEIVERS
from icpm.scenario.model import Scenario
from icpm.transport.files.message_file import MessageFile


@dataclass(frozen=True)
class Workload:
    """The fields of a Plan that come from the scenario."""

    name: str
    problem: Problem
    sizes: tuple[int, ...]
    files: tuple[str, ...]
    hashes: tuple[str, ...]
    folder: Path

    @property
    def snrs_db(self) -> np.ndarray:
        return np.array([receiver.snr_db for receiver in self.problem.receivers], float)


def workload_of(scenario: Scenario, snr_db: Any = None) -> Workload:
    """Read the scenario's files. `snr_db` replaces its SNRs, as for `make_plan`."""
    if len(scenario.problem.receivers) > MAX_PLANNED_RECEIVERS:
        raise InputError(
            f"there are {len(scenario.problem.receivers)} receivers, and a plan has up to "
            f"{MAX_PLANNED_RECEIVERS}; plan for them in groups"
        )
    if not (scenario.sizes or scenario.files):
        raise InputError(
            "a plan needs the size of each message; add the key files or sizes to the scenario, "
            'or give `sizes="100kB"`'
        )
    problem = _with_snrs(scenario, snr_db)
    common, names = split_paths(scenario.files)
    folder = (scenario.folder / os.path.expanduser(common)).resolve()
    sizes, hashes = scenario.sizes, []
    # Sizes beside names let a plan be made where the files are not.
    if names and not (sizes and not any(path.exists() for path in scenario.paths)):
        files = [MessageFile(path, m, keep_open=False) for m, path in enumerate(scenario.paths, 1)]
        for file, size in zip(files, sizes, strict=False):
            if file.length != size:
                raise InputError(
                    f"message {file.message}: {file.path} has {file.length} bytes, not the "
                    f"{size} that are given; leave the sizes out"
                )
        sizes, hashes = tuple(file.length for file in files), [file.sha256.hex() for file in files]
    return Workload(scenario.name, problem, sizes, names, tuple(hashes), folder)


def _with_snrs(scenario: Scenario, given: Any) -> Problem:
    problem = scenario.problem
    snrs = {receiver.name: scenario.snr_db_of(receiver) for receiver in problem.receivers}
    if isinstance(given, Mapping):
        snrs |= {problem.receiver(key).name: value for key, value in given.items()}
    elif given is not None:
        listed = (
            list(given) if isinstance(given, list | tuple | range) or np.ndim(given) else [given]
        )
        if len(listed) not in (1, len(snrs)):
            raise refusal("snr_db", given, f"one number, or one for each of {len(snrs)} receivers")
        snrs = dict(zip(snrs, listed * len(snrs), strict=False))
    receivers = []
    for receiver in problem.receivers:
        if snrs[receiver.name] is None:
            raise InputError(
                f"{receiver.name} has no SNR; add the key snr, its Es/N0 in dB, to the scenario's "
                "receiver, or give `snr_db`"
            )
        snr_db = check_number("snr_db", snrs[receiver.name], *SNR_RANGE_DB)
        receivers.append(replace(receiver, snr_db=snr_db + 0.0, floor=0.0))
    return Problem(problem.messages, tuple(receivers))
