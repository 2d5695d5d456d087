"""The header that GNU Radio's ZMQ sinks put before their samples when they pass tags.

GNU Radio's own parser can crash on bytes that are not what it expects, so the tags are only
stepped over here, and never built.
"""

from __future__ import annotations

import struct

# A magic number and a version, then the first sample's index and the number of tags.
_MAGIC = struct.pack("=HB", 0x5FF0, 1)
_HEADER = struct.Struct("=3sQQ")
_TAG_OFFSET_BYTES = 8
# A serialised PMT starts with its type. These have a fixed size: true, false, int32, double,
# complex, nil, uint64 and int64.
_FIXED_BYTES = {0: 0, 1: 0, 3: 4, 4: 8, 5: 16, 6: 0, 11: 8, 13: 8}
_SYMBOL, _PAIRS, _SEQUENCES, _UNIFORM_VECTOR = 2, (7, 9), (8, 12), 10
_ITEM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)
_MAX_VALUES = 1 << 16


def without_tags(part: bytes) -> bytes:
    """The samples after a tag header; all of `part` if it starts with no whole one."""
    if not part.startswith(_MAGIC):
        return part
    try:
        return part[_end_of_tags(part) :]
    except (struct.error, LookupError):
        return part


def _end_of_tags(part: bytes) -> int:
    position, tags = _HEADER.size, _HEADER.unpack_from(part)[2]
    owed = 0
    for _ in range(_MAX_VALUES):
        if position > len(part):
            break
        if not owed:
            if not tags:
                return position
            # A tag is its offset and three values: the key, the value and the source.
            position, tags, owed = position + _TAG_OFFSET_BYTES, tags - 1, 3
        size, members = _measure(part, position)
        position, owed = position + size, owed - 1 + members
    raise LookupError("the tags do not end")


def _measure(part: bytes, position: int) -> tuple[int, int]:
    """The size of the value at `position` without its members, and how many of those follow."""
    kind = part[position]
    if kind == _SYMBOL:
        return 3 + struct.unpack_from(">H", part, position + 1)[0], 0
    if kind in _PAIRS:
        return 1, 2
    if kind in _SEQUENCES:
        return 5, struct.unpack_from(">I", part, position + 1)[0]
    if kind == _UNIFORM_VECTOR:
        item_type, count, padding = struct.unpack_from(">BIB", part, position + 1)
        return 7 + padding + count * _ITEM_BYTES[item_type], 0
    return 1 + _FIXED_BYTES[kind], 0


def is_key(part: bytes) -> bool:
    """Whether the first part of a message is the text that a stock sink sends as its key."""
    return 0 < len(part) <= 255 and all(32 <= letter < 127 for letter in part)
