"""SigMF recordings, with antennas as interleaved channels, and raw cf32 files.

The sigmf library maps or hashes a whole dataset, and refuses metadata that is short of the
schema. A link streams, and needs only a few core fields, so it reads and writes those itself.
"""

from __future__ import annotations

import contextlib
import json
import os
import re
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from icpm.coding.streams import Streams
from icpm.errors import InputError, check_integer, check_number, quote
from icpm.files import PathLike, check_writable, replacing, write_text, writing
from icpm.phy.ostbc import MAX_RX_ANTENNAS
from icpm.version import __version__

_DATA, _META = ".sigmf-data", ".sigmf-meta"
_DATATYPE = re.compile(r"c(?:(f32|f64|[iu]16|[iu]32)_(le|be)|([iu]8)(?:_le|_be)?)")
_MAX_META_BYTES = 1 << 26


def recording_paths(path: PathLike) -> tuple[Path, Path]:
    """The data file and the metadata file, for the name of either or for their common stem."""
    name = os.path.expanduser(path)
    stem = name.rpartition(".")[0] if name.endswith((_DATA, _META)) else name
    if not os.path.basename(stem):
        raise InputError(f"{quote(name)} names no recording; give one, as in sigmf:capture")
    return Path(stem + _DATA), Path(stem + _META)


class RecordingWriter:
    """Writes cf32_le. Both files appear, or replace older ones, only on `commit`.

    What is written after that is appended, for a flowgraph also stops whenever it is locked.
    """

    def __init__(self, path: PathLike, sample_rate: float, frequency: float | None = None) -> None:
        self._data_path, self._meta_path = map(check_writable, recording_paths(path))
        self._sample_rate, self._frequency = sample_rate, frequency
        self._pending = contextlib.ExitStack()
        self._file: Any = None
        self._channels, self._committed = 0, False

    def write(self, samples: Streams) -> None:
        """Append [antenna, sample]."""
        self._channels = len(samples)
        with writing(self._data_path):
            if self._file is None:
                path = self._data_path
                if not self._committed:
                    path = self._pending.enter_context(replacing(path))
                self._file = self._pending.enter_context(path.open("ab"))
            self._file.write(np.stack(list(samples), axis=1).astype("<c8", copy=False).data)

    def commit(self) -> None:
        if self._file is None:
            return
        self._file = None
        with writing(self._data_path):
            self._pending.close()
        self._committed = True
        overall = {
            "core:datatype": "cf32_le",
            "core:version": "1.0.0",
            "core:num_channels": self._channels,
            "core:sample_rate": self._sample_rate,
            "core:recorder": f"gr-icpm {__version__}",
        }
        capture = {"core:frequency": self._frequency} if self._frequency else {}
        captures = [{"core:sample_start": 0, **capture}]
        document = {"global": overall, "captures": captures, "annotations": []}
        with writing(self._meta_path):
            write_text(self._meta_path, json.dumps(document, indent=2) + "\n")

    def abandon(self, error: Exception) -> None:
        """Leave the files as they were before."""
        self._file = None
        with contextlib.suppress(OSError):
            self._pending.__exit__(type(error), error, None)


