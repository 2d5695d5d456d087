"""Quick designs, kept on disk. A cache that is missing, damaged or read-only only costs time."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import hashlib
import json
import os
from pathlib import Path

from icpm.coding.binary_code import BinaryCode
from icpm.coding.ring_code import RingCode
from icpm.design.sat_solvers import installed_solver
from icpm.design.specification import Specification
from icpm.errors import IcpmError
from icpm.files import write_text
from icpm.phy.scheme import Scheme
from icpm.version import __version__

_MAX_BYTES = 1 << 20
_DAMAGE = (OSError, RuntimeError, ValueError, TypeError, LookupError, ArithmeticError)


def quick_scheme(specification: Specification) -> Scheme:
    """The scheme that a fixed amount of work leads to."""
    scheme = _read(specification)
    if scheme is None:
        from icpm.design.budget import Watch
        from icpm.design.designer import complete

        scheme = complete(specification, Watch(), quick=True).scheme
        _write(specification, scheme)
    return scheme


def _path(specification: Specification) -> Path:
    fields = [getattr(specification, field.name) for field in dataclasses.fields(Specification)]
    key = hashlib.sha256(ascii([_designer_digest(), *fields]).encode()).hexdigest()
    home = os.environ.get("XDG_CACHE_HOME", "")
    folder = Path(home) if os.path.isabs(home) else Path.home() / ".cache"
    return folder / "gr-icpm" / "designs" / f"{key[:40]}.json"


@functools.cache
def _designer_digest() -> str:
    """Changes with the searches, so that an old entry cannot make two hosts disagree."""
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
    release = f"{__version__} {installed_solver().__name__}"
    return hashlib.sha256(b"".join([release.encode(), *sources])).hexdigest()


def _seal(path: Path, scheme: Scheme) -> str:
    return hashlib.sha256(path.name.encode() + scheme.fingerprint).hexdigest()


def _read(specification: Specification) -> Scheme | None:
    problem = specification.problem
    with contextlib.suppress(*_DAMAGE):
        path = _path(specification)
        with path.open("rb") as file:
            entry = json.loads(file.read(_MAX_BYTES))
        code = (
            BinaryCode(problem.messages, entry["code"])
            if specification.ring is None
            else RingCode(specification.ring, entry["code"])
        )
        scheme = Scheme(
            problem, code, specification.modulation, entry["mapping"], entry["rotation"]
        )
        if entry["seal"] == _seal(path, scheme):
            return scheme
    return None


def _write(specification: Specification, scheme: Scheme) -> None:
    with contextlib.suppress(OSError, RuntimeError, IcpmError):
        path = _path(specification)
        path.parent.mkdir(parents=True, exist_ok=True)
        entry = {
            "code": scheme.code.definition,
            "mapping": scheme.mapping,
            "rotation": scheme.rotation,
        }
        write_text(path, json.dumps(entry | {"seal": _seal(path, scheme)}))
