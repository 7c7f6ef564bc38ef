"""What can be said about a spec before it is run."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from bigjump.levy import theory
from bigjump.levy.events import Problem
from bigjump.running.forecast import forecast
from bigjump.spec import SpecSource, load_spec

_WORDS = {True: "holds", False: "fails", None: "unknown"}


def check(spec: SpecSource, *, measure: bool = True) -> xr.Dataset:
    """The theory's view of each cell of a spec, and what it will cost. Nothing is written.

    The variables are `big_jumps` (l*); `assumption_1` to `assumption_3` and `conditions`, as lines that start
    with "holds", "fails" or "unknown"; `lambda`; `outside_theory`; the large-deviation `approximation` with its
    `constant` and `decay_exponent`; and the expected `replicates`, `cpu_seconds` and `bytes`.

    The costs come from a brief draw of a few cells. With `measure=False` they are nominal, and nothing is
    compiled. Raises InputError only for a spec that `run` would refuse.
    """
    spec = load_spec(spec)
    costs, described = forecast(spec, measure), cache(_describe)
    rows = [
        described(cell.problem)
        | {"conditions": _lines(cell.method.conditions(cell.problem))}
        | cost._asdict()
        for cell, cost in zip(spec.cells, costs, strict=True)
    ]
    dims, shape = list(spec.axes), [len(axis) for axis in spec.axes.values()]
    variables = {name: (dims, _column([row[name] for row in rows]).reshape(shape)) for name in rows[0]}
    coords = {name: list(axis) for name, axis in spec.axes.items()}
    return xr.Dataset(variables, coords, attrs={"costs": "measured" if measure else "nominal"})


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


def _column(values: list[Any]) -> np.ndarray:
    return np.array(values, dtype=object if isinstance(values[0], str) else None)
