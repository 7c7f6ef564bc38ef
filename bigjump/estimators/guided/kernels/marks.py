"""The numbers that describe a finished path, in the user's units: the marks, and the variables of `paths`."""

import math
from typing import NamedTuple

from bigjump.arrays import Floats
from bigjump.compiling.jit import helper, inline
from bigjump.estimators.common.kernels.tables import Record
from bigjump.estimators.guided.marking import rounded
from bigjump.levy.units import Units

_rounded = inline(rounded)


class Marking(NamedTuple):
    units: Units
    level: float  # as it was asked. The sampler's own is moved slightly, to settle ties
    big_jump: float  # the least that counts as big
    endless: bool  # the horizon is infinite, so a path that has not crossed was cut off
    decimals: float  # see `Precision`


@helper
def write_marks(marking: Marking, path: Record, out: Floats) -> None:
    """In the order of `MARKS`."""
    units = marking.units
    position = marking.level if path.crept else path.position
    end = position if path.end == path.position else path.end
    out[0] = path.time
    out[1] = _overshoot(marking, max(position - marking.level, 0.0)) if path.crossed else math.nan
    if units.logarithmic:
        out[2] = units.origin * math.exp(units.sign * end)
    else:
        out[2] = _rounded(units.origin + units.sign * end, marking.decimals)
    out[3], out[4] = _jump(units, path.jumps[0]), _jump(units, path.jumps[1])
    out[5] = _jump(units, -path.largest_drop)
    out[6] = 0.0
    for size in path.jumps:
        if is_big(marking, size):
            out[6] += 1
    if marking.endless and not path.crossed:
        # It has sunk beyond any scale of the question, and only a jump of that size can bring it back.
        out[0] = out[1] = out[3] = out[4] = math.inf
        out[2] = units.sign * math.inf


@inline
def _overshoot(marking: Marking, beyond: float) -> float:
    units = marking.units
    if not units.logarithmic:
        return _rounded(beyond, marking.decimals)
    if marking.level == 0 and beyond == 0:  # a barrier that is already breached lies behind the spot
        return abs(units.origin - units.level)
    return units.level * abs(math.expm1(units.sign * beyond))


@inline
def _jump(units: Units, size: float) -> float:
    """A sum of money, or a relative move of the price. Adding 0 rids it of a negative zero."""
    return (math.expm1(units.sign * size) if units.logarithmic else size) + 0.0


@inline
def is_big(marking: Marking, size: float) -> bool:
    return size > 0 and size >= marking.big_jump
