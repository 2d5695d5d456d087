"""Recording what a receiver hears, with an annotation for each frame that it finds."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from typing import Any

from icpm.coding.streams import Streams
from icpm.errors import IcpmError
from icpm.files import PathLike, check_writable
from icpm.io.metadata import recording_paths
from icpm.io.recorder import RecordingWriter
from icpm.transport.receiver import Receiver
from icpm.waveform.base import Frame
from icpm.waveform.header import CONTENTS


class FrameRecorder:
    """Writes the samples that `link` is given as SigMF, so that a replay meets the very same.

    Args:
        link: The receiver.
        path: The recording's name, which may start with sigmf: as a source's does.
        sample_rate: Tells that of the samples in Hz, once they have begun to come.
        frequency: The carrier in Hz, if it is known.

    Attributes:
        paths: The two files, which appear when the receiver finishes.
    """

    def __init__(
        self,
        link: Receiver,
        path: PathLike,
        sample_rate: Callable[[], float],
        frequency: float | None = None,
    ) -> None:
        name = os.fspath(path).removeprefix("sigmf:")
        self.paths = tuple(map(check_writable, recording_paths(name)))
        self._sample_rate, self._frequency = sample_rate, frequency
        self._writer: RecordingWriter | None = None
        self._samples = 0
        link.on_samples.append(self._write)
        link.on_frame.append(self._annotate)
        link.on_finish.append(self._commit)

    def _write(self, samples: Streams) -> None:
        if self._writer is None:
            self._writer = RecordingWriter(self.paths[0], self._sample_rate(), self._frequency)
        try:
            self._writer.write(samples)
        except IcpmError as error:
            self._writer.abandon(error)
            raise
        self._samples += len(samples[0])

    def _annotate(self, frame: Frame[Any]) -> None:
        header, start = frame.header, max(round(frame.start), 0)
        words = ["format 1"]
        if frame.signal is not None:
            content = CONTENTS[header.content] if header.content < len(CONTENTS) else "unknown"
            words = [content, f"design {header.design:06x}", f"position {header.position}"]
        words.append(f"Es/N0 {10 * math.log10(max(frame.snr, 1e-10)):.1f} dB")
        count = min(round(frame.start + frame.length), self._samples) - start
        if self._writer is not None and count > 0:
            fields = {"core:label": f"frame {header.sequence}", "core:comment": ", ".join(words)}
            self._writer.annotate(start, count, fields)

    def _commit(self) -> None:
        if self._writer is not None:
            self._writer.commit()
