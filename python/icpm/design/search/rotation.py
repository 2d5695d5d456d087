"""The few angles among which the best rotation must lie.

Between 0 and the spacing of the points, the order of the distances never changes, and each one
is constant or monotonic in the angle. A mapping therefore meets the floors on an interval of
angles, and is at its best at one end: at 0, at the largest angle, or where a distance meets a
floor.
"""

from __future__ import annotations

import math

from icpm.coding.problem import Problem
from icpm.design.search.criteria import FLOOR_SLACK

#: The largest rotation, as a part of the spacing; at 1 the points would meet in pairs.
MAX_TURN = 0.95
_MICRODEGREES = 1e6


def implied_floor(problem: Problem, length: int) -> float:
    """The floor of a receiver that states none, which keeps it decodable: 2·sin(90°/M).

    That is the distance left between neighbours once every other point has turned by half their
    spacing. A stated floor that is lower shows that the user accepts less, and applies instead.
    """
    stated = [receiver.floor for receiver in problem.receivers if receiver.floor]
    return min([2 * math.sin(math.pi / (2 << length)), *stated])


def candidate_angles(problem: Problem, length: int, grid: bool = False) -> list[float]:
    """Angles in degrees, smallest first, each rounded to the side on which its floor holds.

    `grid` adds every tenth of the spacing.
    """
    if length == 1:
        return [0.0]
    spacing = 360 / (1 << length)
    angles = {0.0, spacing / 2, round(MAX_TURN * spacing, 6)}
    angles |= {round(tenths * spacing / 10, 6) for tenths in range(10) if grid}
    for floor in {receiver.floor for receiver in problem.receivers if 0 < receiver.floor < 2}:
        arc = 2 * math.degrees(math.asin(floor / 2))
        # Only points an odd number of steps apart move against each other.
        unturned = (2 * math.floor(arc / spacing / 2) + 1) * spacing
        if abs(2 * math.sin(math.radians(unturned) / 2) - floor) > FLOOR_SLACK:
            angles.add(abs(math.ceil((arc - unturned) * _MICRODEGREES)) / _MICRODEGREES)
    return sorted(angle for angle in angles if angle <= round(MAX_TURN * spacing, 6))
