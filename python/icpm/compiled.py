"""The one way that this package compiles a loop with Numba."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numba.extending
import numpy as np

# Kernels return fresh arrays of a megabyte or so. glibc hands such blocks back to the system on
# every free, at a page fault for each 4 KiB on the next use, until it has seen a larger one go.
np.empty(24 << 20, np.uint8)

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken. Reordering sums would make results depend on
# how a stream is cut, and assuming finite values would be wrong for samples from the air.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: _Function) -> _Function:
    """Compile on first call, release the GIL while running, and cache the machine code on disk.

    Numba refreshes a cache when the kernel's own file changes, but not when an `inline` helper
    in another file does. The checkout's launcher clears the caches then.
    """
    return _cached(function, _OPTIONS)


def brief_kernel(function: _Function) -> _Function:
    """A `kernel` that keeps the GIL, as it returns within some tens of microseconds.

    Handing the GIL to another thread and waiting to get it back would take longer.
    """
    return _cached(function, _OPTIONS | {"nogil": False})


def summing_kernel(function: _Function) -> _Function:
    """A `kernel` that may reorder its sums, which lets a dot product vectorise.

    It is for sums of a fixed length only, whose order then does not depend on how a stream is cut.
    """
    return _cached(function, _OPTIONS | {"fastmath": {"contract", "reassoc"}})


def _cached(function: _Function, options: dict[str, Any]) -> _Function:
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return numba.njit(**options)(function)


def subroutine(function: _Function) -> _Function:
    """A `summing_kernel` that only kernels call. From Python it runs as plain, slow Python.

    It is compiled and cached as a part of its callers, which saves making a wrapper for Python.
    """
    options = _OPTIONS | {"fastmath": {"contract", "reassoc"}, "no_cfunc_wrapper": True}
    return numba.extending.register_jitable(**options)(function)


def stage(function: _Function) -> _Function:
    """A `subroutine` with one caller, into which it is pasted before it is compiled.

    Numba compiles all that a function calls again with it, so each level of calls costs seconds.
    This is for the levels that do little but call others.
    """
    return numba.njit(inline="always", **_OPTIONS)(function)


def inline(function: _Function) -> _Function:
    """A scalar helper that is pasted into its callers, so that their loops can vectorise."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def inline_uncounted(function: _Function) -> _Function:
    """An `inline` helper that slices arrays freely, but can neither make nor return one.

    Numba counts a reference, atomically, for every slice. In loops over short tiles that costs
    as much as the arithmetic, so this helper is compiled without the counting.
    """
    return numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function)
