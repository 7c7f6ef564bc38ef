"""What is kept of one path: its largest jumps, and enough points to draw it."""

import math

import numpy as np

from bigjump.compiling.jit import helper, inline
from bigjump.estimators.common.kernels.tables import Record
from bigjump.estimators.guided.kernels.increments import ROUNDING

POINTS, LARGEST = 512, 8
_FEWEST = 200  # points that thinning leaves, however flat the path
_FIRST_HEIGHT = 0.01  # of the level: a move this large earns a point

PATH = np.dtype(
    [
        ("weight", "f8"),
        ("crossed", "?"),
        ("crept", "?"),  # over the level, without a jump
        ("time", "f8"),  # of the crossing, or else of the end
        ("position", "f8"),  # just after that time
        ("end", "f8"),  # the last position
        ("steps", "i8"),  # that it took to draw
        ("jumps", "f8", LARGEST),
        ("largest_drop", "f8"),
        *ROUNDING,
        ("points", "i8"),
        ("times", "f8", POINTS),
        ("values", "f8", POINTS),
        ("wait", "f8"),  # a new point needs this much time to have passed,
        ("height", "f8"),  # or a move this large
    ],
    align=True,
)


@inline
def begin(path: Record, level: float, wait: float, crossed: bool) -> None:
    path.points, path.times[0], path.values[0], path.largest_drop = 1, 0.0, 0.0, 0.0
    path.off_lattice, path.sheppard = 0.0, 0.0
    path.wait, path.height = wait, _FIRST_HEIGHT * abs(level)
    path.crossed, path.crept, path.time, path.position, path.steps = crossed, False, 0.0, 0.0, 0
    for k in range(LARGEST):
        path.jumps[k] = 0.0


@helper
def note_size(path: Record, jump: float) -> None:
    path.largest_drop = max(path.largest_drop, -jump)
    if jump <= path.jumps[LARGEST - 1]:
        return
    for k in range(LARGEST):
        if jump > path.jumps[k]:
            path.jumps[k], jump = jump, path.jumps[k]


@helper
def note_jump(path: Record, time: float, before: float, jump: float, always: bool) -> None:
    """The end of a step, with both sides of its jump if that is large enough to see."""
    last = path.points - 1
    moved = max(abs(before - path.values[last]), abs(jump))
    if always or moved > path.height or time - path.times[last] >= path.wait:
        note_point(path, time, before)
        if jump != 0 and (always or abs(jump) > path.height):
            note_point(path, time, before + jump)


@helper
def note_point(path: Record, time: float, value: float) -> None:
    if path.times[path.points - 1] == time and path.values[path.points - 1] == value:
        return
    if path.points == POINTS:
        _thin(path)
    path.times[path.points], path.values[path.points] = time, value
    path.points += 1


@inline
def _thin(path: Record) -> None:
    """Ask more of a point, until a third of the room is free. Both sides of a large jump stay."""
    lowest, highest = math.inf, -math.inf
    for value in path.values:
        lowest, highest = min(lowest, value), max(highest, value)
    while path.points > 2 * POINTS // 3:
        path.height = max(1.3 * path.height, (highest - lowest) / POINTS)
        path.wait = max(path.wait, path.times[path.points - 1] / _FEWEST)
        kept = 0
        for i in range(1, path.points):
            following = min(i + 1, path.points - 1)
            moved = max(abs(path.values[i] - path.values[kept]), abs(path.values[following] - path.values[i]))
            if i == following or moved > path.height or path.times[i] - path.times[kept] >= path.wait:
                kept += 1
                path.times[kept], path.values[kept] = path.times[i], path.values[i]
        path.points = kept + 1
