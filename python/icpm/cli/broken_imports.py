"""One line, with the fix, for a package that is missing or that pip has broken."""

from __future__ import annotations

import contextlib
import importlib
import io
import traceback

from icpm import environment
from icpm.errors import IcpmError

_PIP_NAMES = {name: name for name in environment.DEBIAN_NAMES} | {
    "llvmlite": "numba",
    "pysat": "python-sat",
    "yaml": "pyyaml",
    "zmq": "pyzmq",
}


def check_numpy() -> None:
    """Raise an IcpmError if another NumPy has broken what was built against the system's.

    NumPy prints a page of its own for each such module, so they are first imported in silence.
    """
    if not environment.replaced_numpy():
        return
    for module in ("scipy.special", "numba"):
        try:
            with contextlib.redirect_stderr(io.StringIO()):
                importlib.import_module(module)
        except Exception as error:  # a mismatch of binaries raises all sorts
            raise IcpmError(explain(error) or str(error)) from None


def explain(error: Exception) -> str:
    """The cause and the fix, if `error` came from importing a package that we need; else empty."""
    modules = [
        frame.f_globals.get("__name__", "")
        for frame, _ in traceback.walk_tb(error.__traceback__)
        if frame.f_code.co_name == "<module>"
    ]
    if isinstance(error, ImportError) and error.name:
        modules.append(error.name)
    roots = [root for module in modules if (root := module.partition(".")[0]) in _PIP_NAMES]
    if not roots:
        return ""
    is_missing = isinstance(error, ModuleNotFoundError) and error.name == roots[0]
    package = _PIP_NAMES[roots[0]]
    if is_missing:
        return f"{package} is not installed; run: {environment.install_command(package)}"
    if cause := environment.replaced_numpy():
        return f"{cause}, which breaks {package}; run: {environment.restore_numpy_command()}"
    reason = str(error).strip().partition("\n")[0]
    fix = environment.install_command(package, is_broken=True)
    return f"{package} cannot be imported ({reason}); run: {fix}"
