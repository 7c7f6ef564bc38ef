"""The derivatives at all points as one Dataset."""

import math
from typing import Any

import numpy as np
import xarray as xr

from bigjump.analysis.selection import shown
from bigjump.errors import InputError
from bigjump.sensitivities.design import Finding
from bigjump.sensitivities.question import GREEKS, Question, Row, Variable

KEY = "key"

_BLANK: dict[str, Any] = {
    "derivative": math.nan,
    "std_error": math.nan,
    "elasticity": math.nan,
    "second": math.nan,
    "second_std_error": math.nan,
    "elasticity_std_error": math.nan,
    "at": math.nan,
    "answer": math.nan,
    "cells": 0,
    "trusted": False,
    "flags": "",
}


def check_names(question: Question) -> None:
    for name in {*question.axes} & {KEY, *_BLANK}:
        raise InputError(f"{name} is the name of one of the result's columns; sweep it as model.{name}")


def as_dataset(question: Question, findings: list[list[Finding]]) -> xr.Dataset:
    """`findings` has a list for each variable, with an entry for each cell of the spec."""
    axes = question.axes
    places = {name: {value: at for at, value in enumerate(axis)} for name, axis in axes.items()}
    shape = [*map(len, axes.values()), len(question.rows)]
    names = [name for name in _BLANK if question.second or not name.startswith("second")]
    columns = {name: np.full(shape, _BLANK[name], object if name == "flags" else None) for name in names}
    for variable, own in zip(question.variables, findings, strict=True):
        for cell, value, finding in zip(question.spec.cells, variable.values, own, strict=True):
            point = [places[name][cell.coords[name]] for name in axes]
            for row in variable.rows:
                figures = _figures(row, value, finding)
                for name, column in columns.items():
                    column[(*point, question.rows.index(row))] = figures[name]
    dims = [*map(shown, axes), KEY]
    coords = dict(zip(dims, [*map(list, axes.values()), [row.name for row in question.rows]], strict=True))
    attrs = {
        "quantity": question.spec.cells[0].wording.quantity,
        "description": "\n".join([*question.spec.description(), *_notes(question)]),
    }
    return xr.Dataset({name: (dims, column) for name, column in columns.items()}, coords, attrs)


def _figures(row: Row, value: float, finding: Finding) -> dict[str, Any]:
    """An elasticity is that of the answer, so a row for a second derivative has none; nor has it a further one."""
    (answer, first, second), errors = finding.derivatives, finding.errors
    is_first = row.order == 1
    scale = value / answer if answer and is_first else math.nan
    return {
        "derivative": row.sign * finding.derivatives[row.order] + 0.0,
        "std_error": errors[row.order],
        "elasticity": row.sign * first * scale + 0.0,
        "second": second if is_first else math.nan,
        "second_std_error": errors[2] if is_first else math.nan,
        "elasticity_std_error": abs(scale) * math.hypot(errors[1], first * errors[0] / (answer or math.nan)),
        "at": value,
        "answer": answer,
        "cells": finding.cells,
        "trusted": not finding.doubts,
        "flags": " | ".join([*finding.doubts, *finding.remarks]),
    }


def _notes(question: Question) -> list[str]:
    """What a name means and what stays fixed, where a user may expect otherwise."""
    parameters = question.document.get("asset", {}).get("parameters", {})
    shadowed = [row.name for row in question.rows if row in GREEKS and row.name in parameters]
    if shadowed:
        return [f"{name} is the Greek; ask for the model's own as parameters.{name}" for name in shadowed]
    insurer = question.document.get("insurer", {})
    claims = [each.key for each in question.variables if _is_of_claims(each)]
    if claims and "loading" in insurer:
        fix = "to hold it fixed, give premium instead"
        return [f"The premium is a loading, so it moves with {', '.join(claims)}; {fix}"]
    return []


def _is_of_claims(variable: Variable) -> bool:
    return variable.number.place[:2] == ("insurer", "claims")
