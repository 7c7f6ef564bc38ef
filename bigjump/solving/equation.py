"""What is to be solved, checked before any cell is drawn."""

import math
import numbers
import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bigjump.errors import InputError
from bigjump.pipeline import plan
from bigjump.solving.ruler import Ruler
from bigjump.solving.start import Start, start_for
from bigjump.spec import Cell, Number, Spec, SpecSource, find_number, load_spec, read_spec

DEFAULT_PRECISION = 0.01  # for a spec that sets no budget

_GUESSES = (1.0, 0.5, 1.5, 3.0, 0.1, 30.0, 0.01, 1e3)  # in search of any value that the spec allows
_LINEAR_SHARE = 1 / 8  # of the first values tried: the ruler is linear within this of an end that is a value


@dataclass(frozen=True)
class Equation:
    """`example` is the spec at one value of `key`, and so has a cell for each point of the other axes."""

    document: dict[str, Any]
    key: str
    number: Number
    example: Spec
    target: float
    limits: tuple[float, float]
    includes_low: bool

    @cached_property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """The other axes that the spec sweeps, and the algorithms if there are several."""
        swept = {*self.example.to_dict()["sweep"], "draw"} - {self.key}
        return {name: axis for name, axis in self.example.axes.items() if name in swept or len(axis) > 1}

    def begin(self, cell: Cell) -> tuple[Ruler, Start]:
        start, low = start_for(self.number, cell, self.target), self.number.low
        if self.limits != (low, self.number.high):
            start = start._replace(low=self.limits[0], high=self.limits[1])
        origin = low if low > -math.inf else 0.0
        distances = [abs(end - origin) for end in (start.low, start.high) if end != origin]
        unit = _LINEAR_SHARE * min(distances)
        if len(distances) < 2 or low == -math.inf:  # the first values reach the origin, so look closer at it
            unit *= _LINEAR_SHARE
        return Ruler(low, self.number.high, unit, self.includes_low, self.number.whole), start


def is_several(probability: Any) -> bool:
    return isinstance(probability, list | tuple) or np.ndim(probability) == 1


def pose_each(spec: SpecSource, key: Any, probability: Any, price: Any, between: Any) -> list[Equation]:
    """One for each probability, if there are several."""
    if not is_several(probability):
        return [pose(spec, key, probability, price, between)]
    given = list(probability)
    first = pose(spec, key, given[0] if given else None, price, between)
    targets = [_target(first.example, each, price) for each in given]
    if len(set(targets)) < len(targets):
        raise InputError(f"probability = {targets!r} repeats a value; give each once")
    if "probability" in first.axes:
        raise InputError("the spec sweeps a key called probability, so it takes one target at a time")
    return [replace(first, target=target) for target in targets]


def pose(spec: SpecSource, key: Any, probability: Any, price: Any, between: Any) -> Equation:
    if not isinstance(key, str):
        raise InputError(f'key = {key!r} must name the number to solve for, such as "capital"')
    if not _can_be_read_again(spec):
        spec = read_spec(spec)
    document = read_spec(spec)
    if key in document.get("only", {}):  # as in the spec that an earlier solve left in its store
        document["only"] = {}
    number = _number(spec, document, key)
    ends = _limits(number, between)
    example = _example(spec, key, number, ends, document.get("only", {}))
    if not {"precision", "replicates"} & {*document}:
        budgeted = {"precision", "replicates"}
        document["algorithms"] = {
            label: settings if budgeted & {*settings} else settings | {"precision": DEFAULT_PRECISION}
            for label, settings in document["algorithms"].items()
        }
    example = load_spec(document, sweep={key: example.axes[key]})
    includes_low = _allows(document, key, number.low)
    if ends[0] == number.low > -math.inf and between is not None and not includes_low:
        ends = (ends[0] + (ends[1] - ends[0]) * 1e-6, ends[1])
    return Equation(document, key, number, example, _target(example, probability, price), ends, includes_low)


def _can_be_read_again(spec: Any) -> bool:
    """A file is read again so that a fault in it gets its line, but a pipe cannot be."""
    return isinstance(spec, str | os.PathLike) and os.path.isfile(os.path.expanduser(spec))


def _number(spec: SpecSource, document: dict[str, Any], key: str) -> Number:
    if key == "n" and "process" in document:
        return Number(("n",), document["sweep"].get("n", [16])[0], False, 0.0, whole=True)
    return find_number(spec, key)


def _limits(number: Number, between: Any) -> tuple[float, float]:
    if between is None:
        return number.low, number.high
    ends = list(between) if isinstance(between, list | tuple) else []
    if len(ends) != 2 or not all(map(_is_finite, ends)) or ends[0] >= ends[1]:
        raise InputError(f"between = {between!r} must be two finite numbers, the lower first")
    if ends[0] < number.low or ends[1] > number.high:
        raise InputError(
            f"between = {between!r} must lie within {number.low:g} and {number.high:g}, as {number.path} does"
        )
    return float(ends[0]), float(ends[1])


def _example(spec: SpecSource, key: str, number: Number, ends: tuple[float, float], only: Any) -> Spec:
    """Raises the first fault if no value will do, since that is then a fault of the rest of the spec."""
    written = [number.value] if _is_finite(number.value) else []
    middle = [sum(ends) / 2] if math.isfinite(sum(ends)) else []
    faults = []
    for value in (*written, *middle, *(x for x in _GUESSES if number.low < x < number.high)):
        try:
            example = load_spec(spec, sweep={key: [value]}, only=only)
            plan.costs(example.cells)
            return example
        except InputError as fault:
            faults.append(fault)
    raise faults[0]


def _allows(document: dict[str, Any], key: str, value: float) -> bool:
    try:
        load_spec(document, sweep={key: [value]})
    except InputError:
        return False
    return True


def _is_finite(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def _target(example: Spec, probability: Any, price: Any) -> float:
    if (probability is None) == (price is None):
        raise InputError("give one target: a probability, or for an option a price")
    is_amount = example.form == "insurer" and not example.cells[0].problem.is_probability
    if is_amount or example.form in ("option", "model"):
        target = probability if price is None else price
        if not (_is_finite(target) and target > 0):
            raise InputError(
                f"{'probability' if price is None else 'price'} = {target!r} must be a positive number"
            )
        return float(target)
    if price is not None:
        raise InputError(f"price = {price!r} was given, but the spec is no option; give a probability")
    if not (_is_finite(probability) and 0 < probability < 1):
        raise InputError(
            f"probability = {probability!r} must lie between 0 and 1; for 99.5% safety, write 0.005"
        )
    return float(probability)
