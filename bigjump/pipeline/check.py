"""What can be said about a spec before it is run."""

import math
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from bigjump.levy import theory
from bigjump.levy.events import Problem
from bigjump.pipeline.forecast import forecast
from bigjump.spec import Spec, SpecSource, load_spec

_WORDS = {True: "holds", False: "fails", None: "unknown"}


def check(spec: SpecSource, *, measure: bool = True) -> xr.Dataset:
    """Each cell of a spec as it was understood, the theory's view of it, and what it will cost. Nothing is written.

    The variables are the `description` in lines of text; `big_jumps` (l*); `assumption_1` to `assumption_3` and
    `conditions`, as lines that start with "holds", "fails" or "unknown"; `lambda`; `outside_theory`; the
    large-deviation `approximation` with its `constant` and `decay_exponent`; and the expected `replicates`,
    `cpu_seconds`, `bytes` and `inodes` (files and folders). An insurer or an option has the theory's variables only if
    it asks for one of the paper's algorithms. The attribute `description` is that of the whole spec.

    The costs come from a brief draw of a few cells. With `measure=False` they are nominal, and nothing is
    compiled. Raises InputError only for a spec that `run` would refuse.
    """
    spec = load_spec(spec)
    described, with_theory = cache(_describe), spec.form == "process" or spec.uses_paper
    rows = []
    for cell, cost in zip(spec.cells, forecast(spec, measure), strict=True):
        row = {"description": "\n".join(cell.wording.description)}
        if with_theory:
            row |= described(cell.levy_problem) | {"conditions": _lines(cell.method.conditions(cell.problem))}
        rows.append(row | cost._asdict())
    variables = {name: (list(spec.axes), _on_grid(spec, [row[name] for row in rows])) for name in rows[0]}
    attrs = {
        "costs": "measured" if measure else "nominal",
        "description": "\n".join(spec.description()),
        "form": spec.form,
        "uses_paper": int(spec.uses_paper),
    }
    return xr.Dataset(variables, {name: list(axis) for name, axis in spec.axes.items()}, attrs)


def _describe(problem: Problem) -> dict[str, Any]:
    verdicts = enumerate(theory.assumptions(problem), 1)
    return {
        "big_jumps": theory.big_jumps(problem),
        **{f"assumption_{number}": _lines([verdict]) for number, verdict in verdicts},
        "lambda": theory.continuity_exponent(problem.process),
        "outside_theory": "\n".join(theory.outside_theory(problem)),
        "approximation": theory.approximation(problem),
        "constant": theory.constant(problem),
        "decay_exponent": theory.decay_exponent(problem),
    }


def _lines(verdicts: Iterable[theory.Verdict]) -> str:
    return "\n".join(f"{_WORDS[holds]}: {grounds}" for grounds, holds in verdicts)


def _on_grid(spec: Spec, values: list[Any]) -> np.ndarray:
    """One value for each cell, with blanks where [only] leaves cells out."""
    column = np.array(values, dtype=object if isinstance(values[0], str) else None)
    shape = [len(axis) for axis in spec.axes.values()]
    if len(values) == math.prod(shape):
        return column.reshape(shape)
    grid = np.full(shape, {"O": "", "f": math.nan}.get(column.dtype.kind, 0), column.dtype)
    places = [{value: place for place, value in enumerate(axis)} for axis in spec.axes.values()]
    for cell, value in zip(spec.cells, column, strict=True):
        grid[tuple(map(dict.__getitem__, places, cell.point))] = value
    return grid
