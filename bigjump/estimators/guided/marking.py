"""What the marks of a path are measured against, and how exact they are."""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.common.rounding import OF_JUMP, SUM_ROUNDING, TIE
from bigjump.levy.units import Units
from bigjump.tasks.method import Facts

Sums = TypeVar("Sums", float, Floats)

_BIG = 0.25  # a big jump is at least this share of the distance to the level, or of the cap if that is less
_ALL_BUT = 1 - 1e-12  # a fifth of a claim of 25 is 4.999999999999999, and must count as 5
_BLURRED = 1e4  # where a typical jump is fewer slacks than this, so small an overshoot is not told from 0


def least_big_jump(level: float, cap: float = math.inf) -> float:
    return _BIG * min(abs(level), cap) * _ALL_BUT


class Precision(NamedTuple):
    """Of a path's position, and so of its `overshoot` and `final`. The first two are those of `Facts`."""

    slack: float
    finest: float
    decimals: float  # if not 0, a power of ten: positions are rounded to multiples of one over it

    @classmethod
    def of(cls, level: float, typical: float, atom_sums: float) -> "Precision":
        """`typical` is a jump's size. If the drift and atoms alone can move the path, `atom_sums` is how far.

        Such a position can equal a user's number, and is as inexact as the terms that it is summed from.
        """
        terms = abs(level) + atom_sums
        slack = SUM_ROUNDING * terms
        finest = _BLURRED * slack if _BLURRED * slack > typical else 0.0
        if not atom_sums:
            return cls(slack, finest, 0.0)
        tie = min(TIE * terms, OF_JUMP * typical)
        return cls(max(slack, tie), finest, 10.0 ** -math.floor(math.log10(tie / 2)))

    def added_to(self, facts: Facts, units: Units) -> Facts:
        """A price moves by its own size for each unit of its logarithm."""
        unit = max(units.origin, units.level) if units.logarithmic else 1.0
        return facts._replace(slack=unit * self.slack, finest=unit * self.finest)


def rounded(sums: Sums, decimals: float) -> Sums:
    """So that three 0.1s less 0.3 are 0. Adding 0 rids that of its sign."""
    return np.rint(sums * decimals) / decimals + 0.0 if decimals else sums
