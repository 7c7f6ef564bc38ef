"""Choosing cells of a store by their coordinates."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bigjump.errors import InputError
from bigjump.storage.format.layout import Axes

Selection = Mapping[str, Any]

_ROUNDING = 1e-13


def shown(axis: str) -> str:
    """An axis's name in a summary, where `mean` is taken by the estimate."""
    return "process_mean" if axis == "mean" else axis


def places(axes: Axes, select: Selection | None) -> dict[str, list[int]]:
    """For each axis, where its selected values are: numbers in rising order, algorithms in the store's."""
    select = {_stored(name): value for name, value in (select or {}).items()}
    for name in select:
        if name not in axes:
            raise InputError(f"cannot select by {name!r}; this store's dimensions are {', '.join(axes)}")
    found = {}
    for name, axis in axes.items():
        wanted = np.ravel(np.array(select[name], object)).tolist() if name in select else axis
        if not wanted:
            raise InputError(f"the selection for {name} is empty; give at least one value")
        chosen = {_place(name, axis, value) for value in wanted}
        found[name] = sorted(chosen, key=None if name == "algorithm" else axis.__getitem__)
    return found


def selected(summary: xr.Dataset, select: Selection | None) -> xr.Dataset:
    """Part of a summary, with all its dimensions: also those that `sel` has left as single labels."""
    needed = ("mean", "method", "flags", "approximation", "alpha", "n", "algorithm")
    if "quantity" not in summary.attrs or not all(name in summary.variables for name in needed):
        raise InputError(
            "this Dataset is not a whole summary; give what `run` or `summarize` returned, or a selection of its "
            "cells without drop=True"
        )
    summary = summary.expand_dims([name for name, labels in summary.coords.items() if not labels.ndim])
    swept = sorted(set(map(str, summary["mean"].dims)) - {"alpha", "n", "algorithm"})
    names = ["alpha", "n", *swept, "algorithm"]
    axes = {_stored(name): tuple(summary[name].values.tolist()) for name in names}
    chosen = {shown(name): held for name, held in places(axes, select).items()}
    return summary.isel(chosen).transpose(*names, ...)


def _stored(name: str) -> str:
    return "mean" if name == shown("mean") else name


def _place(name: str, axis: tuple[Any, ...], value: Any) -> int:
    try:
        return axis.index(value if name == "algorithm" else _meant(axis, float(value)))
    except (TypeError, ValueError):
        known = ", ".join(str(held) for held in axis[:20] if held != math.inf)
        if len(axis) > 20:
            known += ", ..."
        raise InputError(f"this store has no {name} = {value!r}; choose from {known or 'inf'}") from None


def _meant(axis: tuple[float, ...], value: float) -> float:
    """The axis's own value if it differs only by rounding, as `linspace` gives 1.6400000000000001, or 5e-17 for 0."""
    if value in axis or not math.isfinite(value):
        return value
    nearest, *others = sorted(axis, key=lambda held: abs(held - value))
    step = next((abs(held - value) for held in others if math.isfinite(held)), 0.0)
    # Only an axis that passes through 0 has errors on the scale of its steps.
    scale = max(abs(value), step) if min(axis) < 0 else abs(value)
    return nearest if abs(nearest - value) <= _ROUNDING * scale else value