class RecordingReader:
    """Reads any complex SigMF type. A file with no metadata is cf32_le in `antennas` channels."""

    def __init__(self, path: PathLike, antennas: int | None = None) -> None:
        self.path, meta_path = _find(path)
        self.antennas = antennas or 1
        self.sample_rate: float | None = None
        self._component = np.dtype("<f4")
        self._header_bytes = self._trailing_bytes = 0
        if meta_path is not None:
            try:
                self._apply(_load(meta_path), meta_path)
            except InputError as error:
                raise InputError(f"{meta_path}: {error}") from None
        if antennas not in (None, self.antennas):
            raise InputError(
                f"{meta_path} has {self.antennas} channels, not {antennas}; "
                "expect one antenna for each"
            )
        self._open()

    def _apply(self, document: Any, meta_path: Path) -> None:
        overall = document.get("global") if isinstance(document, dict) else None
        if not isinstance(overall, dict):
            raise InputError('there is no "global" object; this is not SigMF metadata')
        self._component = _component_type(overall.get("core:datatype"))

        def whole(fields: dict[str, Any], key: str, least: int, most: int) -> int:
            return check_integer(key, fields.get(key, least), least, most)

        self.antennas = whole(overall, "core:num_channels", 1, MAX_RX_ANTENNAS)
        self._trailing_bytes = whole(overall, "core:trailing_bytes", 0, 1 << 62)
        captures = document.get("captures")
        if isinstance(captures, list) and captures and isinstance(captures[0], dict):
            self._header_bytes = whole(captures[0], "core:header_bytes", 0, 1 << 62)
        if rate := overall.get("core:sample_rate"):
            self.sample_rate = check_number("core:sample_rate", rate, 0, 1e15)
        if (name := overall.get("core:dataset")) is not None:
            if not isinstance(name, str) or os.path.basename(name) != name or "\0" in name:
                raise InputError(f"core:dataset is {quote(name)}; give a file name with no folder")
            self.path = meta_path.parent / name

    def _open(self) -> None:
        if not self.path.is_file():
            raise InputError(f"the samples are missing: there is no file {self.path}")
        try:
            self._file = self.path.open("rb")
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None
        weakref.finalize(self, self._file.close)
        size = self.path.stat().st_size - self._header_bytes - self._trailing_bytes
        #: A recording that was cut off may end within a sample, which is left out.
        self.samples, self.spare_bytes = divmod(size, 2 * self._component.itemsize * self.antennas)
        if self.samples <= 0:
            raise InputError(f"{self.path} holds no samples; record it again")
        self._file.seek(self._header_bytes)
        self.position = 0

    def read(self, count: int) -> np.ndarray:
        """The next samples, `count` or fewer, as complex64 [antenna, sample] with full scale 1."""
        kind, width = self._component, 2 * self.antennas
        raw = self._file.read(min(count, self.samples - self.position) * width * kind.itemsize)
        count = len(raw) // (width * kind.itemsize)
        self.position += count
        with np.errstate(all="ignore"):
            values = np.frombuffer(raw, kind, count * width).astype(np.float32, copy=False)
        if kind.kind != "f":
            half_range = np.float32(1 << 8 * kind.itemsize - 1)
            values = values / half_range - np.float32(kind.kind == "u")
        return values.view(np.complex64).reshape(count, self.antennas).T


def _find(path: PathLike) -> tuple[Path, Path | None]:
    """The data file, and the metadata if there is any."""
    given, (data, meta) = Path(os.path.expanduser(path)), recording_paths(path)
    if meta.is_file():
        return (given if given != meta and given.is_file() and not data.exists() else data), meta
    if given.suffix == ".sigmf" and given.is_file():
        raise InputError(f"{given} is a SigMF archive; unpack it first with: tar xf")
    for raw in (given, data):
        if raw.is_file() and given != meta:
            return raw, None
    raise InputError(f"there is no recording {given}: neither {meta.name} nor a raw file is there")


def _load(meta_path: Path) -> Any:
    try:
        with meta_path.open("rb") as file:
            text = file.read(_MAX_META_BYTES + 1)
        if len(text) > _MAX_META_BYTES:
            raise InputError(f"it is over {_MAX_META_BYTES >> 20} MiB; remove the annotations")
        try:
            return json.loads(text)
        except UnicodeDecodeError:  # a code page can only have touched text that is not used here
            return json.loads(text.decode("latin-1"))
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"is not valid JSON ({error}); mend it, or remove it to have the data read as cf32_le"
        ) from None


def _component_type(datatype: object) -> np.dtype:
    """The type of I and of Q."""
    match = _DATATYPE.fullmatch(str(datatype).strip().lower())
    if match is None:
        raise InputError(
            f"core:datatype is {quote(datatype)}; the link needs complex samples, such as "
            "cf32_le, ci16_le, ci8 or cu8"
        )
    name = match[1] or match[3]
    return np.dtype(f"{'>' if match[2] == 'be' else '<'}{name[0]}{int(name[1:]) // 8}")
