"""Broadcasting files: from their bytes to the samples of every antenna."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from icpm.errors import InputError, check_integer, check_number
from icpm.files import PathLike
from icpm.transport.chunks import DATA_BYTES, MessageFile
from icpm.transport.format1 import FrameFormat
from icpm.waveform.base import DEFAULT_LEVEL_DB, check_sps
from icpm.waveform.format1_header import MAX_FRAMES, encode_headers
from icpm.waveform.single_carrier.pulse import PulseShaper

# Enough to spread the cost of a call, and few enough to stay in the cache.
_BATCH_SAMPLES = 1 << 17
# After the closing preamble: the pulse's tail, and what a live receiver needs to see beyond it.
_TAIL_SLOTS = 64


def open_messages(
    paths: Mapping[int, PathLike], needed: Iterable[int], whose: str
) -> list[MessageFile]:
    """The files of the `needed` messages, in order. `whose` is such as "R1 knows"."""
    numbers = list(needed)
    listed = ", ".join(map(str, numbers)) or "none"
    for message in paths:
        if message not in numbers:
            raise InputError(
                f"a file is given for message {message}, but the messages that {whose} are: "
                f"{listed}; leave it out"
            )
    for message in numbers:
        if message not in paths:
            raise InputError(
                f"no file is given for message {message}; give one, which may be empty, for each "
                f"message that {whose}: {listed}"
            )
    return [MessageFile(paths[message], message) for message in numbers]


class FileTransmitter:
    """Sends one file for each message, `repeat` times over, or without end if that is 0."""

    def __init__(
        self,
        frame_format: FrameFormat,
        paths: Mapping[int, PathLike],
        sps: int = 2,
        repeat: int = 1,
        level_db: float = DEFAULT_LEVEL_DB,
    ) -> None:
        self.format, self.sps = frame_format, check_sps(sps)
        self.repeat = check_integer("repeat", repeat, 0, 1 << 62)
        self._amplitude = 10 ** (check_number("level", level_db, -100, 0) / 20)
        self._check_headroom(level_db)
        messages = frame_format.scheme.problem.messages
        self.files = open_messages(paths, range(1, messages + 1), "the scenario has")
        chunks = 1 + max(file.description.data_chunks for file in self.files)
        #: Each header has the digest of one message, and a pass must get round to all of them.
        self.frames_per_pass = max(-(-chunks // frame_format.chunks), messages)
        if self.frames_per_pass > MAX_FRAMES:
            raise InputError(f"the longest file needs over {MAX_FRAMES} frames; split it")
        self.frames_sent = 0

    def _check_headroom(self, level_db: float) -> None:
        # No point of a unit-energy QAM is as far out as 2, and a pilot shares 1 among the antennas.
        point = 2.0 if self.format.scheme.modulation == "qam" else 1.0
        entry = point * math.sqrt(self.format.layout.ostbc.symbol_energy)
        highest_db = -20 * math.log10(entry * PulseShaper(1, self.sps, 1.0).peak_gain)
        if level_db > highest_db:
            raise InputError(
                f"at a level of {level_db:g} dB the peaks could clip; "
                f"use {math.floor(10 * highest_db) / 10:g} or less"
            )

    @property
    def samples_per_frame(self) -> int:
        return self.format.layout.slots * self.sps

    def samples(self) -> Iterator[np.ndarray]:
        """The whole transmission, in pieces of complex64 [antenna, sample]."""
        layout = self.format.layout
        shaper = PulseShaper(layout.ostbc.antennas, self.sps, self._amplitude)
        batch = max(1, _BATCH_SAMPLES // (self.samples_per_frame * layout.ostbc.antennas))
        self.frames_sent = 0
        for _ in range(self.repeat) if self.repeat else itertools.count():
            for first in range(0, self.frames_per_pass, batch):
                frames = min(batch, self.frames_per_pass - first)
                yield shaper.shape(self._slots(first, frames))
                self.frames_sent += frames
        # A last preamble gives the last frame its clock error, as the next frame's does for others.
        tail = _TAIL_SLOTS + layout.drift_slots
        yield shaper.shape(np.pad(layout.preamble, ((0, 0), (0, tail))))

    def _slots(self, first: int, frames: int) -> np.ndarray:
        form, headers = self.format, []
        for sequence in range(first, first + frames):
            described = self.files[form.described_by(sequence) - 1]
            headers.append(form.header(sequence, described.description.digest))
        payloads = form.symbols(self.files, first, frames)
        for file in self.files:
            file.check_unchanged()
        return form.layout.assemble(encode_headers(headers, form.layout.header_symbols), payloads)

    def status(self) -> dict[str, Any]:
        files = [
            {
                "message": file.message,
                "length": file.description.length,
                "sha256": file.description.sha256.hex(),
            }
            for file in self.files
        ]
        return {
            "frames": self.frames_sent,
            "frames_per_pass": self.frames_per_pass,
            "samples_per_frame": self.samples_per_frame,
            "bytes_per_frame": self.format.chunks * DATA_BYTES,
            "design": f"{self.format.design:05x}",
            "files": files,
        }
