"""One table of a spec, into which swept values are filled."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from bigjump.levy.base import Table
from bigjump.levy.kinds.columns import Column
from bigjump.levy.kinds.scipy_kind import Scipy, parameter_names
from bigjump.levy.kinds.scipy_laws import LAWS
from bigjump.spec.faults import Path
from bigjump.spec.forms import monitoring
from bigjump.spec.tables import build, domain, numeric_keys

Values = Mapping[Path, float]

_RIVALS = {"premium": "loading", "loading": "premium"}


def rival(place: Path) -> Path:
    """The place whose number this one displaces, as a premium and a loading do each other. It may not exist."""
    if place[0] != "model" and place[1:] == monitoring.EVERY:
        return place[:-1]
    return (*place[:-1], "" if place[0] == "model" else _RIVALS.get(place[-1], ""))


class Number(NamedTuple):
    """A place in a spec that holds one number."""

    place: Path
    value: Any  # as written, or None
    required: bool
    low: float = -math.inf  # the ends of its domain, which may themselves be refused
    high: float = math.inf
    whole: bool = False  # it is a count

    @property
    def path(self) -> str:
        return ".".join(self.place)

    @property
    def is_missing(self) -> bool:
        return self.required and self.value is None


class Template:
    """Those keys of a table that belong to `model`. Each distinct filling is built once."""

    def __init__(self, model: type[Table], table: dict[str, Any], path: Path, context: Any = None) -> None:
        self.model, self.path, self._context = model, path, context
        self._keys = set(model.model_fields) - {"jumps"}  # components have templates of their own
        self._is_watched = "monitoring" in self._keys
        self.table = {key: value for key, value in table.items() if key in self._keys}
        self._built: dict[tuple[tuple[Path, float], ...], Any] = {}

    def holes(self, values: Values) -> dict[Path, float]:
        """The values that go into this table, by their places within it."""
        depth = len(self.path)
        return {
            place[depth:]: value
            for place, value in values.items()
            if place[:depth] == self.path and place[depth] in self._keys
        }

    def at(self, values: Values, origins: Mapping[Path, Path]) -> Any:
        """`origins` gives the key under [sweep] that a value came from, for messages."""
        filling = tuple(self.holes(values).items())
        if filling not in self._built:
            table = self.table
            for place, value in filling:
                table = self._with(table, place, value, origins)
            built = self._built[filling] = build(self.model, table, self.path, origins, self._context)
            self.table |= {key: value for key, value in built if isinstance(value, Column)}
        return self._built[filling]

    def _with(self, table: dict[str, Any], place: Path, value: float, origins: Mapping[Path, Path]) -> Any:
        if self._is_watched and place in (monitoring.COUNT, monitoring.EVERY):
            path = (*self.path, *place)
            return table | {"monitoring": monitoring.swept(place, value, origins.get(path, path))}
        return written(table, place, value)

    def numbers(self) -> Iterator[Number]:
        for key in numeric_keys(self.model):
            field = self.model.model_fields[key]
            yield Number((*self.path, key), self.table.get(key), field.is_required(), *domain(field))
        if self._is_watched:
            dates = self.table.get("monitoring")
            count = dates if isinstance(dates, int) else None
            every = dates["every"] if isinstance(dates, dict) else None
            yield Number((*self.path, *monitoring.COUNT), count, False, 0.0, whole=True)
            yield Number((*self.path, *monitoring.EVERY), every, False, 0.0)
        if self.model is Scipy:
            name, given = self.table.get("distribution"), self.table.get("parameters", {})
            if not (isinstance(name, str) and name in LAWS and isinstance(given, dict)):
                self.at({}, {})  # which says what is wrong
            for key, required in parameter_names(self.table["distribution"]).items():
                low = 0.0 if key == "scale" else -math.inf
                yield Number((*self.path, "parameters", key), given.get(key), required, low)


def written(table: Any, place: Path, value: float | None) -> Any:
    """A copy with `value` at `place`, or with nothing there for None, and nothing at its rival."""
    return _written(table, place, value, rival(place)[-1])


def _written(table: Any, place: Path, value: float | None, displaced: str) -> Any:
    if not place:  # an item of a list of numbers
        return table if value is None else value
    key, rest = place[0], place[1:]
    if isinstance(table, list):
        return [
            _written(part, rest, value, displaced) if str(at) == key else part
            for at, part in enumerate(table, 1)
        ]
    if not isinstance(table, dict):
        return table  # for the model to refuse
    if place == monitoring.EVERY:  # in place of any other way to give the dates
        table = {name: item for name, item in table.items() if name != key}
        return table if value is None else table | {key: {"every": value}}
    if rest:
        return table | {key: _written(table.get(key, {}), rest, value, displaced)}
    kept = {name: item for name, item in table.items() if name not in (key, displaced)}
    return kept if value is None else kept | {key: value}
