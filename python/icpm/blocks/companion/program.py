"""Making a generated program run under a Python that cannot import this package."""

from __future__ import annotations

import sys
from pathlib import Path

import icpm

# Companion drops an unindented import line that it has written before, so this has none.
_CHECK = """\
# gr-icpm: if this Python lacks it, start again with the one that generated this program.
if __name__ == "__main__":
    import importlib.util, os, sys
    if not all(map(importlib.util.find_spec, ["gnuradio", "icpm", "numba"])):
        icpm_python, icpm_path = {python!r}, {path!r}
        if "ICPM_RESTARTED" in os.environ or not os.access(icpm_python, os.X_OK):
            sys.exit("this program needs gr-icpm; run its flowgraph by: gr-icpm grc FILE.grc --run")
        icpm_path = os.pathsep.join(filter(None, [icpm_path, os.environ.get("PYTHONPATH")]))
        os.environ.update(ICPM_RESTARTED="1", PYTHONPATH=icpm_path)
        os.execv(icpm_python, [icpm_python, *sys.argv])
"""


def interpreter_check() -> str:
    """The lines that go before a generated program's imports."""
    return _CHECK.format(python=sys.executable, path=str(Path(icpm.__file__).resolve().parents[1]))


def with_interpreter_check(program: str) -> str:
    """`program` with the check straight after its opening comments, and nowhere else."""
    check = interpreter_check()
    lines = program.replace(check, "").splitlines(keepends=True)
    first = next(index for index, line in enumerate(lines) if line.strip()[:1] not in ("", "#"))
    return "".join([*lines[:first], check, "\n", *lines[first:]])
