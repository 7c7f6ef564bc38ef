"""Conditions on marks, such as "time<=5". They are parsed, and never evaluated as code."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.replicates import Replicates

Where = str | Sequence[str] | None

_TIE = 1e-12  # relative
_POSITIONS = ("overshoot", "final")  # the marks to which a cell's slack applies
_COMPARISONS = {
    "<=": np.less_equal,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    ">": np.greater,
}
_OTHER_SPELLINGS = {"=": "==", "≤": "<=", "≥": ">=", "≠": "!="}
_FORM = re.compile(rf"\s*([A-Za-z]\w*)\s*({'|'.join([*_COMPARISONS, *_OTHER_SPELLINGS])})\s*(\S+)\s*")


class MarkCondition(NamedTuple):
    mark: str
    comparison: str
    limit: float

    def __str__(self) -> str:
        return f"{self.mark} {self.comparison} {self.limit:.15g}"


def parse_conditions(where: Where) -> tuple[MarkCondition, ...]:
    if where is None:
        return ()
    return tuple(map(_parse, where if isinstance(where, list | tuple) else [where]))


def _parse(text: object) -> MarkCondition:
    found = _FORM.fullmatch(text) if isinstance(text, str) else None
    limit = as_number(found[3]) if found else math.nan
    if not found or math.isnan(limit):
        raise InputError(
            f"{text!r} is not a condition; write a mark, one of {' '.join(_COMPARISONS)} and a number, such as "
            '"time<=5". In a shell it needs the quotes. To meet several conditions, give each by itself'
        )
    return MarkCondition(found[1], _OTHER_SPELLINGS.get(found[2], found[2]), limit)


def as_number(value: object) -> float:
    """NaN if it is none."""
    try:
        return math.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return math.nan


def meeting(replicates: Replicates, conditions: Sequence[MarkCondition], slack: float) -> Floats:
    """The samples, with 0 for each that fails a condition. A mark that is NaN fails every one."""
    samples = replicates.samples
    for name, comparison, limit in conditions:
        mark, (low, high) = replicates.marks[name], equal_range(name, limit, slack)
        mark = np.where((mark >= low) & (mark <= high), limit, mark)
        samples = np.where(_COMPARISONS[comparison](mark, limit) & ~np.isnan(mark), samples, 0.0)
    return samples


def equal_range(mark: str, limits: ArrayLike, slack: float) -> tuple[Floats, Floats]:
    """The lowest and the highest marks that count as equal to these limits.

    The third of ten dates is 0.30000000000000004. A position is a sum of far larger terms, and its cell's `slack`
    says how inexact that makes it.
    """
    limits = np.asarray(limits, np.float64)
    sizes = np.where(np.isfinite(limits), np.abs(limits), 0.0)
    room = np.maximum(slack if mark in _POSITIONS else 0.0, _TIE * sizes)
    return limits - room, limits + room


def lacks_any(replicates: Replicates, marks: Sequence[str]) -> bool:
    """Whether one of these marks is NaN for a sample that counts."""
    return any(replicates.samples[np.isnan(replicates.marks[name])].any() for name in marks)
