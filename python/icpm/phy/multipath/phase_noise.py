"""Wiener phase noise that is a function of the position alone.

A running sum would need the whole past. Lévy's construction does not: the walk is drawn at
coarse points first, and a Brownian bridge then fills in between two of them, level by level.
"""

from __future__ import annotations

import math

import numpy as np

from icpm.phy.random import fill_gaussian, stream_key

_STEPS = 1 << 14  # of one level, within a step of the level above
_LEVELS = 4  # enough for 2⁵⁶ samples


class WienerPhase:
    """The phase of a free-running oscillator whose line is `linewidth` cycles a sample wide.

    That is the full width at half power; each step then has variance 2π·linewidth rad².
    """

    def __init__(self, linewidth: float, seed: int, name: str) -> None:
        self._step_turns = math.sqrt(linewidth / (2 * math.pi))
        self._keys = [stream_key(seed, "phase noise", name, level) for level in range(_LEVELS)]
        self._latest: dict[int, tuple[int, np.ndarray]] = {}

    def turns(self, start: int, count: int) -> np.ndarray:
        """The phase at so many samples, from −½ to ½ turn."""
        first, skipped = divmod(start, _STEPS)
        blocks = range(first, (start + count) // _STEPS + 1)
        phase = np.concatenate([self._walk(0, block)[:-1] for block in blocks])
        phase = phase[skipped : skipped + count]
        return (phase - np.rint(phase)).astype(np.float32)

    def _walk(self, level: int, block: int) -> np.ndarray:
        """The phase at the ends of the steps of one block, in turns."""
        if level in self._latest and self._latest[level][0] == block:
            return self._latest[level][1]
        draws = np.empty(_STEPS // 2, np.complex64)
        fill_gaussian(self._keys[level], block * len(draws), draws, math.sqrt(2))
        steps = draws.view(np.float32).astype(float) * self._step_turns * _STEPS ** (level / 2)
        begin = 0.0
        if level + 1 < _LEVELS:
            parent, place = divmod(block, _STEPS)
            begin, end = self._walk(level + 1, parent)[place : place + 2]
            steps += (end - begin) / _STEPS - steps.mean()
        walk = begin + np.concatenate([[0.0], np.cumsum(steps)])
        self._latest[level] = block, walk
        return walk
