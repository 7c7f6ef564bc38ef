"""Choosing cells of a store by their coordinates."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bigjump.errors import InputError
from bigjump.storage.format.layout import Axes

Selection = Mapping[str, Any]


def shown(axis: str) -> str:
    """An axis's name in a summary, where `mean` is taken by the estimate."""
    return "process_mean" if axis == "mean" else axis


def places(axes: Axes, select: Selection | None) -> dict[str, list[int]]:
    """For each axis, where its selected values are: numbers in rising order, algorithms in the store's."""
    select = {"mean" if name == shown("mean") else name: value for name, value in (select or {}).items()}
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


def _place(name: str, axis: tuple[Any, ...], value: Any) -> int:
    try:
        return axis.index(value if name == "algorithm" else float(value))
    except (TypeError, ValueError):
        known = ", ".join(str(held) for held in axis[:20] if held != math.inf) + (", ..." * (len(axis) > 20))
        raise InputError(f"this store has no {name} = {value!r}; choose from {known or 'inf'}") from None
