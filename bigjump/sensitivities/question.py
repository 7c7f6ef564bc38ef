"""Which derivatives are asked for, checked before any cell is drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from bigjump.errors import InputError
from bigjump.pipeline import plan
from bigjump.spec import Cell, Number, Spec, SpecSource, find_number, load_spec, read_form
from bigjump.spec.forms.base import Form
from bigjump.spec.forms.template import rival

DEFAULT_PRECISION = 0.025  # of a derivative, for a spec that sets no budget

_BUDGET = {"precision", "replicates"}
_LIKELY_DEFAULTS = (0.0, 1.0)  # of a number that is left out and has none of its own, such as `cash`
_NO_PARAMETERS = ("monitoring", "every", "measured_error")  # left out of "all its numbers"


class Row(NamedTuple):
    """One line of the result for each point: `sign` times a derivative of some `order`, under this name."""

    name: str
    order: int = 1
    sign: int = 1


GREEKS = {
    Row("delta"): "asset.spot",
    Row("gamma", order=2): "asset.spot",
    Row("vega"): "asset.parameters.sigma",
    Row("rho"): "asset.interest",
    Row("theta", sign=-1): "option.maturity",
}


@dataclass(frozen=True)
class Variable:
    """A number to differentiate in. `key` is its axis in its store, and `values` has one for each cell of the spec."""

    key: str
    number: Number
    values: tuple[float, ...]
    rows: tuple[Row, ...]
    others: tuple[str, ...]  # the keys that are swept beside it


@dataclass(frozen=True)
class Question:
    document: dict[str, Any]
    spec: Spec
    variables: tuple[Variable, ...]
    rows: tuple[Row, ...]  # in the order in which they were asked for
    second: bool

    @property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """Those that the spec sweeps, and the algorithms if there are several."""
        swept = self.document["sweep"]
        return {name: axis for name, axis in self.spec.axes.items() if name in swept or len(axis) > 1}

    def order(self, variable: Variable) -> int:
        return 2 if self.second else max(row.order for row in variable.rows)

    def spec_at(
        self, variable: Variable, places: Sequence[tuple[Cell, float]], budget: dict[str, Any] | None = None
    ) -> Spec:
        """Some cells of the spec, all of one algorithm, each with another value of the variable."""
        label = places[0][0].coords["algorithm"]
        settings = self.document["algorithms"][label] | (budget or {})
        values = [value for _, value in places]
        only = {name: [cell.coords[name] for cell, _ in places] for name in variable.others}
        return load_spec(
            self.document | {"algorithms": {label: settings}},
            sweep={variable.key: sorted(set(values))},
            only=only | {variable.key: values},
        )


def pose(source: SpecSource, to: Any, second: Any) -> Question:
    if not isinstance(second, bool):
        raise InputError(f"second = {second!r} must be true or false")
    document = _with_budget(load_spec(source).to_dict())
    if "uncertainty" in document.get("insurer", {}):  # the derivatives are those of the fit itself
        document["insurer"] = {key: each for key, each in document["insurer"].items() if key != "uncertainty"}
    # A swept alpha may be a label, and no number's value.
    filling = {"n", *read_form(document).placements.values()}
    document["sweep"] = {key: axis for key, axis in document["sweep"].items() if key in filling}
    spec, form = load_spec(document), read_form(document)
    plan.costs(spec.cells)
    keys = {row: _axis(form, key) for row, key in _asked(form, to).items()}
    rows = {key: tuple(row for row in keys if keys[row] == key) for key in keys.values()}
    variables = tuple(_variable(document, spec, form, key, own) for key, own in rows.items())
    return Question(document, spec, variables, tuple(keys), second)


def _with_budget(document: dict[str, Any]) -> dict[str, Any]:
    if _BUDGET & {*document}:
        return document
    algorithms = {
        label: settings if _BUDGET & {*settings} else settings | {"precision": DEFAULT_PRECISION}
        for label, settings in document["algorithms"].items()
    }
    return document | {"algorithms": algorithms}


def _asked(form: Form, to: Any) -> dict[Row, str]:
    """Each row, with the name or the path of its number."""
    greeks = {row: path for row, path in GREEKS.items() if form.name == "option" and form.named(path)}
    if to is None:
        found = greeks or {Row(name): name for name in _all_numbers(form)}
        if not found:
            raise InputError("the spec has no finite number to differentiate in")
        return found
    names = [to] if isinstance(to, str) else to
    if not (isinstance(names, list | tuple) and names and all(isinstance(name, str) for name in names)):
        raise InputError(f'to = {to!r} must name one or more numbers of the spec, such as "capital"')
    found = {}
    for name in names:
        greek = {row: path for row, path in greeks.items() if row.name == name}
        found |= greek or {Row(name): name}
    return found


def _all_numbers(form: Form) -> list[str]:
    """Those that are written or swept, and finite; each by its shortest name."""
    sweep, names = form.document["sweep"], []
    for place, number in form.numbers.items():
        if place in form.placements:
            name, values = form.placements[place], sweep[form.placements[place]]
        else:
            name, values = _shortest_name(form, number), [number.value]
        is_finite = all(isinstance(value, int | float) and math.isfinite(value) for value in values)
        is_displaced = place not in form.placements and rival(place) in form.placements
        if is_finite and not is_displaced and (form.name == "model" or place[-1] not in _NO_PARAMETERS):
            names.append(name)
    if form.name == "process" and sweep.get("n", [1]) != [1]:
        names.append("n")
    return names


def _shortest_name(form: Form, number: Number) -> str:
    place = number.place
    unnumbered = ".".join(part for part in place[1:] if not part.isdecimal())
    for name in (place[-1], unnumbered, ".".join(place[1:])):
        if form.named(name) == [place] and not name.isdecimal():
            return name
    return number.path


def _axis(form: Form, key: str) -> str:
    """One name for a number however it was asked for, so that it always has the same store."""
    if key in form.document["sweep"] or (key == "n" and form.name == "process"):
        return key
    places = form.targets(key) or form.named(key)
    if len(places) > 1 and len({form.placements.get(place) for place in places}) == 1:
        swept = form.placements.get(places[0])
        if swept:
            return swept
    if len(places) != 1:
        raise InputError(form.why_not_one(key))
    (place,) = places
    if place in form.placements and form.targets(form.placements[place]) == places:
        return form.placements[place]
    if form.name == "model" and place[-1] != "n":  # whose bare name may be that of a column
        return form.numbers[place].path
    return _shortest_name(form, form.numbers[place])


def _variable(document: dict[str, Any], spec: Spec, form: Form, key: str, rows: tuple[Row, ...]) -> Variable:
    scale = Number(("n",), spec.axes["n"][0], False, 0.0, whole=True)
    number = scale if key == "n" else find_number(document, key)
    swept = key if key in document["sweep"] else form.placements.get(number.place)
    if swept:
        values = tuple(cell.coords[swept] for cell in spec.cells)
    else:
        values = (_written(document, spec, form, key, number),) * len(spec.cells)
    if not all(map(math.isfinite, values)):
        raise InputError(f"{key} is infinite, so the answer has no derivative in it; give it a finite value")
    return Variable(key, number, values, rows, tuple(name for name in document["sweep"] if name != key))


def _written(document: dict[str, Any], spec: Spec, form: Form, key: str, number: Number) -> float:
    """Or else the value that leaving it out stands for, which is one that changes no cell."""
    if number.value is not None and rival(number.place) not in form.placements:
        return float(number.value)
    *path, name = number.place
    fields = (each.model.model_fields.get(name) for each in form.templates if each.path == tuple(path))
    defaults = [field.default for field in fields if field and isinstance(field.default, float)]
    identities = {cell.identity for cell in spec.cells}
    for value in defaults or _LIKELY_DEFAULTS:
        try:
            if {cell.identity for cell in load_spec(document, fixed={key: value}).cells} == identities:
                return value
        except InputError:
            continue
    other = rival(number.place)[-1]
    fix = f"write it in place of {other}" if other else "write one"
    raise InputError(f"{key} has no value in the spec at which to take a derivative; {fix}")
