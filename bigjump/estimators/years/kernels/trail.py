"""What is kept of one path, as a row of numbers that is quick to copy.

After the fields below come each line's net jumps and, for each layer, whether it was used up in some year. A path that
is to be shown also has room for pairs of a time and a value.
"""

from bigjump.arrays import Floats
from bigjump.compiling.jit import helper, inline
from bigjump.estimators.years.kernels.model import YearlyProcess

TIME, POSITION, DETAIL, POINTS = 0, 1, 2, 3
LARGEST, KEPT_JUMPS = 4, 8  # where the largest net jumps begin, and their number
LINES = LARGEST + KEPT_JUMPS

BARE, MARKED, SKETCHED = 0, 1, 2  # levels of detail
MOST_POINTS, SKETCH_STEPS = 512, 128
_SEEN = 0.01  # of the level: a jump this large is worth two points, as long as there is plenty of room


@inline
def first_layer(process: YearlyProcess) -> int:
    return LINES + len(process.lines)


@inline
def first_point(process: YearlyProcess) -> int:
    return first_layer(process) + len(process.layers.terms)


@inline
def copy_trail(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def note_size(trail: Floats, size: float) -> None:
    if size > trail[LINES - 1]:
        for k in range(LARGEST, LINES):
            if size > trail[k]:
                trail[k], size = size, trail[k]


@helper
def note_move(
    trail: Floats, first: int, level: float, horizon: float, time: float, value: float, jump: float
) -> None:
    """The path is at `value` just after a `jump`, which may be 0. The fuller the room, the larger a jump must be."""
    count = int(trail[POINTS])
    spare = MOST_POINTS - 2 - count - SKETCH_STEPS * (1 - time / horizon)
    if spare > 2 and jump > level * _SEEN * (MOST_POINTS / 2 / spare) ** 2:
        note_point(trail, first, time, value - jump)
        note_point(trail, first, time, value)
    elif (time - trail[first + 2 * count - 2]) * SKETCH_STEPS >= horizon and count < MOST_POINTS - 2:
        note_point(trail, first, time, value)


@inline
def note_point(trail: Floats, first: int, time: float, value: float) -> None:
    place = first + 2 * int(trail[POINTS])
    trail[place], trail[place + 1] = time, value
    trail[POINTS] += 1
