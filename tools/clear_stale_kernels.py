"""Deletes the compiled kernels that edits have made stale. The launcher runs it.

Numba notices a change to a kernel's own file. It does not notice one to a helper, an intrinsic or a
constant that the kernel took from another file. So kernels go if their module imports an edited
one, directly or through others.

Usage: clear_stale_kernels.py SOURCE_FOLDER STAMP, where files newer than STAMP count as edited.
"""

import ast
import sys
from pathlib import Path


def imported_names(path: Path) -> set[str]:
    """The modules that a file may import at its top level, the only names that a kernel sees."""
    try:
        statements = ast.parse(path.read_bytes()).body
    except (SyntaxError, ValueError):  # Python will report it, in its own words
        return set()
    names = set()
    for statement in statements:
        if isinstance(statement, ast.Import):
            names |= {alias.name for alias in statement.names}
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            names.add(statement.module)
            names |= {f"{statement.module}.{alias.name}" for alias in statement.names}
    return names


def stale_files(source: Path, stamp: Path) -> list[Path]:
    files = {
        ".".join(path.relative_to(source).with_suffix("").parts).removesuffix(".__init__"): path
        for path in source.rglob("*.py")
        if path.is_file()
    }
    since = stamp.stat().st_mtime_ns
    imports = {name: imported_names(path) for name, path in files.items()}
    stale: set[str] = set()
    newly_stale = {name for name, path in files.items() if path.stat().st_mtime_ns > since}
    while newly_stale:
        stale |= newly_stale
        newly_stale = {name for name in files if imports[name] & newly_stale} - stale
    return [files[name] for name in stale]


if __name__ == "__main__":
    for file in stale_files(Path(sys.argv[1]), Path(sys.argv[2])):
        for compiled in (file.parent / "__pycache__").glob(f"{file.stem}.*.nb[ic]"):
            compiled.unlink(missing_ok=True)
