"""Short cuts through GNU Radio's Python gateway, whose cost per call bounds every block.

They call CPython's C API through ctypes, and rely on how the gateway hands over its buffers.
"""

from __future__ import annotations

import ctypes
import functools
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from icpm.blocks.runtime.support import workaround

_WRITABLE = 0x200  # PyBUF_WRITE
_ALREADY_LOCKED = 0  # PyGILState_LOCKED

# The result's type, then the arguments'.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "PyCapsule_GetPointer": (ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p),
    "PyMemoryView_FromMemory": (ctypes.py_object, ctypes.c_void_p, ctypes.c_ssize_t, ctypes.c_int),
    "PyGILState_Ensure": (ctypes.c_int,),
    "PyGILState_Release": (None, ctypes.c_int),
}


@functools.cache
def _c_api(name: str) -> Any:
    return ctypes.PYFUNCTYPE(*_SIGNATURES[name])((name, ctypes.pythonapi))


class ThreadState:
    """Keeps the interpreter's state for the calling thread until `release`.

    The gateway makes and destroys one, with an mmap and a munmap, around every call from a
    scheduler thread. One more reference from `start` to `stop`, which run on that same thread,
    keeps a single state for the whole run.
    """

    def __init__(self) -> None:
        self._thread = threading.get_ident()
        self.token = _c_api("PyGILState_Ensure")()

    def release(self) -> None:
        if threading.get_ident() == self._thread:
            _c_api("PyGILState_Release")(self.token)


@workaround
def can_keep_thread_state() -> bool:
    state = ThreadState()
    state.release()
    return bool(state.token == _ALREADY_LOCKED)


def as_arrays(
    capsules: Sequence[Any], types: Sequence[np.dtype], counts: Sequence[int]
) -> list[np.ndarray]:
    """The scheduler's buffers as arrays. The gateway's own version defines a class for each."""
    address_in, memory_at = _c_api("PyCapsule_GetPointer"), _c_api("PyMemoryView_FromMemory")
    return [
        np.frombuffer(memory_at(address_in(capsule, None), count * kind.itemsize, _WRITABLE), kind)
        for capsule, kind, count in zip(capsules, types, counts, strict=False)
    ]


def same_memory(ours: Sequence[np.ndarray], stock: Sequence[np.ndarray]) -> bool:
    """Whether two lists of arrays agree in address, shape and type. No item is read."""

    def layout(arrays: Sequence[np.ndarray]) -> list[Any]:
        return [(each.shape, each.dtype, each.size and each.ctypes.data) for each in arrays]

    return layout(ours) == layout(stock)


def copy_into(buffer: np.ndarray, items: np.ndarray) -> None:
    """`buffer[: len(items)] = items`, without NumPy's release of the GIL.

    With dozens of threads waiting for the GIL, getting it back costs more than the copy.
    """
    if len(items) and not np.may_share_memory(buffer, items):
        source = np.ascontiguousarray(items, buffer.dtype).data.cast("B")
        buffer.data.cast("B")[: len(source)] = source
