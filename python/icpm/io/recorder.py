"""Writing samples as a SigMF recording or archive, an I/Q WAV file or a raw file, or to a pipe."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

from icpm.coding.streams import Streams
from icpm.errors import IcpmError, InputError
from icpm.files import PathLike, check_writable, replacing, writing
from icpm.io import archive, wav
from icpm.io.datatypes import CF32, CI16, Datatype, find_datatype, parse_datatype
from icpm.io.metadata import (
    ARCHIVE_SUFFIX,
    DATA_SUFFIX,
    META_SUFFIX,
    make_metadata,
    recording_paths,
)
from icpm.io.pipes import PipeWriter, is_standard_output

_CONTAINERS = {".wav": "wav", ARCHIVE_SUFFIX: "archive", DATA_SUFFIX: "sigmf", META_SUFFIX: "sigmf"}
_PACKED_SUFFIXES = (".gz", ".xz", ".zip", ".zst")


def container_of(path: PathLike) -> str:
    """What a file of this name is written as: "sigmf", "archive", "wav" or "raw"."""
    return _CONTAINERS.get(Path(path).suffix.lower(), "raw")


def _choose_datatype(path: PathLike, container: str, name: str, sample_rate: float) -> Datatype:
    suffix = Path(path).suffix if container == "raw" else ""
    if suffix.lower() in _PACKED_SUFFIXES:
        raise InputError(f"cannot write {path} packed; leave out {suffix}, or use a pipe")
    usual = find_datatype(suffix) or (CI16 if container == "wav" else CF32)
    datatype = parse_datatype(name) if name else usual
    if container == "wav":
        wav.check_writable_as_wav(datatype, sample_rate)
    elif container != "raw" and datatype.bits == 24:
        raise InputError("SigMF has no 24-bit type; give another `datatype`, or write a .wav")
    return datatype


class RecordingWriter:
    """Writes a recording, which appears, or replaces an older one, only on `commit`.

    What is written after that is appended, for a flowgraph also stops whenever it is locked.

    Args:
        path: The file's name; for a SigMF recording, that of either file or their stem.
        sample_rate: In Hz.
        frequency: The centre frequency in Hz, if there is one.
        datatype: SigMF's name for the samples' type. By default that of a raw file's suffix,
            ci16_le in a WAV file, and otherwise cf32_le.
        container: "sigmf" (the default), "archive", "wav" or "raw".

    Attributes:
        fields: Further fields for SigMF's global object, such as "core:description".

    >>> writer = RecordingWriter("capture", 2e6, 915e6, "ci16_le")
    >>> writer.write(np.zeros((1, 1000), np.complex64))
    >>> writer.annotate(100, 400, {"core:label": "frame 0"})
    >>> writer.commit()
    >>> sorted(os.listdir())
    ['capture.sigmf-data', 'capture.sigmf-meta']
    """

    def __init__(
        self,
        path: PathLike,
        sample_rate: float,
        frequency: float | None = None,
        datatype: str = "",
        container: str = "sigmf",
    ) -> None:
        self.datatype = _choose_datatype(path, container, datatype, sample_rate)
        names = recording_paths(path) if container == "sigmf" else [path]
        self.paths = tuple(map(check_writable, names))
        self.fields: dict[str, Any] = {}
        self._container, self._sample_rate, self._frequency = container, sample_rate, frequency
        self._annotations: list[dict[str, Any]] = []
        self._pending = contextlib.ExitStack()
        self._file: IO[bytes] | None = None
        self._antennas, self._size, self._committed = 0, 0, False

    def write(self, samples: Streams) -> None:
        """Append [antenna, sample]."""
        self._antennas = len(samples)
        with writing(self.paths[0]):
            self._size += self._opened().write(self.datatype.encode(samples))

    def annotate(self, start: int, count: int, fields: Mapping[str, Any]) -> None:
        """Describe `count` samples from `start` on by SigMF's `fields`, such as "core:label".

        Annotations may come in any order, and are stored by the next `commit`. WAV and raw files
        have no place for them.
        """
        place = {"core:sample_start": max(0, int(start)), "core:sample_count": int(count)}
        self._annotations.append(place | dict(fields))

    def _opened(self) -> IO[bytes]:
        if self._file is None:
            path = self.paths[0]
            if not self._committed:
                path = self._pending.enter_context(replacing(path))
            self._file = self._pending.enter_context(path.open("r+b" if self._committed else "wb"))
            self._file.seek(len(self._header()) + self._size)
        return self._file

    def _header(self) -> bytes:
        if self._container == "wav":
            signal = self._antennas, self._sample_rate, self._frequency
            return wav.make_header(self.datatype, *signal, self._size)
        if self._container == "archive":
            return archive.make_header(self.paths[0].stem, self._size)
        return b""

    def _metadata(self) -> bytes:
        signal = self._antennas, self._sample_rate, self._frequency
        return make_metadata(self.datatype, *signal, self._annotations, self.fields)

    def commit(self) -> None:
        """Complete the files. If no sample has been written, there are none."""
        if self._file is None and not self._committed:
            return
        with writing(self.paths[0]), self._pending:
            file, self._file = self._opened(), None
            if self._container == "archive":
                file.write(archive.make_trailer(self.paths[0].stem, self._size, self._metadata()))
                file.truncate()
            file.seek(0)
            file.write(self._header())
        self._committed = True
        if self._container == "sigmf":
            with writing(self.paths[1]), replacing(self.paths[1]) as scratch:
                scratch.write_bytes(self._metadata())

    def abandon(self, error: Exception) -> None:
        """Leave the files as they were before."""
        self._file = None
        with contextlib.suppress(OSError, IcpmError):  # the caller reports `error` itself
            self._pending.__exit__(type(error), error, None)
        if not self._committed:
            self._size = 0


class PipeRecorder(PipeWriter):
    """Sends raw samples down a pipe, or a WAV stream if the pipe's name ends in .wav.

    Its arguments are those of RecordingWriter.
    """

    def __init__(
        self, path: PathLike, sample_rate: float, frequency: float | None = None, datatype: str = ""
    ) -> None:
        super().__init__(path)
        container = container_of(path)
        if container not in ("raw", "wav"):
            raise InputError(f"{path} is a pipe, which can carry no SigMF; name a regular file")
        self.name = "standard output" if is_standard_output(path) else os.fspath(path)
        self.datatype = _choose_datatype(path, container, datatype, sample_rate)
        self._signal = sample_rate, frequency
        self._owes_header = container == "wav"

    def write(self, samples: Streams) -> None:
        """Queue [antenna, sample] for `send`."""
        if self._owes_header:
            self.queue(wav.make_header(self.datatype, len(samples), *self._signal, None))
            self._owes_header = False
        self.queue(self.datatype.encode(samples))
