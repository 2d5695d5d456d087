"""Reading samples from SigMF recordings and archives, I/Q WAV files, raw files and pipes."""

from __future__ import annotations

import contextlib
import io
import os
import stat
import weakref
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from icpm.errors import InputError
from icpm.files import PathLike
from icpm.io import archive, wav
from icpm.io.contents import Contents, contents_by_name
from icpm.io.datatypes import CF32, Datatype, guess_datatype, parse_datatype
from icpm.io.metadata import DATA_SUFFIX, META_SUFFIX, Metadata, recording_paths
from icpm.io.pipes import STANDARD, PipeReader, open_input

# So much is looked at to tell a type by its statistics, and no header in a pipe may be longer.
_GLANCE_BYTES = 1 << 15
_MAX_HEADER_BYTES = 1 << 20
_PACKED = {b"\x1f\x8b\x08": "gzip", b"\xfd7zXZ": "xz", b"(\xb5/\xfd": "zstd", b"PK\x03\x04": "zip"}


class RecordingReader:
    """Streams a recording of any kind, which it tells by its metadata, its header or its name.

    Failing those, the type is guessed from the first samples. A pipe is not touched until `read`,
    so what its header says is known only once samples have come.

    Args:
        path: The file, either file of a SigMF recording or their stem, or "-" for standard input.
        antennas: How many are interleaved. By default what the recording says, or else 1.
        datatype: SigMF's name for the samples' type, which overrides the recording's.

    Attributes:
        name: What to call it in a message.
        paths: The files that it reads.
        contents: What is known of its layout.
        frequency: The centre frequency of the samples last read, in Hz, or None.
        position: How many samples have been read.
        gaps: How many times the metadata has said that the recorder lost samples.
        spare_bytes: The length of a last sample that was cut off, and is left out.
        first_bytes: The first stretch of samples as it is stored.

    >>> np.array([192, 128, 0, 64], np.uint8).tofile("capture.cu8")
    >>> RecordingReader("capture.cu8").read(100)
    array([[ 0.5+0.j , -1. -0.5j]], dtype=complex64)
    """

    def __init__(self, path: PathLike, antennas: int | None = None, datatype: str = "") -> None:
        self._given_type = parse_datatype(datatype) if datatype else None
        self.antennas = antennas or 1
        self.path, meta_path = (Path(STANDARD), None) if path == STANDARD else _find(path)
        self.name = "standard input" if path == STANDARD else str(self.path)
        self._metadata: Metadata | None = None
        self._described_in = self.name
        if meta_path is not None:
            self._described_in = str(meta_path)
            with _naming(meta_path), meta_path.open("rb") as file:
                self._metadata = Metadata(file)
            if self._metadata.dataset:
                self.path = meta_path.parent / self._metadata.dataset
            if not os.path.exists(self.path):
                raise InputError(f"the samples are missing: there is no file {self.path}")
            self.name = str(self.path)
        self.paths = (self.path,) if meta_path is None else (self.path, meta_path)
        self.contents = contents_by_name(self.path)
        self.spare_bytes, self.first_bytes = 0, b""
        self._pipe: PipeReader | None = None
        self._is_described = False
        with _naming(self.name):
            descriptor = open_input(STANDARD if path == STANDARD else self.path)
        if stat.S_ISREG(os.fstat(descriptor).st_mode):
            self._open_file(os.fdopen(descriptor, "rb"), antennas)
        else:
            self._pipe, self._expected_antennas = PipeReader(descriptor), self.antennas
            if self._metadata is not None:
                self._describe(io.BytesIO(), None, antennas)
        self._start_over()

    @property
    def is_pipe(self) -> bool:
        """Whether the samples come as they are written, and only once."""
        return self._pipe is not None

    @property
    def datatype(self) -> Datatype:
        """The type as which the samples are read."""
        return self.contents.datatype or CF32

    @property
    def sample_rate(self) -> float | None:
        """The rate that the recording states, in Hz."""
        return self.contents.sample_rate

    @property
    def warning(self) -> str:
        """What is wrong with a recording that can still be read; empty if nothing is."""
        if self.contents.warning:
            return f"{self.name}: {self.contents.warning}"
        if self.spare_bytes:
            return f"{self.name} ends within a sample; it may have been cut short"
        return ""

    @property
    def _sample_bytes(self) -> int:
        return self.antennas * self.datatype.sample_bytes

    def _open_file(self, file: IO[bytes], antennas: int | None) -> None:
        weakref.finalize(self, file.close)
        self._file, size = file, os.fstat(file.fileno()).st_size
        with _naming(self.name):
            start = os.pread(file.fileno(), 512, 0)
            if self._metadata is None and (
                archive.is_archive(start) or self.name.endswith(archive.SUFFIXES)
            ):
                self._metadata, self._file, size = archive.open_archive(file)
        self._describe(self._file, size, antennas)
        last = self.contents.captures[-1]
        last_bytes = size if last.size is None else last.size
        self.spare_bytes = last_bytes % self._sample_bytes
        if len(self.contents.captures) == 1 and last_bytes < self._sample_bytes:
            raise InputError(f"{self.name} holds no samples; record it again")

    def _describe(self, file: IO[bytes], size: int | None, antennas: int | None) -> None:
        """Settle `contents`, given a whole file of `size` bytes or else the start of a pipe."""
        with _naming(self._described_in):
            if self._metadata is not None:
                contents = self._metadata.contents(size, self._given_type)
            else:
                contents = self._by_header_or_name(file, size)
        if antennas and contents.antennas not in (None, antennas):
            unit = "I/Q pairs" if self._metadata is None else "channels"
            raise InputError(
                f"{self._described_in} has {contents.antennas} {unit}, not {antennas}; "
                "expect one antenna for each"
            )
        if self._given_type is not None:
            contents = replace(contents, datatype=self._given_type, origin="`datatype`")
        self.contents, self.antennas = contents, contents.antennas or self.antennas
        self._is_described = True

    def _by_header_or_name(self, file: IO[bytes], size: int | None) -> Contents:
        named = contents_by_name(self.path)
        file.seek(0)
        start = file.read(_GLANCE_BYTES)
        if wav.is_wav(start):
            contents = wav.read_header(file, size)
            (capture,) = contents.captures
            frequency = capture.frequency or named.captures[0].frequency
            return replace(contents, captures=(replace(capture, frequency=frequency),))
        if named.datatype or self._given_type:
            return named
        _check_is_raw(start, self.path)
        if size is not None and size > 2 * _GLANCE_BYTES:  # a recording may open with silence
            file.seek(size // 16 * 8)
            start += file.read(_GLANCE_BYTES)
        guess = guess_datatype(start)
        return replace(named, datatype=guess or CF32, origin="a guess" if guess else "default")

    def _describe_pipe(self, pipe: PipeReader, timeout_s: float | None) -> bool:
        """Whether enough has come to tell what the pipe carries."""
        needed = 12 if self.contents.datatype or self._given_type else _GLANCE_BYTES
        while pipe.wait_for(needed, timeout_s):
            try:
                self._describe(io.BytesIO(pipe.waiting), None, self._expected_antennas)
            except wav.HeaderCutShort:
                if pipe.ended or needed > _MAX_HEADER_BYTES:
                    raise
                needed = len(pipe.waiting) + 1
            else:
                self._start_over()
                return True
        return False

    def rewind(self) -> None:
        """Go back to the first sample. A pipe goes on from where it is."""
        if self._pipe is None:
            self._start_over()

    def _start_over(self) -> None:
        self.position = self.gaps = self._capture = self._byte = 0
        self.frequency = self.contents.captures[0].frequency

    def read(self, count: int, timeout_s: float | None = None) -> np.ndarray | None:
        """The next samples, `count` or fewer and all of one capture, with full scale at 1.

        Returns:
            complex64 [antenna, sample], which is empty at the end. None if a pipe has been silent
            for `timeout_s` seconds.
        """
        pipe = self._pipe
        if pipe is not None and not (self._is_described or self._describe_pipe(pipe, timeout_s)):
            return None
        first, size = self._next_stretch(count * self._sample_bytes)
        with _naming(self.name):
            raw = self._fetch(first, size) if pipe is None else self._take(first, size, timeout_s)
        if raw is None:
            return None
        self.first_bytes = self.first_bytes or raw[:_GLANCE_BYTES]
        samples = self.datatype.decode(raw, self.antennas)
        self.position += samples.shape[1]
        return samples

    def _next_stretch(self, most: int) -> tuple[int, int]:
        """The first byte and the size of what to read next."""
        captures = self.contents.captures
        while True:
            capture = captures[self._capture]
            first = max(self._byte, capture.first_byte)
            left = most if capture.size is None else capture.first_byte + capture.size - first
            if left >= self._sample_bytes or self._capture + 1 == len(captures):
                self.frequency = capture.frequency
                return first, self._whole(min(left, most))
            self._capture += 1
            self.gaps += captures[self._capture].follows_gap

    def _whole(self, size: int) -> int:
        return size - size % self._sample_bytes

    def _fetch(self, first: int, size: int) -> bytes:
        self._file.seek(first)
        raw = self._file.read(size)
        raw = raw[: self._whole(len(raw))]
        self._byte = first + len(raw)
        return raw

    def _take(self, first: int, size: int, timeout_s: float | None) -> bytes | None:
        pipe = self._pipe
        assert pipe is not None
        while self._byte < first and not (pipe.ended and not pipe.waiting):
            if not pipe.wait_for(1, timeout_s):
                return None
            self._byte += len(pipe.take(first - self._byte))
        if not pipe.wait_for(self._sample_bytes, timeout_s):
            return None
        raw = pipe.take(self._whole(min(size, len(pipe.waiting))))
        self._byte += len(raw)
        if not raw:
            self.spare_bytes = len(pipe.waiting)
        return raw


@contextlib.contextmanager
def _naming(name: object) -> Iterator[None]:
    try:
        with archive.naming_damage():
            yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None


def _check_is_raw(start: bytes, path: Path) -> None:
    if path.suffix.lower() == ".wav" and start:
        raise InputError("it has no WAV header; if it holds raw samples, give their `datatype`")
    if archive.is_archive(start):
        raise InputError("a SigMF archive cannot be read from a pipe; name its file")
    for magic, packer in _PACKED.items():
        if start.startswith(magic):
            raise InputError(f"it is packed with {packer}; unpack it, if need be into a pipe")


def _find(path: PathLike) -> tuple[Path, Path | None]:
    """The data file, and the metadata if there is any."""
    given, (data, meta) = Path(os.path.expanduser(path)), recording_paths(path)

    def holds_samples(file: Path) -> bool:
        return file != meta and os.path.exists(file) and not os.path.isdir(file)

    if os.path.isfile(meta):
        return (given if holds_samples(given) and not os.path.exists(data) else data), meta
    if holds_samples(given):
        return given, _sidecar(given)
    for file in (data, Path(f"{given}.sigmf")):
        if holds_samples(file):
            return file, None
    raise InputError(f"there is no recording {given}: neither {meta.name} nor a raw file is there")


def _sidecar(data: Path) -> Path | None:
    """side.sigmf-meta for side.cu8, unless it describes another file."""
    meta = data.with_suffix(META_SUFFIX)
    if data.name.endswith(archive.SUFFIXES) or not os.path.isfile(meta):
        return None
    has_own_data = os.path.exists(data.with_suffix(DATA_SUFFIX))
    try:
        with _naming(meta), meta.open("rb") as file:
            dataset = Metadata(file).dataset
    except InputError:
        if has_own_data:
            return None
        raise
    return meta if dataset == data.name or not (dataset or has_own_data) else None
