"""Drawing the cells that the searches ask for, a round of them at a time, into one store."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bigjump.analysis.summary import EXACT
from bigjump.errors import InputError, RunError
from bigjump.pipeline import plan
from bigjump.pipeline.run import Fill
from bigjump.solving.profile import Profile, Trial
from bigjump.spec import Cell, Spec, load_spec
from bigjump.storage.files import Location
from bigjump.tasks.method import UNDERFLOW

ROUGH_PRECISION = 0.05
# At most, so that a value far from the answer costs little however hard its cell is.
_ROUGH_REPLICATES = 65_536
# Times the cost of the spec as it was written: `crude` over a million times the horizon would never end.
_DEAREST_SCOUT = 100.0


@dataclass(frozen=True)
class Wanted:
    """One value of the unknown, at one point of the other axes, for the profile of that point."""

    point: dict[str, Any]
    value: float
    profile: Profile
    scouting: bool


@dataclass(frozen=True)
class Evaluator:
    """Draws the cells of one algorithm. `example` is one of them, but its precision gives way to `precision`."""

    document: dict[str, Any]
    key: str
    example: Cell
    precision: float | None
    target: float
    fill: Fill
    store: Location

    def draw(self, wanted: list[Wanted], rough: bool) -> None:
        """Put each trial, or the reason why its value is refused, in its profile. A scout may get neither."""
        spec = self._checked(wanted, rough)
        if spec is None:
            wanted = list(self._allowed(wanted, rough))
            spec = self._checked(wanted, rough) if wanted else None
        if spec is None:
            return
        too_dear = self._too_dear(spec)
        affordable = [each for each in wanted if not (each.scouting and each.value in too_dear)]
        if len(affordable) < len(wanted):
            if affordable:
                self.draw(affordable, rough)
            return
        try:
            summary = self.fill(spec, self.store)
        except RunError:
            if all(each.scouting for each in wanted):
                return  # the flags will say how far the search came
            raise
        places = [{self.key: each.value, **each.point} for each in wanted]
        for each, row in zip(wanted, rows_at(summary, spec, places), strict=True):
            each.profile.trials[each.value] = _trial(each.value, row, rough)

    def _too_dear(self, spec: Spec) -> set[float]:
        """The values that cost too much to scout."""
        (usual,) = plan.costs([self.example])
        costs = zip(spec.cells, plan.costs(spec.cells), strict=True)
        return {cell.coords[self.key] for cell, cost in costs if cost > _DEAREST_SCOUT * usual}

    def _checked(self, wanted: list[Wanted], rough: bool) -> Spec | None:
        only = {name: [each.point[name] for each in wanted] for name in wanted[0].point}
        values = [each.value for each in wanted]
        document = self.document | {"algorithms": self._algorithm(rough)}
        try:
            spec = load_spec(document, sweep={self.key: sorted(set(values))}, only=only | {self.key: values})
            plan.costs(spec.cells)
        except InputError as error:
            if len(wanted) == 1:
                wanted[0].profile.refused[wanted[0].value] = str(error)
            return None
        return spec

    def _allowed(self, wanted: list[Wanted], rough: bool) -> Iterator[Wanted]:
        """Of some among which one or more are refused."""
        if len(wanted) == 1:
            return
        ordered, middle = sorted(wanted, key=lambda each: each.value), len(wanted) // 2
        for half in (ordered[:middle], ordered[middle:]):
            yield from half if self._checked(half, rough) else self._allowed(half, rough)

    def _algorithm(self, rough: bool) -> dict[str, Any]:
        cell, label = self.example, self.example.coords["algorithm"]
        settings = self.document["algorithms"][label]
        if not rough:
            return {label: settings | ({"precision": self.precision} if self.precision else {})}
        precision, replicates = ROUGH_PRECISION, _ROUGH_REPLICATES
        if cell.problem.is_probability:  # near 1, it is the distance from 1 that must be told
            precision *= min((1 - self.target) / self.target, 1.0)
        if cell.method.is_binary(cell.problem):
            replicates = max(replicates, math.ceil(min(1 / (self.target * precision**2), cell.replicates)))
        budget = {
            "precision": max(precision, self.precision or 0.0),
            "replicates": min(replicates, cell.replicates),
        }
        return {label: settings | budget}


def rows_at(summary: xr.Dataset, spec: Spec, places: Sequence[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """An axis that a place does not name has one value in the spec."""
    index = []
    for (name, axis), dimension in zip(spec.axes.items(), summary["mean"].dims, strict=True):
        held = {value: at for at, value in enumerate(summary[dimension].values.tolist())}
        index.append(np.array([held[place.get(name, axis[0])] for place in places]))
    names = ("mean", "lower", "upper", "std_error", "bias", "replicates", "trusted", "flags")
    columns = [summary[name].values[tuple(index)].tolist() for name in names]
    return (dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True))


def _trial(value: float, row: dict[str, Any], rough: bool) -> Trial:
    mean = row["mean"]
    bias = row["bias"] * abs(mean)
    lower, upper = (mean if math.isnan(row[end]) else row[end] for end in ("lower", "upper"))
    error = row["std_error"] / mean if mean > 0 else math.nan
    if mean == 0 and 0 < row["upper"] <= UNDERFLOW:  # it has no estimate, yet is surely below the target
        return Trial(value, 0.0, 0.0, 0.0, error, rough, True, ())
    flags = tuple(flag for flag in row["flags"].split(" | ") if flag not in ("", EXACT))
    return Trial(value, mean, lower - bias, upper + bias, error, rough, row["trusted"], flags)
