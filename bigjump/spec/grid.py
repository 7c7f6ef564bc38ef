"""From a tidy spec to its axes and cells."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

from bigjump.spec import limits
from bigjump.spec.algorithms import algorithms
from bigjump.spec.faults import Fault, listed, wrong
from bigjump.spec.forms import form_of
from bigjump.spec.forms.base import Form
from bigjump.spec.model import Cell, Spec

Axes = dict[str, tuple[Any, ...]]


def expand(document: dict[str, Any], runnable: bool = True) -> Spec:
    form, methods = form_of(document)(document), algorithms(document, runnable)
    axes = {"alpha": (form.fixed_alpha(),), "n": (1,)} | swept_axes(form)
    cells: list[Cell] = []
    for point in _points(axes, document.get("only", {}), len(methods)):
        wording = form.at(point)
        for label, (method, replicates, precision) in methods.items():
            coords = point | {"algorithm": label}
            cells.append(
                Cell(coords, wording.problem, method.in_units(wording.units), replicates, precision, wording)
            )
    return Spec(document, axes | {"algorithm": tuple(methods)}, tuple(cells), tuple(form.notes()))


def swept_axes(form: Form) -> Axes:
    axes = {key: tuple(axis) for key, axis in form.document["sweep"].items()} | form.own_axes()
    return {key: axes[key] for key in sorted(axes)}


def _points(axes: Axes, only: dict[str, list[Any]], algorithms: int) -> Iterator[dict[str, Any]]:
    """Every combination of the axes' values in C order, but of the keys under [only] just those listed there."""
    chosen = dict.fromkeys(zip(*(_places(axes, *each) for each in only.items()), strict=True)) or {(): None}
    free = {key: range(len(axis)) for key, axis in axes.items() if key not in only}
    _check_size(
        {key: len(axis) for key, axis in free.items()}
        | {"under [only]": len(chosen), "algorithms": algorithms}
    )
    order = [[*only, *free].index(key) for key in axes]
    combinations = ((*first, *rest) for first in chosen for rest in product(*free.values()))
    for index in sorted([places[at] for at in order] for places in combinations):
        yield {key: axis[place] for (key, axis), place in zip(axes.items(), index, strict=True)}


def _places(axes: Axes, key: str, column: list[Any]) -> list[int]:
    path = ("only", *key.split("."))
    if key not in axes:
        raise wrong(path, column, f"is not swept; the keys that are swept are {listed(axes)}")
    places = {value: place for place, value in enumerate(axes[key])}
    strays = [value for value in column if value not in places]
    if strays:
        raise wrong(path, strays[0], f"is not among the swept values of {key}; add it under [sweep]")
    return [places[value] for value in column]


def _check_size(sizes: dict[str, int]) -> None:
    cells = math.prod(sizes.values())
    if cells > limits.CELLS:
        shape = " x ".join(f"{size:,} {key}" for key, size in sizes.items() if size > 1)
        fix = "use fewer values, or split it over several stores"
        raise Fault(
            ("sweep",), f"the sweep has {cells:,} cells ({shape}), and the limit is {limits.CELLS:,}; {fix}"
        )
