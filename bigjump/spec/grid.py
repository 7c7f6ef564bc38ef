"""From a tidy spec to its axes and cells."""

import math
from itertools import product
from typing import Any

from bigjump.levy.base import Table
from bigjump.levy.events import EVENTS, Problem
from bigjump.levy.process import KINDS, Process
from bigjump.spec import limits
from bigjump.spec.algorithms import algorithms
from bigjump.spec.faults import Fault, Path
from bigjump.spec.model import Cell, Spec
from bigjump.spec.sweep import placements
from bigjump.spec.tables import build

Point = dict[str, Any]


def expand(document: dict[str, Any]) -> Spec:
    sweep, methods = document["sweep"], algorithms(document)
    _check_size({**sweep, "algorithms": methods})
    problems = _Problems(document)
    axes = {"alpha": tuple(sweep.get("alpha") or [problems.fixed_alpha()]), "n": tuple(sweep["n"])}
    axes |= {key: tuple(sweep[key]) for key in sorted(sweep) if key not in axes}
    cells: list[Cell] = []
    for combination in product(*axes.values()):
        point = dict(zip(axes, combination, strict=True))
        problem = problems.at(point)
        cells += (Cell(point | {"algorithm": label}, problem, *rest) for label, rest in methods.items())
    return Spec(document, axes | {"algorithm": tuple(methods)}, tuple(cells))


def _check_size(axes: dict[str, Any]) -> None:
    cells = math.prod(map(len, axes.values()))
    if cells > limits.CELLS:
        shape = " x ".join(f"{len(axis):,} {key}" for key, axis in axes.items())
        fix = "use fewer values, or split it over several stores"
        raise Fault(
            ("sweep",), f"the sweep has {cells:,} cells ({shape}), and the limit is {limits.CELLS:,}; {fix}"
        )


class _Template:
    """One table of the spec, with holes for swept values. Each distinct filling is built once."""

    def __init__(
        self, model: type[Table], table: dict[str, Any], path: Path, filled: dict[Path, str]
    ) -> None:
        self.model, self.table, self.path = model, table, path
        self.holes = {place[len(path) :]: key for place, key in filled.items() if place[: len(path)] == path}
        self.origins = {place: ("sweep", *key.split(".")) for place, key in filled.items()}
        self.built: dict[tuple[float, ...], Any] = {}

    def at(self, point: Point) -> Any:
        filling = tuple(point[key] for key in self.holes.values())
        if filling not in self.built:
            table = self.table
            for hole, value in zip(self.holes, filling, strict=True):
                table = _with(table, hole, value)
            self.built[filling] = build(self.model, table, self.path, self.origins)
        return self.built[filling]


def _with(table: Any, place: Path, value: float) -> Any:
    if not place:
        return value
    if not isinstance(table, dict):
        return table  # for the model to refuse
    return table | {place[0]: _with(table.get(place[0], {}), place[1:], value)}


class _Problems:
    """The problem at each point of the sweep."""

    def __init__(self, document: dict[str, Any]) -> None:
        filled, process, event = placements(document), document["process"], document["event"]
        self.jumps = [
            _Template(KINDS[part["kind"]], part, ("process", "jumps", str(place)), filled)
            for place, part in enumerate(process["jumps"], 1)
        ]
        own: dict[Path, str] = {place: key for place, key in filled.items() if len(place) == 2}
        self.process = _Template(Process, process | {"jumps": ()}, ("process",), own)
        self.event = _Template(EVENTS[event["kind"]], event, ("event",), own)

    def at(self, point: Point) -> Problem:
        process = self.process.at(point).model_copy(
            update={"jumps": tuple(part.at(point) for part in self.jumps)}
        )
        if not process.jumps and not process.sigma:
            fix = "give it a sigma above 0, or a [[process.jumps]] table"
            raise Fault(("process",), f"the process has no jumps and sigma = 0, so nothing is random; {fix}")
        return Problem(process=process, event=self.event.at(point), n=point["n"])

    def fixed_alpha(self) -> float:
        """The one label of an alpha axis that is not swept: the least alpha that no sweep replaces."""
        alphas = [part.table.get("alpha") for part in self.jumps if ("alpha",) not in part.holes]
        return float(min((alpha for alpha in alphas if isinstance(alpha, int | float)), default=math.inf))
