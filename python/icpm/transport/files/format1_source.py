"""Broadcasting files in frames of format 1, which is frozen."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from icpm.errors import InputError
from icpm.transport.base import Batch
from icpm.transport.files.chunks import DATA_BYTES, data_chunks
from icpm.transport.files.format1 import FrameFormat
from icpm.transport.files.message_file import MessageFile
from icpm.transport.files.source import check_repeat, describe_files
from icpm.transport.read_ahead import read_ahead
from icpm.waveform.format1_header import MAX_FRAMES

# Enough to spread the cost of a call, and few enough to stay in the cache.
_BATCH_SAMPLES = 1 << 17


class Format1Source:
    """Sends `files`, one for each message, `repeat` times over, or without end if that is 0."""

    def __init__(
        self, frame_format: FrameFormat, files: Mapping[int, MessageFile], repeat: float, sps: int
    ) -> None:
        self.format, self.files = frame_format, files
        self.repeat = int(check_repeat(repeat, is_fountain=False))
        chunks = 1 + max(data_chunks(file.length) for file in files.values())
        #: Each header has the digest of one message, and a pass must get round to all of them.
        self.frames_per_pass = max(-(-chunks // frame_format.chunks), len(files))
        if self.frames_per_pass > MAX_FRAMES:
            raise InputError(f"the longest file needs over {MAX_FRAMES} frames; split it")
        self.total_frames = self.repeat * self.frames_per_pass
        frame_samples = frame_format.layout.slots * sps * frame_format.layout.ostbc.antennas
        self._batch = max(1, _BATCH_SAMPLES // frame_samples)

    def batches(self) -> Iterator[Batch]:
        return read_ahead(self._batches())

    def _batches(self) -> Iterator[Batch]:
        form, files = self.format, list(self.files.values())
        for _ in range(self.repeat) if self.repeat else itertools.count():
            for first in range(0, self.frames_per_pass, self._batch):
                frames = min(self._batch, self.frames_per_pass - first)
                headers = []
                for sequence in range(first, first + frames):
                    digest = self.files[form.described_by(sequence)].sha256[:2]
                    headers.append(form.header(sequence, int.from_bytes(digest, "big")))
                yield headers, form.symbols(files, first, frames)

    def status(self) -> dict[str, Any]:
        return {
            "format": 1,
            "frames_per_pass": self.frames_per_pass,
            "bytes_per_frame": self.format.chunks * DATA_BYTES,
            "design": f"{self.format.design:05x}",
            "files": describe_files(self.files),
        }
