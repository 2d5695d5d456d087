"""Short cuts through GNU Radio's Python gateway, whose cost per call bounds every block."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import Any

import numpy as np

_WRITABLE = 0x200  # PyBUF_WRITE


def _c_api(name: str, result: Any, *arguments: Any) -> Any:
    return ctypes.PYFUNCTYPE(result, *arguments)((name, ctypes.pythonapi))


_address_in = _c_api("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
_memory_at = _c_api(
    "PyMemoryView_FromMemory", ctypes.py_object, ctypes.c_void_p, ctypes.c_ssize_t, ctypes.c_int
)

# The gateway makes and destroys an interpreter thread state, with an mmap and a munmap, around
# every call from a scheduler thread. Holding one more reference from `start` to `stop`, which
# run on that same thread, keeps a single state for the whole run.
hold_thread_state = _c_api("PyGILState_Ensure", ctypes.c_int)
release_thread_state = _c_api("PyGILState_Release", None, ctypes.c_int)


def copy_into(buffer: np.ndarray, items: np.ndarray) -> None:
    """`buffer[: len(items)] = items`, without NumPy's release of the GIL.

    With dozens of threads waiting for the GIL, getting it back costs more than the copy.
    """
    if len(items) and not np.may_share_memory(buffer, items):
        source = np.ascontiguousarray(items, buffer.dtype).data.cast("B")
        buffer.data.cast("B")[: len(source)] = source


def as_arrays(
    capsules: Sequence[Any], types: Sequence[np.dtype], counts: Sequence[int]
) -> list[np.ndarray]:
    """The scheduler's buffers as arrays. The gateway's own version defines a class for each."""
    return [
        np.frombuffer(
            _memory_at(_address_in(capsule, None), count * kind.itemsize, _WRITABLE), kind
        )
        for capsule, kind, count in zip(capsules, types, counts, strict=False)
    ]
