"""Counting the frames that were missed between two that were heard."""

from __future__ import annotations

from typing import Any

from icpm.waveform.base import Frame

_SEQUENCES = 1 << 16
# A radio's overflow can swallow frames without the sample count showing it, but not this many.
_LONGEST_OVERFLOW = 4096


def frames_between(previous: Frame[Any], frame: Frame[Any]) -> int:
    """How many frames were missed. The sequence numbers tell, and where they cannot, the clock."""
    if type(previous.header) is not type(frame.header):
        return 0
    before, now = previous.header.sequence, frame.header.sequence
    by_clock = round((frame.start - previous.start) / max(previous.length, 1))
    if frame.signal is None:
        # Format 1 counts from 0 in every pass. Time enough for whole passes counts as those; a
        # shorter silence is a transmitter that paused.
        if now <= before:
            return max(by_clock, now + 1) - 1
        return (by_clock if by_clock - (now - before) > now else now - before) - 1
    step = (now - before) % _SEQUENCES
    if now <= before and not 0 < step <= _LONGEST_OVERFLOW + 2 * by_clock:
        return now  # the transmitter has started again
    return step - 1
