"""Compiling the kernels ahead of their first use, by doing a small job of each kind.

A checkout's set-up and `gr-icpm doctor --compile` run this. Numba keeps the machine code on disk.
"""

from __future__ import annotations

import contextlib
import io
import itertools
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from icpm.cli.main import run_command
from icpm.errors import IcpmError
from icpm.fec.registry import FEC_NAMES
from icpm.io.resampling import Resampler
from icpm.scenario.load import load_scenario
from icpm.transport.files.link import receive_files, transmit_files
from icpm.transport.settings import REPAIRS, LinkSettings
from icpm.waveform.registry import WAVEFORMS

_EXAMPLE = "sudhakaran-2.1"
_FILES = {message: f"x{message}" for message in range(1, 6)}
_FILE_BYTES = 600


def _command(line: str) -> None:
    with (
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()) as err,
    ):
        status = run_command(line.split())
    if status:
        raise IcpmError(f"gr-icpm {line} failed: {err.getvalue().strip()}")


def _searches() -> None:
    _command("design natarajan-16-4-open")
    _command(f"ber {_EXAMPLE} --snr 6 --max-bits 10000")
    _command("plan three-caches")


def _send_a_file(**choices: Any) -> None:
    scheme, settings = load_scenario(_EXAMPLE).scheme, LinkSettings(**choices)
    who = scheme.problem.receiver("R1")
    cached = {message: _FILES[message] for message in who.knows}
    receiver = receive_files(scheme, who, cached, {1: "received"}, settings, threads=0)
    receiver.warm_up()
    for samples in transmit_files(scheme, _FILES, settings, repeat=2).samples():
        receiver.push(samples.sum(axis=0, keepdims=True))
    receiver.finish()
    if not receiver.complete:
        raise IcpmError(f"a file did not arrive with {choices}: {receiver.failure()}")
    os.remove("received")


def _link() -> None:
    for waveform, stbc in itertools.product([None, *WAVEFORMS], ["none", "alamouti"]):
        _send_a_file(waveform=waveform, stbc=stbc)
    for fec in FEC_NAMES:
        _send_a_file(fec=fec)
    for repair in REPAIRS:
        _send_a_file(repair=repair)
    Resampler(2, 1).warm_up()


def _flowgraphs() -> None:
    _command("demo")
    messages = " ".join(f"--message {message}={name}" for message, name in _FILES.items())
    _command(f"tx {_EXAMPLE} {messages} --to sigmf:sent")
    _command("channel --from sigmf:sent --to sigmf:heard --snr 30 --frequency-offset 0.01")
    _command("channel --from sigmf:sent --to sigmf:faded --profile eva --doppler 1e-4")
    _command(f"rx {_EXAMPLE} --receiver R4 --message 5=x5 --save 4=received --from sigmf:heard")


#: What each job compiles the kernels of. Only "flowgraphs" needs GNU Radio.
JOBS: dict[str, Callable[[], None]] = {
    "link": _link,
    "searches": _searches,
    "flowgraphs": _flowgraphs,
}


def run_job(name: str) -> None:
    """Do one of the JOBS in a temporary folder. It raises an IcpmError if its result is wrong."""
    with _temporary_working_folder():
        generator = np.random.default_rng(0)
        for path in _FILES.values():
            Path(path).write_bytes(generator.bytes(_FILE_BYTES))
        JOBS[name]()


@contextlib.contextmanager
def _temporary_working_folder() -> Iterator[None]:
    before = os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            yield
        finally:
            os.chdir(before)
