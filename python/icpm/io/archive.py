"""SigMF archives: a tar file that holds a recording's two files, read and written in place."""

from __future__ import annotations

import contextlib
import itertools
import lzma
import posixpath
import tarfile
import time
import zlib
from collections.abc import Iterator
from typing import IO

from icpm.errors import InputError
from icpm.io.metadata import ARCHIVE_SUFFIX, DATA_SUFFIX, META_SUFFIX, Metadata

SUFFIXES = (ARCHIVE_SUFFIX, ARCHIVE_SUFFIX + ".gz", ARCHIVE_SUFFIX + ".xz")
_MAX_MEMBERS = 1000


def is_archive(start: bytes) -> bool:
    """Whether a file that begins so is a tar file."""
    return start[257:262] == b"ustar"


@contextlib.contextmanager
def naming_damage() -> Iterator[None]:
    """Turn what the tar and compression libraries raise into an InputError."""
    try:
        yield
    except (tarfile.TarError, EOFError, zlib.error, lzma.LZMAError) as error:
        reason = str(error).splitlines()[0].rstrip(":")
        raise InputError(
            f"the SigMF archive is damaged, or shorter than it says ({reason}); copy it again"
        ) from None


def open_archive(file: IO[bytes]) -> tuple[Metadata, IO[bytes], int]:
    """The metadata of the one recording in `file`, its samples as a file, and their size."""
    with naming_damage():
        archive = tarfile.open(fileobj=file)  # noqa: SIM115 (it lives as long as `file`)
        members = {m.name: m for m in itertools.islice(archive, _MAX_MEMBERS) if m.isfile()}
        # macOS adds a hidden twin of each file.
        found = [n for n in members if n.endswith(META_SUFFIX) and "/._" not in "/" + n]
        if len(found) != 1:
            raise InputError(
                f"the archive holds {len(found)} SigMF recordings; unpack it with tar xf, "
                "and name one"
            )
        metadata = Metadata(_member(archive, members[found[0]]))
        name = found[0].removesuffix(META_SUFFIX) + DATA_SUFFIX
        if metadata.dataset:
            name = posixpath.join(posixpath.dirname(name), metadata.dataset)
        if name not in members:
            raise InputError(f"the samples are missing: the archive holds no {name}")
        return metadata, _member(archive, members[name]), members[name].size


def _member(archive: tarfile.TarFile, member: tarfile.TarInfo) -> IO[bytes]:
    file = archive.extractfile(member)
    assert file is not None  # it is a regular file
    return file


def make_header(stem: str, size: int) -> bytes:
    """What precedes `size` bytes of samples. Its length is the same for every size."""
    return _heading(f"{stem}/{stem}{DATA_SUFFIX}", size)


def make_trailer(stem: str, size: int, metadata: bytes) -> bytes:
    """What follows them: the metadata, and the end of the archive."""
    heading = _heading(f"{stem}/{stem}{META_SUFFIX}", len(metadata))
    end = bytes(-len(metadata) % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE)
    return bytes(-size % tarfile.BLOCKSIZE) + heading + metadata + end


def _heading(name: str, size: int) -> bytes:
    member = tarfile.TarInfo(name)
    member.size, member.mtime = size, int(time.time())
    # Left alone, only a size past 8 GiB would get this record, and lengthen the header.
    member.pax_headers = {"size": f"{size:020d}"}
    return member.tobuf(tarfile.PAX_FORMAT)
