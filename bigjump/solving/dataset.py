"""The answers at all points as one Dataset, with their spread over draws of a fit."""

import math
from collections import defaultdict
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr

from bigjump.analysis.draws import DRAW
from bigjump.analysis.selection import shown
from bigjump.solving.equation import Equation
from bigjump.solving.findings import Findings, Solution
from bigjump.spec import Cell, load_spec

CONFIDENCE = 0.95
TARGETS = "probability"  # the dimension, if there are several

Place = tuple[int, ...]

_BLANK: dict[str, Any] = {
    "value": math.nan,
    "lower": math.nan,
    "upper": math.nan,
    "trusted": False,
    "flags": "",
}
_SPREAD = ("draws_mean", "draws_lower", "draws_upper", "draws_min", "draws_max")


def as_dataset(equation: Equation, found: list[tuple[Cell, Findings]]) -> xr.Dataset:
    axes = equation.axes
    places = [{value: at for at, value in enumerate(axis)} for axis in axes.values()]
    answers = {
        tuple(place[cell.coords[name]] for name, place in zip(axes, places, strict=True)): answer
        for cell, answer in found
    }
    dims, shape = [*map(shown, axes)], [len(axis) for axis in axes.values()]
    most = max(1, *(len(answer.solutions) for answer in answers.values()))
    variables: dict[str, Any] = {}
    spread = _spread(answers, dims, shape, most) if DRAW in axes else {}

    for name, blank in _BLANK.items():
        column = np.full([*shape, most], blank, object if name == "flags" else None)
        for place, answer in answers.items():
            for at, solution in enumerate(_rows(answer)):
                column[(*place, at)] = (
                    " | ".join(solution.flags) if name == "flags" else getattr(solution, name)
                )
        variables[name] = ([*dims, "solution"], column)
    for name in next(iter(answers.values())).further or ():
        column = np.full([*shape, most], math.nan)
        for place, answer in answers.items():
            column[(*place, 0)] = (answer.further or {})[name]
        variables[name] = ([*dims, "solution"], column)
    solutions, cells = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
    for place, answer in answers.items():
        solutions[place], cells[place] = len(answer.solutions), answer.cells
    variables |= {"solutions": (dims, solutions), "cells": (dims, cells), **spread}
    coords = dict(zip(dims, map(list, axes.values()), strict=True)) | {"solution": list(range(1, most + 1))}
    quantity = found[0][0].wording.quantity
    attrs = {"key": equation.key, "quantity": quantity, "target": equation.target, "confidence": CONFIDENCE}
    if equation.limits != (equation.number.low, equation.number.high):
        attrs["between"] = list(equation.limits)
    return xr.Dataset(variables, coords, attrs | {"description": _description(equation, found)})


def side_by_side(equations: list[Equation], found: list[list[tuple[Cell, Findings]]]) -> xr.Dataset:
    """The answers for several targets, along a first dimension `probability`."""
    solved = list(map(as_dataset, equations, found))
    targets = [each.attrs["target"] for each in solved]
    blanks = _BLANK | {"draws": 0}
    whole = xr.concat(solved, xr.Variable(TARGETS, targets), data_vars="all", join="outer", fill_value=blanks)
    return whole.assign_attrs(target=targets, description=_description(equations[0], list(chain(*found))))


def _description(equation: Equation, found: list[tuple[Cell, Findings]]) -> str:
    """The spec as it was understood, at the solutions."""
    places = [
        cell.coords | {equation.key: answer.nearest}
        for cell, answer in found
        if not cell.coords.get(DRAW) and not math.isnan(answer.nearest)
    ]
    if not places:
        return ""
    only = {
        name: [place[name] for place in places] for name in {*equation.axes, equation.key} - {"algorithm"}
    }
    spec = load_spec(equation.document, sweep={equation.key: sorted({*only[equation.key]})}, only=only)
    return "\n".join(spec.description())


def _rows(answer: Findings) -> list[Solution]:
    return [answer.outcome] if answer.outcome else answer.solutions


def _spread(answers: dict[Place, Findings], dims: list[str], shape: list[int], most: int) -> dict[str, Any]:
    """The variables over the draws. What a reader of them must know is added to the flags of the fit itself."""
    axis = dims.index(DRAW)
    groups: dict[Place, dict[int, Findings]] = defaultdict(dict)
    for place, answer in answers.items():
        groups[place[:axis] + place[axis + 1 :]][place[axis]] = answer
    others, sizes = [*dims[:axis], *dims[axis + 1 :], "solution"], [*shape[:axis], *shape[axis + 1 :], most]
    counts, figures = np.zeros(sizes, np.int64), np.full([*sizes, len(_SPREAD)], math.nan)
    for place, group in groups.items():
        fit = group.pop(0, None)
        expected = max(len(fit.solutions) if fit else 1, 1)
        for at in range(expected):
            values = np.array([_drawn_value(answer, at, expected) for answer in group.values()])
            values = values[~np.isnan(values)]
            counts[(*place, at)] = len(values)
            figures[(*place, at)] = _figures(values) if len(values) else math.nan
        for row in _rows(fit) if fit else ():
            row.flags.extend(_about_the_draws(list(group.values()), expected))
    return {"draws": (others, counts)} | {
        name: (others, each) for name, each in zip(_SPREAD, np.moveaxis(figures, -1, 0), strict=True)
    }


def _drawn_value(answer: Findings, at: int, expected: int) -> float:
    """A draw that no capital makes safe enough needs an infinite one; leaving it out would flatter the rest."""
    return answer.solutions[at].value if len(answer.solutions) == expected else answer.beyond


def _figures(values: np.ndarray) -> list[float]:
    outside = (1 - CONFIDENCE) / 2
    method: Any = "linear" if np.isfinite(values).all() else "inverted_cdf"
    lower, upper = np.quantile(values, [outside, 1 - outside], method=method)
    return [sum(values.tolist()) / len(values), lower, upper, values.min(), values.max()]


def _about_the_draws(answers: list[Findings], expected: int) -> list[str]:
    odd = [answer for answer in answers if len(answer.solutions) != expected]
    ends = [answer.beyond for answer in odd if not math.isnan(answer.beyond)]
    counts = {
        f"have no solution, and count as {' or '.join(f'{end:g}' for end in sorted(set(ends)))}": len(ends),
        "have no solution, or another number of them than the fit, and are left out": len(odd) - len(ends),
        "rest on cells that are not trusted": sum(
            not all(row.trusted for row in _rows(each)) for each in answers
        ),
    }
    return [f"{count:,} of the {len(answers):,} draws {what}" for what, count in counts.items() if count]
