"""SigMF metadata, with antennas as interleaved channels.

The sigmf library maps or hashes a whole dataset, refuses metadata that is short of the schema,
and is not in Debian 12. A link streams, and needs only the core fields, so it reads and writes
those itself. The tests check the result with the library.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from icpm.errors import InputError, check_integer, check_number, quote
from icpm.files import PathLike
from icpm.io.contents import Capture, Contents
from icpm.io.datatypes import Datatype, parse_datatype
from icpm.phy.ostbc import MAX_RX_ANTENNAS
from icpm.version import __version__

DATA_SUFFIX, META_SUFFIX, ARCHIVE_SUFFIX = ".sigmf-data", ".sigmf-meta", ".sigmf"
_MAX_BYTES = 1 << 26
_MAX_INDEX = (1 << 63) - 1


def recording_paths(path: PathLike) -> tuple[Path, Path]:
    """The data file and the metadata file, for the name of either or for their common stem."""
    name = os.path.expanduser(path)
    stem = name.rpartition(".")[0] if name.endswith((DATA_SUFFIX, META_SUFFIX)) else name
    if not os.path.basename(stem):
        raise InputError(f"{quote(name)} names no recording; give one, as in sigmf:capture")
    return Path(stem + DATA_SUFFIX), Path(stem + META_SUFFIX)


class Metadata:
    """A metadata file that has been read. Its errors leave it to the caller to name the file.

    Attributes:
        dataset: The name of the file of samples, if that is not the usual one.
    """

    def __init__(self, file: IO[bytes]) -> None:
        document = _parse(file.read(_MAX_BYTES + 1))
        overall = document.get("global") if isinstance(document, dict) else None
        if not isinstance(overall, dict):
            raise InputError('there is no "global" object; this is not SigMF metadata')
        captures = document.get("captures")
        listed = captures if isinstance(captures, list) else []
        self._overall = overall
        self._captures = [each for each in listed if isinstance(each, dict)] or [{}]
        self.dataset = name = overall.get("core:dataset")
        if name is not None and not (isinstance(name, str) and _is_plain_name(name)):
            raise InputError(f"core:dataset is {quote(name)}; give a file name with no folder")

    def contents(self, data_bytes: int | None, datatype: Datatype | None = None) -> Contents:
        """The layout of a dataset of this size, or of a pipe; `datatype` overrides the stated."""
        overall = self._overall
        datatype = datatype or parse_datatype(overall.get("core:datatype"), "core:datatype")
        channels = overall.get("core:num_channels", 1)
        antennas = check_integer("core:num_channels", channels, 1, MAX_RX_ANTENNAS)
        rate = overall.get("core:sample_rate") or None
        rate = rate and check_number("core:sample_rate", rate, 1e-9, 1e15)
        captures = self._lay_out(antennas * datatype.sample_bytes)
        warning = ""
        if data_bytes is not None:
            captures, warning = _within(captures, data_bytes, _index(overall, "trailing_bytes"))
        return Contents("its metadata", datatype, antennas, rate, tuple(captures), warning)

    def _lay_out(self, sample_bytes: int) -> list[Capture]:
        """Each capture's fields hold for it alone, and its header lies just before it."""
        starts = [_index(fields, "sample_start") for fields in self._captures]
        if starts != sorted(starts):
            raise InputError("the captures are out of order; sort them by core:sample_start")
        # A recording that is split over several files counts from the start of the first.
        offset = _index(self._overall, "offset")
        first = offset if starts[0] >= offset else 0
        captures: list[Capture] = []
        position, lost_before = (starts[0] - first) * sample_bytes, None
        if position:
            captures.append(Capture(0, position))
        for fields, start, end in zip(self._captures, starts, [*starts[1:], None], strict=True):
            position += _index(fields, "header_bytes")
            size = None if end is None else (end - start) * sample_bytes
            frequency = fields.get("core:frequency") or None
            frequency = frequency and check_number("core:frequency", frequency, -1e12, 1e12)
            lost = _index(fields, "global_index", start) - start
            follows_gap = lost_before is not None and lost > lost_before
            captures.append(Capture(position, size, frequency, follows_gap))
            position, lost_before = position + (size or 0), lost
        return captures


def _is_plain_name(name: str) -> bool:
    return bool(name) and os.path.basename(name) == name and "\0" not in name


def _index(fields: Mapping[str, Any], key: str, default: int = 0) -> int:
    return check_integer(f"core:{key}", fields.get(f"core:{key}", default), 0, _MAX_INDEX)


def _within(captures: list[Capture], data_bytes: int, trailing: int) -> tuple[list[Capture], str]:
    """The captures cut to the bytes that there are, and a warning if some are missing."""
    end = data_bytes - trailing
    present = [each for each in captures if each.first_byte < end]
    if not present:
        if data_bytes:
            raise InputError(
                f"core:header_bytes and core:trailing_bytes leave no samples of the {data_bytes} "
                "bytes in the dataset; mend those sizes"
            )
        return [Capture(0, 0)], ""
    last = present[-1]
    room = end - last.first_byte
    present[-1] = replace(last, size=room if last.size is None else min(last.size, room))
    if captures[-1].first_byte <= end:
        return present, ""
    return present, (
        f"its metadata puts a capture at byte {captures[-1].first_byte}, but the samples end at "
        f"byte {end}; reading those that are there"
    )


def _parse(text: bytes) -> Any:
    if len(text) > _MAX_BYTES:
        raise InputError(f"it is over {_MAX_BYTES >> 20} MiB; remove the annotations")
    try:
        try:
            return json.loads(text)
        except UnicodeDecodeError:  # a code page can only have touched text that is not used here
            return json.loads(text.decode("latin-1"))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"is not valid JSON ({error}); mend it, or remove it to have the data read as raw "
            "samples"
        ) from None


def make_metadata(
    datatype: Datatype,
    antennas: int,
    sample_rate: float,
    frequency: float | None,
    annotations: Iterable[Mapping[str, Any]] = (),
    fields: Mapping[str, Any] | None = None,
) -> bytes:
    """The metadata file of a recording with one capture. `fields` are further global ones."""
    overall = {
        "core:datatype": str(datatype),
        "core:version": "1.0.0",
        "core:num_channels": antennas,
        "core:sample_rate": sample_rate,
        "core:recorder": f"gr-icpm {__version__}",
        **(fields or {}),
    }
    capture = {"core:sample_start": 0} | ({"core:frequency": frequency} if frequency else {})
    in_order = sorted(annotations, key=lambda annotation: annotation["core:sample_start"])
    document = {"global": overall, "captures": [capture], "annotations": in_order}
    return (json.dumps(document, indent=2) + "\n").encode()
